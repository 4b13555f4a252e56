package fixity_test

import (
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/folder"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/engine/fedora"
	"github.com/muniment-archive/muniment/shared/engine/fedora/fedoratest"
	"github.com/muniment-archive/muniment/shared/host/local"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// damageEverything overwrites every inventory and sidecar of a storage root, and every other file, and has each lot repaired.
func (s *server) damageEverything(root blob.URI) {
	s.t.Helper()
	good := readFolder(s.t, root.Path())
	var content, rest []string
	for path := range good {
		if strings.Contains(path, "inventory.json") {
			rest = append(rest, path)
		} else {
			content = append(content, path)
		}
	}
	for _, paths := range [][]string{content, rest} {
		for _, path := range paths {
			write(s.t, filepath.Join(root.Path(), path), "damaged")
		}
		check := s.check("", true)
		require.Zero(s.t, check.Damaged+check.Unchecked, "%+v", check.Problems)
		assert.Len(s.t, found(s.t, check, root), len(paths))
		require.Equal(s.t, good, readFolder(s.t, root.Path()))
	}
}

func TestWhatTheFedoraEngineWrites(t *testing.T) {
	t.Parallel()
	s := start(t, testhost.Engine(func(blobs blob.Store, root blob.URI) (engine.Engine, error) {
		own, err := folder.New(folder.Options{Roots: []string{root.Path()}, Temp: t.TempDir()})
		if err != nil {
			return nil, err
		}
		t.Cleanup(func() { assert.NoError(t, own.Close()) })
		stand := fedoratest.Start(t, fedoratest.Options{Blobs: own, Root: root})
		return fedora.New(fedora.Options{URL: stand.URL, User: fedoratest.Admin, Password: fedoratest.Admin, Blobs: blobs, Root: root})
	}))
	s.twoVersions()
	s.Put(s.id("lib/old"), nil).Expect(http.StatusCreated)
	s.Delete(s.id("lib/old")).Expect(http.StatusNoContent)
	s.add("lib/gone", map[string]string{"a b%.txt": "secret"})
	s.remove("lib/gone")
	s.WaitIdle()
	s.requireMirrored()
	s.requireNoTrace("secret")
	s.requireIntact()
	s.damageEverything(s.Root)
	s.damageEverything(s.Replicas[0])
}

func TestAdoptedRootsWithSHA512Inventories(t *testing.T) {
	t.Parallel()
	for _, sample := range []string{"4-library-ag-binaries", "5-library-ag-deleted"} {
		t.Run(sample, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			require.NoError(t, os.CopyFS(dir+"/ocfl", os.DirFS(testenv.Data(t, "fedora-ocfl", sample))))
			s := open(t, testhost.Options(func(o *local.Options) { o.Dir = dir }))
			s.rebuild()
			s.requireMirrored()
			check := s.check("", false)
			assert.Empty(t, check.Problems)
			assert.Greater(t, check.Files, 10)
			s.damageEverything(s.Root)
			s.damageEverything(s.Replicas[0])
		})
	}
}

// The slice is so short that each read and copy of the file is paused and taken up again.
func TestAHugeFileIsCopiedCheckedAndRepairedInSlices(t *testing.T) {
	t.Parallel()
	s := start(t)
	huge := strings.Repeat("0123456789abcdef", 4<<20)
	s.restart(replicas())
	s.add(book, map[string]string{"huge": huge})
	s.restart(replicas(blob.File(t.TempDir())), testhost.Options(func(o *local.Options) { o.Slice = 5 * time.Millisecond }))
	file := objectIn(s.Root, book) + "/v1/content/huge"
	write(t, file, huge[1:]+"!")

	check := s.check(book, true)
	require.Equal(t, model.FixityCounts{Repaired: 1}, check.FixityCounts, "%+v", check.Problems)
	assert.Equal(t, []string{"changed v1/content/huge"}, found(t, check, s.Root))
	assert.Equal(t, 4, check.Files)
	assert.True(t, read(t, file) == huge)
	aside, err := blob.Parse(check.Problems[0].Findings[0].SetAside)
	require.NoError(t, err)
	assert.Equal(t, ocfl.Digest(slices.Concat([]byte(huge[1:]), []byte("!"))), ocfl.Digest([]byte(read(t, aside.Path()))))
}
