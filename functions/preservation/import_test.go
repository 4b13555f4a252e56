package preservation_test

import (
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/model"
)

func TestDepositIsPreservedChangedAndExported(t *testing.T) {
	s := start(t)
	v1 := tree{"objects/a.pdf": "%PDF-1.4 a", "objects/same": "same", "objects/nothing": "", "objects/gone/file": "x", "objects/empty/": "", "objects/swap": "file"}
	first := s.deposit(model.TemplateRootLevel, book).write(v1)
	first.add(keys(v1)...)
	job := first.diff()
	assert.Equal(t, []string{
		"add mets.xml", "add objects/a.pdf", "add objects/gone/file", "add objects/nothing", "add objects/same", "add objects/swap",
		"mkdir metadata", "mkdir objects", "mkdir objects/empty", "mkdir objects/gone",
	}, changes(job))
	assert.Equal(t, []any{first.ID, first.ID + "/importjobs/diff", first.Files, false}, []any{job.Deposit, *job.OriginalID, *job.Source, job.IsUpdate})

	result := first.run("", job)
	assert.Equal(t, []string{model.StatusCompleted, "v1", first.ID, *job.OriginalID}, []string{result.Status, *result.NewVersion, result.Deposit, result.OriginalImportJob})
	assert.Equal(t, changes(job), changes(get[model.ImportJob](s, result.ImportJob)))
	assert.Equal(t, []model.ImportJobResult{result}, get[[]model.ImportJobResult](s, first.ID+"/importjobs/results"))
	assert.Equal(t, "application/pdf", get[model.Binary](s, s.id(book+"/objects/a.pdf")).ContentType)
	closed := first.now()
	assert.Equal(t, []any{model.DepositPreserved, false, true, "v1", closed.CreatedBy}, []any{closed.Status, closed.Active, closed.ArchivalGroupExists, *closed.VersionPreserved, closed.PreservedBy})
	first.tryDiff().Problem(http.StatusConflict)

	second := s.deposit(model.TemplateNone, book)
	assert.Equal(t, tree{"mets.xml": first.mets()}, readTree(t, second.dir), "an existing group gives only its METS")
	assert.Empty(t, changes(second.diff()))
	second.tryDelete(true, "objects/gone/", "objects/gone/file", "objects/swap").Expect(http.StatusOK)
	second.write(tree{"objects/a.pdf": "%PDF-1.4 b", "objects/swap/inner": "folder"}).add("objects/a.pdf", "objects/swap/inner")
	job = second.diff()
	assert.Equal(t, []string{
		"add objects/swap/inner", "delete objects/gone/file", "delete objects/swap", "mkdir objects/swap", "patch mets.xml", "patch objects/a.pdf", "rmdir objects/gone",
	}, changes(job))
	assert.Equal(t, "v1", job.SourceVersion.OCFLVersion)
	assert.Equal(t, "v2", *second.succeed().NewVersion)

	assert.Equal(t, v1, without(t, s.exported(book, "v1"), "mets.xml", "metadata/"))
	assert.Equal(t, tree{"objects/a.pdf": "%PDF-1.4 b", "objects/same": "same", "objects/nothing": "", "objects/empty/": "", "objects/swap/inner": "folder"},
		without(t, s.exported(book, ""), "mets.xml", "metadata/"))
}

func TestAwkwardNamesRoundTrip(t *testing.T) {
	s := start(t)
	files := tree{}
	for _, name := range testenv.AwkwardNames {
		files["objects/"+name+"/"+name] = "text of " + name
	}
	s.preserve(book, files)
	assert.Equal(t, files, without(t, s.exported(book, ""), "mets.xml", "metadata/"))
	assert.Empty(t, changes(s.deposit(model.TemplateNone, book).diff()))
}

func TestExportThatIsNotChangedMakesNoVersion(t *testing.T) {
	s := start(t)
	s.preserve(book, tree{"objects/a": "a", "objects/empty/": ""})
	w := s.export(book, "")
	assert.Equal(t, model.DepositExporting, w.Status)
	assert.Equal(t, []any{"v1", w.CreatedBy, w.Created}, []any{*w.VersionExported, w.ExportedBy, w.Exported})
	_, files := w.filesystem("")
	assert.Equal(t, []string{"mets.xml", "objects/a"}, keys(files))
	result := w.succeed()
	assert.Nil(t, result.NewVersion)
	assert.Contains(t, result.Message, "changed nothing")
	assert.Equal(t, "v1", *w.now().VersionPreserved)

	s.Post("/deposits/export", model.DepositRequest{ArchivalGroup: s.id(book), VersionExported: "v2"}).Problem(http.StatusBadRequest)
	s.Post("/deposits/export", model.DepositRequest{ArchivalGroup: s.id("lib/none")}).Problem(http.StatusBadRequest)
}

func TestFailedExportCannotBeWorkedOn(t *testing.T) {
	s := start(t, testhost.SkipValidation())
	s.preserve(book, tree{"objects/a": "a"})
	stored := strings.TrimPrefix(get[model.Binary](s, s.id(book+"/objects/a")).Origin, "file://")
	require.NoError(t, os.Remove(stored))
	w := s.export(book, "")
	failed := w.now()
	assert.Equal(t, []any{model.DepositError, false}, []any{failed.Status, failed.Active})
	assert.Contains(t, failed.Errors[0].Message, "objects/a")
	w.tryDiff().Problem(http.StatusConflict)
	s.Put(w.ID+"/activate", nil).Problem(http.StatusConflict)
}

func TestChangedFileIsNeverTakenForUnchanged(t *testing.T) {
	s := start(t)
	s.preserve(book, tree{"objects/a": "old"})
	w := s.deposit(model.TemplateNone, book).write(tree{"objects/a": "new"})
	message := named(w.tryDiff().Problem(http.StatusBadRequest))["objects/a"]
	assert.Contains(t, message, digest("old"))
	assert.Contains(t, message, digest("new"))
}

func TestDiffNamesWhatStopsIt(t *testing.T) {
	s := start(t)
	assert.Contains(t, s.deposit(model.TemplateNone, "").tryDiff().Problem(http.StatusBadRequest).Detail, "no archivalGroup")

	w := s.deposit(model.TemplateRootLevel, book).write(tree{"objects/a": "a", "objects/b": "b", "stray": "c"})
	w.add("objects/a")
	assert.Equal(t, []string{"objects/b", "stray"}, keys(named(w.tryDiff().Problem(http.StatusUnprocessableEntity))))
	w.add("objects/b", "stray")
	w.remove("objects/a")
	assert.Contains(t, named(w.tryDiff().Problem(http.StatusBadRequest))["objects/a"], "not in the workspace")

	w.write(tree{"objects/a": "a", "objects/caf\xe9": "Latin-1"})
	require.NoError(t, os.Symlink("a", filepath.Join(w.dir, "objects/link")))
	messages := named(w.tryDiff().Problem(http.StatusBadRequest))
	assert.Contains(t, messages["objects/link"], "symbolic link")
	assert.Contains(t, messages["objects/caf\uFFFD"], "UTF-8")
}

func TestFailedImportLeavesTheDepositToBeMended(t *testing.T) {
	s := start(t)
	w := s.deposit(model.TemplateRootLevel, book).write(tree{"objects/a": "what was sent"})
	w.tryAdd([]model.METSItem{{Path: "objects/a", Digest: digest("what was meant"), ContentType: "text/plain"}}).Expect(http.StatusOK)
	failed := w.run("", w.diffID())
	assert.Equal(t, model.StatusCompletedWithErrors, failed.Status)
	assert.Contains(t, failed.Errors[0].Message, digest("what was sent"))
	assert.Equal(t, []any{model.DepositNew, true}, []any{w.now().Status, w.now().Active})

	w.add("objects/a")
	w.succeed()
	results := get[[]model.ImportJobResult](s, w.ID+"/importjobs/results?view=lightweight")
	assert.Equal(t, []string{model.StatusCompletedWithErrors, model.StatusCompleted}, []string{results[0].Status, results[1].Status})
}

func TestCallersOwnJob(t *testing.T) {
	s := start(t)
	s.preserve(book, tree{"objects/a": "a", "objects/b": "b"})
	other := s.deposit(model.TemplateNone, "").write(tree{"theirs": "x"})
	w := s.deposit(model.TemplateNone, book).write(tree{"anywhere": "patched"})
	job := func(origin string) model.ImportJob {
		return model.ImportJob{Deposit: w.ID, ArchivalGroup: s.id(book), IsUpdate: true,
			BinariesToPatch: []model.Binary{{Resource: model.Resource{ID: s.id(book + "/objects/a")}, Origin: origin}}}
	}
	for want, spoil := range map[string]func(*model.ImportJob){
		"not inside the deposit": func(j *model.ImportJob) { *j = job(other.Files + "theirs") },
		"has no deposit":         func(j *model.ImportJob) { j.Deposit = "" },
		"not for":                func(j *model.ImportJob) { j.Deposit = other.ID },
		"but deposit":            func(j *model.ImportJob) { j.ArchivalGroup, j.BinariesToPatch = s.id("lib/other"), nil },
		"another deposit's diff": func(j *model.ImportJob) { *j = model.ImportJob{Resource: model.Resource{ID: other.diffID()["id"]}} },
		"theirs is not inside":   func(j *model.ImportJob) { j.JobLocation = other.Files + "theirs" },
	} {
		j := job(w.Files + "anywhere")
		spoil(&j)
		assert.Contains(t, s.Post(w.ID+"/importjobs", j).Problem(http.StatusBadRequest).Detail, want)
	}

	wrong := job(w.Files + "anywhere")
	wrong.BinariesToPatch[0].Digest = digest("other")
	assert.Equal(t, model.StatusCompletedWithErrors, w.run("", wrong).Status)

	stored, err := json.Marshal(job(w.Files + "anywhere"))
	require.NoError(t, err)
	w.write(tree{"job.json": string(stored)})
	result := w.run("", model.ImportJob{JobLocation: w.Files + "job.json"})
	assert.Equal(t, "v2", model.Value(result.NewVersion), result.Errors)
	assert.Equal(t, tree{"objects/a": "patched", "objects/b": "b"}, without(t, s.exported(book, ""), "mets.xml", "metadata/"))
	s.Get(strings.Replace(result.ID, w.ID, other.ID, 1)).Problem(http.StatusNotFound)
}

func TestWithoutMETSEveryFileIsPreserved(t *testing.T) {
	s := start(t)
	files := tree{"data/not-a-bag": "a", "mets.xml": "<notes/>", "empty/": ""}
	w := s.deposit(model.TemplateNone, book).write(files)
	assert.Nil(t, w.now().METSETag)
	s.Get(w.ID + "/mets").Problem(http.StatusNotFound)
	w.succeed()
	assert.Equal(t, files, s.exported(book, ""))
}

func TestTemplateOnAGroupWithoutMETSKeepsItsFiles(t *testing.T) {
	s := start(t)
	s.deposit(model.TemplateNone, book).write(tree{"a": "a", "empty/": ""}).succeed()
	assert.Equal(t, []string{"add mets.xml", "mkdir metadata", "mkdir objects"}, changes(s.deposit(model.TemplateRootLevel, book).diff()))
}

func TestPushedUpdateRepeatsTheLatestVersion(t *testing.T) {
	s := start(t)
	s.preserve(book, tree{"objects/a": "a"})
	push := func(kind, path string) *testhost.Reply {
		return s.Post("/activity/archivalgroups/collection", model.Activity{Type: kind, Object: model.ActivityObject{ID: s.id(path)}})
	}
	push(model.ActivityUpdate, book).Expect(http.StatusNoContent)
	push(model.ActivityDelete, book).Problem(http.StatusBadRequest)
	push(model.ActivityUpdate, "lib/none").Problem(http.StatusNotFound)
	items := get[model.OrderedCollectionPage](s, "/activity/archivalgroups/pages/1").OrderedItems
	require.Len(t, items, 2)
	assert.Equal(t, []any{model.ActivityUpdate, items[0].Object}, []any{items[1].Type, items[1].Object})
}
