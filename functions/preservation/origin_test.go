package preservation_test

import (
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/model"
)

// lent writes a file in the allow-list, and returns the manifest's line for it.
func (s *server) lent(t *testing.T, path, text string) model.ManifestFile {
	file := filepath.Join(s.Scratch, filepath.Base(path))
	require.NoError(t, os.WriteFile(file, []byte(text), 0o666))
	return model.ManifestFile{Path: path, Digest: digest(text), Origin: blob.File(file).String(), Size: int64(len(text))}
}

func TestManifestOriginIsImportedFromWhereItIs(t *testing.T) {
	s := start(t)
	w := s.deposit(model.TemplateNone, book)
	s.Put(w.ID+"/manifest", []model.ManifestFile{s.lent(t, "objects/box/a.txt", "lent"), s.lent(t, "objects/b.txt", "not used")}).Expect(http.StatusNoContent)
	w.write(tree{"objects/b.txt": "not used"}).succeed()
	assert.Equal(t, tree{"objects/box/a.txt": "lent", "objects/b.txt": "not used"}, s.exported(book, ""))
	assert.NotContains(t, readTree(t, w.dir), "objects/box/a.txt")
}

func TestManifestOriginThatChangesIsNotPreserved(t *testing.T) {
	s := start(t)
	w := s.deposit(model.TemplateNone, book)
	s.Put(w.ID+"/manifest", []model.ManifestFile{s.lent(t, "objects/a.txt", "as read")}).Expect(http.StatusNoContent)
	s.lent(t, "objects/a.txt", "altered")
	result := w.run("", w.diffID())
	require.Len(t, result.Errors, 1)
	assert.Contains(t, result.Errors[0].Message, digest("altered"))
	s.Get(s.id(book)).Problem(http.StatusNotFound)
}

func TestManifestOriginIsHeldToTheAllowList(t *testing.T) {
	s := start(t)
	w, other := s.deposit(model.TemplateNone, book), s.deposit(model.TemplateNone, "lib/other")
	good := s.lent(t, "objects/a.txt", "lent")
	for _, origin := range []string{blob.File(t.TempDir() + "/a").String(), other.Files + "objects/a", s.Root.Join("a").String(), "a.txt"} {
		bad := good
		bad.Origin = origin
		assert.Equal(t, []string{good.Path}, keys(named(s.Put(w.ID+"/manifest", []model.ManifestFile{bad}).Problem(http.StatusBadRequest))), origin)
	}
	s.Put(w.ID+"/manifest", []model.ManifestFile{s.lent(t, "mets.xml", "<mets/>")}).Problem(http.StatusBadRequest)
	s.agent("depositor").Put(w.ID+"/manifest", []model.ManifestFile{good}).Problem(http.StatusForbidden)

	s.Put(w.ID+"/manifest", []model.ManifestFile{good}).Expect(http.StatusNoContent)
	assert.Contains(t, named(w.write(bagOf(tree{"x": "1"})).tryDiff().Problem(http.StatusBadRequest))[good.Path], "a bag must be in the workspace")
}
