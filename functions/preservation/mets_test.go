package preservation_test

import (
	"fmt"
	"net/http"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/mets"
	"github.com/muniment-archive/muniment/shared/model"
)

func (w *work) document() (*mets.Document, map[string]mets.File) {
	w.s.t.Helper()
	doc, err := mets.Read(strings.NewReader(w.mets()))
	require.NoError(w.s.t, err)
	files := map[string]mets.File{}
	for _, file := range doc.Files {
		files[file.Path] = file
	}
	return doc, files
}

func TestAddDescribesFilesAndSaysWhatItPassedOver(t *testing.T) {
	s := start(t)
	w := s.deposit(model.TemplateRootLevel, book).write(tree{"objects/scan": "%PDF-1.4", "objects/b.txt": "b", "objects/dir/c": "c"})
	result := testhost.JSON[model.ItemsAffected](w.tryAdd([]any{
		"objects/scan", "objects/dir", "objects/typo", "mets.xml",
		model.METSItem{Path: "objects/b.txt", Name: "B", ContentType: "text/x-b", Digest: strings.ToUpper(digest("b"))},
		model.METSItem{Path: "objects/new", IsDir: true, Name: "New"},
	}), http.StatusOK)
	assert.Len(t, result.Items, 5, "the parent is counted")
	assert.Equal(t, []string{"mets.xml", "objects/typo"}, keys(named(model.Problem{Errors: result.Skipped})))
	assert.Equal(t, w.now().METSETag, result.METSETag)
	_, files := w.document()
	assert.Equal(t, []string{"objects/b.txt", "objects/scan"}, keys(files), "a folder does not bring its contents")
	scan := files["objects/scan"]
	assert.Equal(t, []any{digest("%PDF-1.4"), int64(8), "application/pdf"}, []any{scan.Digest, scan.Size, scan.ContentType})
	assert.Equal(t, result.METSETag, w.add("objects/scan").METSETag, "nothing new, nothing written")

	before := w.mets()
	for _, bad := range []any{
		[]string{}, []string{"objects/typo", "../outside"}, "{}",
		[]model.METSItem{{Path: "objects/scan", Digest: digest("other")}},
		[]model.METSItem{{Path: "objects/scan", Size: new(int64(9))}},
		[]model.METSItem{{Path: "objects/scan", ContentType: "pdf"}},
		[]model.METSItem{{Path: "objects/scan", IsDir: true}},
		[]model.METSItem{{Path: "../outside", IsDir: true}},
		[]model.METSItem{{Path: "objects/dir/c"}, {Path: "objects/typo", Digest: digest("")}},
	} {
		w.tryAdd(bad).Problem(http.StatusBadRequest)
	}
	assert.Equal(t, before, w.mets())

	w.add("objects/dir/c")
	w.succeed()
	b := get[model.Binary](s, s.id(book+"/objects/b.txt"))
	assert.Equal(t, []string{"B", "text/x-b", "New"}, []string{b.Name, b.ContentType, get[model.Container](s, s.id(book+"/objects/new")).Name})

	again := s.deposit(model.TemplateNone, book).write(tree{"objects/b.txt": "b"})
	again.tryAdd([]model.METSItem{{Path: "objects/b.txt", Name: "Bee"}, {Path: "objects/new", IsDir: true, Name: "Old"}}).Expect(http.StatusOK)
	assert.Equal(t, []string{"patch mets.xml", "relabel objects/new", "rename objects/b.txt"}, changes(again.diff()))
}

func TestOnlyOneOfRacingWritersChangesTheMETS(t *testing.T) {
	s := start(t)
	w := s.deposit(model.TemplateRootLevel, "")
	statuses := make([]int, 8)
	for i := range statuses {
		w.write(tree{fmt.Sprint("objects/", i): "x"})
	}
	assert.Contains(t, s.Post(w.ID+"/mets", []string{"objects/0"}).Problem(http.StatusConflict).Detail, *w.METSETag)
	var racers sync.WaitGroup
	for i := range statuses {
		racers.Go(func() {
			statuses[i] = s.Post(w.ID+"/mets", []string{fmt.Sprint("objects/", i)}, "If-Match", *w.METSETag).Status
		})
	}
	racers.Wait()
	_, files := w.document()
	require.Len(t, files, 1)
	for i, status := range statuses {
		_, won := files[fmt.Sprint("objects/", i)]
		assert.Equal(t, map[bool]int{true: http.StatusOK, false: http.StatusConflict}[won], status)
	}
	for _, spelling := range []string{"%s", `"%s"`, `W/"%s"`} {
		s.Post(w.ID+"/mets", []string{"objects/1"}, "If-Match", fmt.Sprintf(spelling, strings.Trim(*w.now().METSETag, `"`))).Expect(http.StatusOK)
	}
}

func TestDeleteTakesFromTheWorkspaceAndTheMETS(t *testing.T) {
	s := start(t)
	w := s.deposit(model.TemplateRootLevel, book).write(tree{"objects/d/both": "1", "objects/d/listed": "2", "objects/d/loose": "3", "objects/keep": "4"})
	w.add("objects/d/both", "objects/d/listed", "objects/keep")
	w.remove("objects/d/listed")
	before := readTree(t, w.dir)
	assert.Equal(t, []string{"objects/d/listed", "objects/d/loose"}, keys(named(w.tryDelete(true, "objects/d/", "objects/d/both").Problem(http.StatusBadRequest))))
	for _, bad := range []string{"mets.xml", "metadata/", "/", "objects/keep/", "objects/d", "objects/typo", "../x"} {
		w.tryDelete(true, bad).Problem(http.StatusBadRequest)
	}
	keep := []model.DeleteItem{{Path: "objects/keep"}}
	s.Post(w.ID+"/mets/delete", model.DeleteSelection{DeleteFromMETS: true, Items: keep}, w.ifMatch()...).Problem(http.StatusBadRequest)
	s.Post(w.ID+"/mets/delete", model.DeleteSelection{DeleteFromDepositFiles: true, Items: keep}).Problem(http.StatusConflict)
	assert.Equal(t, before, readTree(t, w.dir))

	result := testhost.JSON[model.ItemsAffected](w.tryDelete(true, "objects/d/", "objects/d/both", "objects/d/listed", "objects/d/loose"), http.StatusOK)
	assert.Equal(t, []model.AffectedItem{
		{Path: "objects/d", IsDir: true, Where: "Both"}, {Path: "objects/d/both", Where: "Both"}, {Path: "objects/d/listed", Where: "Mets"}, {Path: "objects/d/loose", Where: "Deposit"},
	}, result.Items)
	w.tryDelete(false, "objects/keep").Expect(http.StatusOK)
	_, listed := w.document()
	assert.Equal(t, []string{"objects/keep"}, keys(listed))
	assert.Equal(t, []string{"metadata/", "mets.xml", "objects/"}, keys(readTree(t, w.dir)))
	_, cached := w.filesystem("")
	assert.Equal(t, []string{"mets.xml"}, keys(cached))
}

func TestAccessAndRightsAreInherited(t *testing.T) {
	s := start(t)
	const rights = "http://rightsstatements.org/vocab/InC/1.0/"
	w := s.deposit(model.TemplateBagIt, book).write(tree{"data/objects/d/a": "a", "data/objects/d/b": "b", "data/objects/c": "c"})
	w.add("objects/d/a", "data/objects/d/b", "objects/c")
	set := func(change model.AccessChange) *testhost.Reply {
		return s.Put(w.ID+"/mets/access", change, w.ifMatch()...)
	}
	set(model.AccessChange{AccessRestrictions: &[]string{"Open"}, RightsStatement: new(rights)}).Expect(http.StatusOK)
	set(model.AccessChange{Path: "objects/d", AccessRestrictions: &[]string{"Staff"}}).Expect(http.StatusOK)
	set(model.AccessChange{Path: "data/objects/d/a", AccessRestrictions: &[]string{"Closed"}}).Expect(http.StatusOK)
	set(model.AccessChange{Path: "objects/typo", RightsStatement: new(rights)}).Problem(http.StatusNotFound)
	set(model.AccessChange{Path: "objects/c"}).Problem(http.StatusBadRequest)

	w.write(tree{"data/objects/d/unlisted": "u", "tag.txt": "outside the payload"})
	set(model.AccessChange{Path: "tag.txt", AccessRestrictions: &[]string{"Closed"}}).Problem(http.StatusNotFound)
	_, files := w.filesystem("?refresh=true")
	for path, want := range map[string]string{"d/a": "Closed", "d/b": "Staff", "d/unlisted": "Staff", "c": "Open"} {
		file := files["data/objects/"+path]
		assert.Equal(t, []string{want}, file.EffectiveAccessRestrictions, path)
		assert.Equal(t, rights, *file.EffectiveRightsStatement)
		assert.Equal(t, path == "d/a", len(file.AccessRestrictions) > 0)
	}
	set(model.AccessChange{Path: "objects/d/a", AccessRestrictions: &[]string{}}).Expect(http.StatusOK)
	_, files = w.filesystem("")
	assert.Equal(t, []string{"Staff"}, files["data/objects/d/a"].EffectiveAccessRestrictions)
}

// foreignMETS lists one file, whose href is escaped.
func foreignMETS(text string) string {
	return `<?xml version="1.0" encoding="ISO-8859-1"?>
<m:mets xmlns:m="http://www.loc.gov/METS/" xmlns:x="http://www.w3.org/1999/xlink" xmlns:p="http://www.loc.gov/premis/v3" xmlns:d="http://www.loc.gov/mods/v3">
<m:dmdSec ID="D"><m:mdWrap MDTYPE="MODS"><m:xmlData><d:mods><d:titleInfo><d:title>Caf` + "\xe9" + `</d:title></d:titleInfo></d:mods></m:xmlData></m:mdWrap></m:dmdSec>
<m:amdSec><m:techMD ID="T"><m:mdWrap MDTYPE="PREMIS:OBJECT"><m:xmlData><p:object><p:objectCharacteristics><p:fixity>
<p:messageDigestAlgorithm>SHA-256</p:messageDigestAlgorithm><p:messageDigest>` + digest(text) + `</p:messageDigest>
</p:fixity></p:objectCharacteristics></p:object></m:xmlData></m:mdWrap></m:techMD></m:amdSec>
<m:fileSec><m:fileGrp><m:file ID="F" ADMID="T" MIMETYPE="image/jp2"><m:FLocat LOCTYPE="URL" x:href="pages/page%201"/></m:file></m:fileGrp></m:fileSec>
<m:structMap TYPE="PHYSICAL"><m:div DMDID="D"><m:div LABEL="Front"><m:fptr FILEID="F"/></m:div></m:div></m:structMap></m:mets>`
}

func TestThirdPartyMETSIsReadAndNeverRewritten(t *testing.T) {
	s := start(t)
	files := tree{"b1234.xml": foreignMETS("page"), "pages/page 1": "page", "unlisted.txt": "u", "a-mets-guide.xml": "<guide/>"}
	w := s.deposit(model.TemplateNone, book).write(files)
	assert.Equal(t, files["b1234.xml"], w.mets())
	w.tryAdd([]string{"unlisted.txt"}).Problem(http.StatusBadRequest)
	w.tryDelete(true, "unlisted.txt").Problem(http.StatusBadRequest)
	s.Put(w.ID+"/mets/access", model.AccessChange{AccessRestrictions: &[]string{"Open"}}, w.ifMatch()...).Problem(http.StatusBadRequest)
	w.succeed()
	assert.Equal(t, files, s.exported(book, ""))
	page := get[model.Binary](s, s.id(book+"/pages/page 1"))
	assert.Equal(t, []string{"Café", "Front", "image/jp2"}, []string{get[model.Container](s, s.id(book)).Name, page.Name, page.ContentType})

	next := s.deposit(model.TemplateRootLevel, book)
	assert.Equal(t, []string{"delete a-mets-guide.xml", "delete unlisted.txt"}, changes(next.diff()))
	next.write(tree{"b1234.xml": foreignMETS("other")})
	assert.Contains(t, named(next.tryDiff().Problem(http.StatusBadRequest))["pages/page 1"], digest("other"))
	next.write(tree{"b1234.xml": foreignMETS("page")[:600]})
	assert.Contains(t, next.tryDiff().Problem(http.StatusUnprocessableEntity).Detail, "b1234.xml")
	root, _ := next.filesystem("?refresh=true")
	assert.Equal(t, "b1234.xml", root.Warnings[0].Path)
}

func TestRealMETSFilesAreComparedWithTheWorkspace(t *testing.T) {
	s := start(t)
	for name, count := range map[string]int{"goobi-wellcome.xml": 64, "eprints-4files.xml": 4, "archivematica-virus.xml": 4, "managed-spaces.xml": 3} {
		data, err := os.ReadFile(testenv.Data(t, "mets", name))
		require.NoError(t, err)
		w := s.deposit(model.TemplateNone, "lib/"+name).write(tree{name: string(data)})
		assert.Len(t, w.tryDiff().Problem(http.StatusBadRequest).Errors, count, "every file of %s is missing", name)
		assert.Equal(t, strings.HasPrefix(name, "managed"), get[model.CombinedDirectory](s, w.ID+"/combined").METS.Managed)
	}
}

func TestCombinedSetsTheWorkspaceBesideTheMETS(t *testing.T) {
	s := start(t)
	w := s.deposit(model.TemplateRootLevel, book).write(tree{"objects/both": "1", "objects/changed": "2", "objects/gone": "3", "objects/loose": "4"})
	w.add("objects/both", "objects/changed", "objects/gone")
	w.write(tree{"objects/changed": "22"}).remove("objects/gone")
	root := get[model.CombinedDirectory](s, w.ID+"/combined?refresh=true")
	found := map[string]string{}
	for _, file := range append(root.Files, root.Directories[1].Files...) {
		found[file.LocalPath] = fmt.Sprint(file.Whereabouts, " ", file.FileInDeposit != nil, file.FileInMETS != nil, len(file.Mismatches))
	}
	assert.Equal(t, map[string]string{
		"mets.xml": "Extra true false 0", "objects/both": "Both true true 0", "objects/changed": "Both true true 1",
		"objects/gone": "Mets false true 0", "objects/loose": "Deposit true false 0",
	}, found)
	assert.Equal(t, *w.now().METSETag, root.METS.ETag)
}

func TestAnEmptyFileNamedAsMETSIsWarnedOf(t *testing.T) {
	root, _ := start(t).deposit(model.TemplateNone, book).write(tree{"mets.xml": ""}).filesystem("?refresh=true")
	require.Len(t, root.Warnings, 1)
	assert.Contains(t, root.Warnings[0].Message, "is not METS")
}
