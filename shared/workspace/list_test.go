package workspace

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/names"
)

func newWorkspace(t *testing.T) (w *Workspace, write func(path, text string)) {
	h := testhost.New(t, nil)
	w = &Workspace{Host: h.Host.Host, ID: names.Mint()}
	return w, func(path, text string) {
		path = filepath.Join(h.Layout.Working(), w.URI(path).Key)
		require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o777))
		require.NoError(t, os.WriteFile(path, []byte(text), 0o666))
	}
}

func TestListingInStretchesMissesAndRepeatsNothing(t *testing.T) {
	w, write := newWorkspace(t)
	for _, path := range []string{"a", "b.txt", "b/c", "b/d/e", "b0", "z"} {
		write(path, "")
	}
	require.NoError(t, w.Host.Blobs.MakeFolder(t.Context(), w.URI("b/d.empty")))
	whole, err := w.list(t.Context(), &index{})
	require.NoError(t, err)
	require.Len(t, whole.Entries, 7)

	// The earlier listing puts the cuts at files that are there, that have gone, and that are now folders.
	for _, cuts := range [][]string{{"a", "z"}, {"b", "b/d"}, {"b.txt", "b/d.empty"}, {"b/c", "b/d/e"}, {"y", "a"}} {
		previous := &index{Entries: slices.Repeat([]*Entry{{Path: cuts[0]}}, 2*minStretch+1)}
		previous.Entries[2*minStretch] = &Entry{Path: cuts[1]}
		require.Greater(t, len(w.cuts(previous)), 2)
		cut, err := w.list(t.Context(), previous)
		require.NoError(t, err)
		assert.Equal(t, whole.Entries, cut.Entries, cuts)
	}
}

func TestRacingCacheWritersKeepTheLaterListingAndAllThatWasLearned(t *testing.T) {
	w, write := newWorkspace(t)
	write("a", "a")
	early, err := w.Fresh(t.Context())
	require.NoError(t, err)
	write("b", "b")
	_, err = w.Refresh(t.Context())
	require.NoError(t, err)
	require.NoError(t, early.require(t.Context(), []want{{Path: "a", Digest: true}}))

	stored, err := w.loadIndex(t.Context())
	require.NoError(t, err)
	assert.Len(t, stored.Entries, 2)
	assert.Len(t, stored.files["a"].SHA256, 64)
}

func TestMETSIsFoundInAFolderTooBigToListEachTime(t *testing.T) {
	w, write := newWorkspace(t)
	for i := range maxShallow + 1 {
		write(fmt.Sprint(i), "")
	}
	write("mets.xml", `<mets xmlns="http://www.loc.gov/METS/"/>`)
	found, err := w.FindMETS(t.Context())
	require.NoError(t, err)
	assert.Equal(t, "mets.xml", found.Path)
}
