package fixity_test

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

type damage struct {
	name string
	do   func(t *testing.T, object string)
	want []string
}

func overwrite(file, text string) func(*testing.T, string) {
	return func(t *testing.T, object string) { write(t, filepath.Join(object, file), text) }
}

func lose(files ...string) func(*testing.T, string) {
	return func(t *testing.T, object string) {
		for _, file := range files {
			require.NoError(t, os.RemoveAll(filepath.Join(object, file)))
		}
	}
}

func missing(files ...string) (list []string) {
	for _, file := range files {
		list = append(list, "missing "+file)
	}
	return list
}

var (
	firstVersion  = missing("v1/content/.muniment/version.json", "v1/content/a.txt", "v1/content/dir/b.txt", "v1/content/empty", "v1/inventory.json", "v1/inventory.json.sha256")
	secondVersion = missing("v2/content/.muniment/version.json", "v2/content/c.txt", "v2/inventory.json", "v2/inventory.json.sha256")
)

var damages = []damage{
	{"flipped bit", overwrite("v1/content/a.txt", "firsu"), []string{"changed v1/content/a.txt"}},
	{"truncated", overwrite("v2/content/c.txt", ""), []string{"changed v2/content/c.txt"}},
	{"grown", overwrite("v1/content/empty", "x"), []string{"changed v1/content/empty"}},
	{"missing file", lose("v1/content/dir/b.txt"), missing("v1/content/dir/b.txt")},
	{"description", overwrite("v2/content/.muniment/version.json", "{}"), []string{"changed v2/content/.muniment/version.json"}},
	{"stray file", overwrite("v1/content/new/deep/x.txt", "stray"), []string{"unexpected v1/content/new/deep/x.txt"}},
	{"stray name that is not UTF-8", overwrite("caf\xe9", "stray"), []string{"unexpected caf\ufffd"}},
	{"stray version", overwrite("v3/content/x", "stray"), []string{"unexpected v3/content/x"}},
	{"empty folder", func(t *testing.T, object string) { require.NoError(t, os.Mkdir(object+"/v1/content/void", 0o777)) }, []string{"unexpected v1/content/void"}},
	{"file for a folder", overwrite("v1/content/dir", "file"), []string{"unexpected v1/content/dir", "missing v1/content/dir/b.txt"}},
	{"folder for a file", func(t *testing.T, object string) {
		lose("v1/content/a.txt")(t, object)
		overwrite("v1/content/a.txt/x", "x")(t, object)
	}, []string{"missing v1/content/a.txt", "unexpected v1/content/a.txt/x"}},
	{"link for a file", func(t *testing.T, object string) {
		elsewhere := filepath.Join(t.TempDir(), "a")
		require.NoError(t, os.Rename(object+"/v1/content/a.txt", elsewhere))
		require.NoError(t, os.Symlink(elsewhere, object+"/v1/content/a.txt"))
	}, []string{"changed v1/content/a.txt"}},
	{"root inventory", overwrite("inventory.json", "{"), []string{"changed inventory.json"}},
	{"root inventory gone", lose("inventory.json"), missing("inventory.json")},
	{"root sidecar", overwrite("inventory.json.sha256", strings.Repeat("0", 64)+" inventory.json\n"), []string{"changed inventory.json.sha256"}},
	{"root inventory and sidecar rewritten", func(t *testing.T, object string) {
		forged := strings.Replace(read(t, object+"/inventory.json"), "twin.txt", "twit.txt", 1)
		write(t, object+"/inventory.json", forged)
		write(t, object+"/inventory.json.sha256", string(ocfl.Sidecar([]byte(forged))))
	}, []string{"changed inventory.json", "changed inventory.json.sha256"}},
	{"head inventory", overwrite("v2/inventory.json", "{}"), []string{"changed v2/inventory.json"}},
	{"old inventory", func(t *testing.T, object string) {
		write(t, object+"/v1/inventory.json", read(t, object+"/v1/inventory.json")+" ")
	}, []string{"changed v1/inventory.json"}},
	{"old sidecar gone", lose("v1/inventory.json.sha256"), missing("v1/inventory.json.sha256")},
	{"declaration", overwrite(ocfl.ObjectDeclaration, "ocfl"), []string{"changed " + ocfl.ObjectDeclaration}},
	{"rolled back", func(t *testing.T, object string) {
		write(t, object+"/inventory.json", read(t, object+"/v1/inventory.json"))
		write(t, object+"/inventory.json.sha256", read(t, object+"/v1/inventory.json.sha256"))
		lose("v2")(t, object)
	}, append([]string{"changed inventory.json", "changed inventory.json.sha256"}, secondVersion...)},
	{"whole object gone", lose(""), append(append(missing(ocfl.ObjectDeclaration, "inventory.json", "inventory.json.sha256"), firstVersion...), secondVersion...)},
}

func TestEachDamageIsNamedAndRepairedInEachDirection(t *testing.T) {
	t.Parallel()
	for name, options := range map[string][]testhost.Option{"whole": nil, "in small parts": {smallBatches}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := start(t, options...)
			s.twoVersions()
			s.requireMirrored()
			good := readFolder(t, s.Root.Path())
			for i, d := range damages {
				for j, root := range []blob.URI{s.Root, s.Replicas[0]} {
					if options != nil && (i+j)%2 == 0 {
						continue
					}
					d.do(t, objectIn(root, book))
					damaged := readFolder(t, objectIn(root, book))

					check := s.check(book, false)
					require.Equal(t, d.want, found(t, check, root), d.name)
					assert.Equal(t, model.FixityCounts{Damaged: 1}, check.FixityCounts, d.name)
					assert.Contains(t, s.told(), "Stored files are damaged", d.name)
					assert.Equal(t, damaged, readFolder(t, objectIn(root, book)), "a check changes nothing")

					repair := s.check(book, true)
					require.Equal(t, model.FixityCounts{Repaired: 1}, repair.FixityCounts, "%s: %+v", d.name, repair.Problems)
					require.Equal(t, good, readFolder(t, root.Path()), d.name)
					for _, f := range repair.Problems[0].Findings {
						if was, ok := damaged[f.File]; ok && f.Kind != model.FindingMissing && d.name != "link for a file" {
							aside, err := blob.Parse(f.SetAside)
							require.NoError(t, err, d.name)
							assert.True(t, s.State.Contains(aside))
							assert.Equal(t, was, read(t, aside.Path()), d.name)
						}
					}
					assert.Empty(t, s.node(book).Lock)
					s.told()
				}
			}
			check := s.check("", false)
			assert.Equal(t, model.FixityCounts{Intact: 3}, check.FixityCounts)
			assert.Equal(t, 2*(1+6), check.Files, "each stored file of the container and the book, in each copy")
			assert.Empty(t, s.told())
		})
	}
}

func TestWithNoGoodCopyNothingChanges(t *testing.T) {
	t.Parallel()
	s := start(t, testhost.SkipValidation())
	s.twoVersions()
	write(t, objectIn(s.Root, book)+"/v1/content/a.txt", "wrong")
	write(t, objectIn(s.Replicas[0], book)+"/v1/content/a.txt", "other")
	root, replica := readFolder(t, s.Root.Path()), readFolder(t, s.Replicas[0].Path())

	check := s.check(book, true)
	assert.Equal(t, model.FixityCounts{Damaged: 1}, check.FixityCounts)
	require.Len(t, check.Problems[0].Findings, 2)
	for _, f := range check.Problems[0].Findings {
		assert.Equal(t, "not repaired: no copy has the right digest", f.Repair)
		assert.Equal(t, []string{"a.txt", "twin.txt"}, f.Paths)
		assert.Empty(t, f.SetAside)
	}
	assert.Equal(t, root, readFolder(t, s.Root.Path()))
	assert.Equal(t, replica, readFolder(t, s.Replicas[0].Path()))
}

func TestWithoutAReplica(t *testing.T) {
	t.Parallel()
	s := start(t, replicas(), testhost.SkipValidation())
	s.twoVersions()
	object := objectIn(s.Root, book)
	good := readFolder(t, object)

	lose("inventory.json", "inventory.json.sha256")(t, object)
	assert.Equal(t, 1, s.check(book, true).Repaired, "the head version has the same inventory")
	assert.Equal(t, good, readFolder(t, object))

	lose("")(t, object)
	check := s.check(book, true)
	assert.Equal(t, 1, check.Damaged)
	assert.Equal(t, []string{"unreadable", "missing inventory.json", "missing v2/inventory.json"}, found(t, check, s.Root))
	assert.NoDirExists(t, object)
}

func TestContainersTombstonesAndTheRootsOwnFiles(t *testing.T) {
	t.Parallel()
	s := start(t)
	s.Put(s.id("lib/old"), nil).Expect(http.StatusCreated)
	s.Delete(s.id("lib/old")).Expect(http.StatusNoContent)
	s.Run("follow-replicas")
	s.requireMirrored()
	good := readFolder(t, s.Root.Path())
	for _, root := range []blob.URI{s.Root, s.Replicas[0]} {
		lose("inventory.json")(t, objectIn(root, "lib"))
		lose("")(t, objectIn(root, "lib/old"))
		lose(ocfl.RootDeclaration)(t, root.Path())
		overwrite("ocfl_layout.json", "{}")(t, root.Path())

		check := s.check("", true)
		assert.Equal(t, model.FixityCounts{Repaired: 3}, check.FixityCounts)
		assert.Equal(t, []string{"missing " + ocfl.RootDeclaration, "changed ocfl_layout.json", "missing inventory.json"}, found(t, check, root)[:3])
		assert.Equal(t, good, readFolder(t, root.Path()))
	}
}

func TestAnInventoryIsNeverRolledBack(t *testing.T) {
	t.Parallel()
	s := start(t, replicas(), testhost.SkipValidation())
	s.add(book, map[string]string{"a": "one"})
	older := s.node(book)
	s.add(book, map[string]string{"b": "two"})
	s.setNode(older)
	object := objectIn(s.Root, book)

	for _, inventory := range []string{read(t, object+"/inventory.json"), "garbage"} {
		write(t, object+"/inventory.json", inventory)
		before := readFolder(t, object)
		check := s.check(book, true)
		assert.Equal(t, 1, check.Damaged)
		assert.Contains(t, found(t, check, s.Root), "unexpected v2/content/b")
		assert.Equal(t, before, readFolder(t, object))
	}
}
