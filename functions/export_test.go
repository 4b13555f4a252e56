package functions_test

import (
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

func TestExportListsItsFilesAndCanBeRunAgain(t *testing.T) {
	s := start(t, smallBatches)
	files := map[string]string{"a b": "1", "d/2": "2", "d/3": "3", "d/4": "4", "d/5": "5"}
	s.succeed(s.create(files))
	dest := filepath.Join(s.Scratch, "dest")
	done := s.exportTo(dest, "")
	assert.Equal(t, "v1", *done.SourceVersion)
	assert.Len(t, done.Files, len(files))
	assert.Contains(t, done.Files, blob.File(dest).String()+"/a%20b")

	require.NoError(t, os.Remove(filepath.Join(dest, "d/3")))
	s.WriteFile("dest/mine", "not the group's")
	assert.Empty(t, s.exportTo(dest, "v1").Errors)
	files["mine"] = "not the group's"
	assert.Equal(t, files, readFolder(t, dest))
}

func TestExportReplacesNothing(t *testing.T) {
	s := start(t)
	s.succeed(s.create(map[string]string{"a": "1", "d/b": "2", "c": "3"}))
	for blocked, there := range map[string]map[string]string{
		"a": {"a": "X"}, "c": {"c/inner": "a folder"}, "d": {"d": "a file"}, "d/b": {"d/b": "longer"},
	} {
		dest := names.Mint()
		for path, text := range there {
			s.WriteFile(dest+"/"+path, text)
		}
		done := s.exportTo(filepath.Join(s.Scratch, dest), "")
		assert.Equal(t, []string{blocked}, keys(s.byPath(done.Errors)))
		assert.Empty(t, done.Files)
		assert.Equal(t, there, readFolder(t, filepath.Join(s.Scratch, dest)))
	}
	assert.Contains(t, s.byPath(s.exportTo(s.WriteFile("plain", "").Path(), "").Errors)[""], "is a file")
}

func TestExportFollowsNoLink(t *testing.T) {
	s := start(t)
	s.succeed(s.create(map[string]string{"d/a": "1"}))
	outside := t.TempDir()
	require.NoError(t, os.Symlink(outside, filepath.Join(s.Scratch, "d")))
	assert.NotEmpty(t, s.exportTo(s.Scratch, "").Errors)
	assert.NotEmpty(t, s.exportTo(filepath.Join(s.Scratch, "d", "below"), "").Errors)
	assert.Empty(t, readFolder(t, outside))
}

func TestExportNamesDamagedFilesAndLeavesThemOut(t *testing.T) {
	s := start(t, testhost.SkipValidation())
	s.succeed(s.create(map[string]string{"good": "good", "changed": "right", "missing": "lost"}))
	require.NoError(t, os.WriteFile(s.stored("changed"), []byte("wrong"), 0o600))
	require.NoError(t, os.Remove(s.stored("missing")))
	dest := filepath.Join(s.Scratch, "dest")
	done := s.exportTo(dest, "")
	assert.Equal(t, []string{"changed", "missing"}, keys(s.byPath(done.Errors)))
	assert.Equal(t, []string{blob.File(dest).Join("good").String()}, done.Files)
	assert.Equal(t, map[string]string{"good": "good"}, readFolder(t, dest))
}

func TestBadExportIsRefusedAtOnce(t *testing.T) {
	s := start(t)
	s.succeed(s.create(nil))
	assert.Empty(t, s.exported(""))
	dest := blob.File(s.Scratch).String()
	for want, asked := range map[string]model.Export{
		"needs an archivalGroup": {Destination: dest},
		"nothing to export":      {ArchivalGroup: s.id("lib"), Destination: dest},
		"no version v2":          {ArchivalGroup: s.id(book), Destination: dest, SourceVersion: new("v2")},
		"own storage":            {ArchivalGroup: s.id(book), Destination: s.Root.Join("abc").String()},
		"allow-list":             {ArchivalGroup: s.id(book), Destination: blob.File(t.TempDir()).String()},
	} {
		assert.Contains(t, s.Post(s.StorageURL+"/export", asked).Problem(http.StatusBadRequest).Detail, want)
	}
	s.Get(s.StorageURL + "/export/" + names.Mint()).Problem(http.StatusNotFound)
}
