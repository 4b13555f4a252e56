package functions_test

import (
	"fmt"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

func TestImportCarriesOutAllSevenLists(t *testing.T) {
	s := start(t, smallBatches)
	v1 := map[string]string{"keep": "same", "copy": "same", "patch": "old", "gone/file": "x", "dir/renamed": "r", "swap": "file", "nothing": ""}
	first := s.create(v1)
	first.ID = "https://example.org/my-job"
	first.ContainersToAdd = []model.Container{s.folder("empty", "An empty folder")}
	result := s.succeed(first)
	assert.Equal(t, "v1", *result.NewVersion)
	assert.Nil(t, result.SourceVersion)
	assert.Equal(t, first.ID, result.OriginalImportJob)
	assert.Len(t, result.BinariesAdded, len(v1))
	assert.Len(t, get[model.ImportJob](s, result.ImportJob).BinariesToAdd, len(v1))
	assert.Empty(t, get[model.ImportJobResult](s, result.ID+"?view=lightweight").BinariesAdded)
	assert.Equal(t, s.stored("keep"), s.stored("copy"), "identical content is stored once")

	second := s.update()
	second.SourceVersion = &model.Version{OCFLVersion: "v1"}
	second.ContainersToAdd = []model.Container{s.folder("swap", "")}
	second.BinariesToAdd = []model.Binary{s.binary("swap/inner", "now a folder")}
	second.ContainersToDelete = []model.Container{s.folder("gone", "")}
	second.BinariesToDelete = []model.Binary{s.named("gone/file", ""), s.named("swap", "")}
	second.BinariesToPatch = []model.Binary{s.binary("patch", "new")}
	second.ContainersToRename = []model.Container{s.folder("dir", "Dîr")}
	second.BinariesToRename = []model.Binary{s.named("dir/renamed", "Rénamed")}
	result = s.succeed(second)
	assert.Equal(t, []string{"v1", "v2"}, []string{*result.SourceVersion, *result.NewVersion})
	assert.Equal(t, []int{1, 1, 1, 2, 1, 1, 1}, []int{
		len(result.ContainersAdded), len(result.BinariesAdded), len(result.ContainersDeleted), len(result.BinariesDeleted),
		len(result.BinariesPatched), len(result.ContainersRenamed), len(result.BinariesRenamed),
	})
	dir := get[model.Container](s, s.id(book+"/dir"))
	assert.Equal(t, []string{"Dîr", "Rénamed"}, []string{dir.Name, dir.Binaries[0].Name})

	v1["empty/"] = ""
	assert.Equal(t, v1, s.exported("v1"))
	assert.Equal(t, map[string]string{"keep": "same", "copy": "same", "patch": "new", "dir/renamed": "r", "swap/inner": "now a folder", "nothing": "", "empty/": ""}, s.exported(""))
	assert.Equal(t, 2, s.Validate())
}

func TestImportKeepsAwkwardNames(t *testing.T) {
	s := start(t)
	files := map[string]string{}
	for _, name := range testenv.AwkwardNames {
		files[name+"/"+name] = "text of " + name
	}
	s.succeed(s.create(files))
	assert.Equal(t, files, s.exported(""))
	group := get[model.Container](s, s.id(book))
	assert.Equal(t, keys(files), slices.Sorted(maps.Keys(group.StorageMap.Files)))
	for _, binary := range group.AllBinaries() {
		assert.Equal(t, binary, get[model.Binary](s, binary.ID))
		assert.Equal(t, "text of "+binary.Name, string(s.Get(binary.Content).Expect(http.StatusOK).Body))
	}
}

func TestImportMeasuresWhatTheJobLeavesOut(t *testing.T) {
	s := start(t, smallBatches)
	files := map[string]string{"a.pdf": "%PDF-1.4 a", "empty": ""}
	for i := range 8 {
		files[strconv.Itoa(i)+".txt"] = strings.Repeat("word ", i+1)
	}
	j := s.create(files)
	for i := range j.BinariesToAdd {
		b := &j.BinariesToAdd[i]
		if b.Size, b.ContentType = 0, ""; i%2 == 0 {
			b.Digest = ""
		}
	}
	s.succeed(j)
	pdf := get[model.Binary](s, s.id(book+"/a.pdf"))
	assert.Equal(t, "application/pdf", pdf.ContentType)
	assert.Equal(t, int64(10), pdf.Size)
	assert.Equal(t, files, s.exported(""))
}

func TestFailedImportNamesEveryBadFileAndChangesNothing(t *testing.T) {
	s := start(t, smallBatches)
	before := map[string]string{"old": "old", "stale": "as preserved"}
	s.succeed(s.create(before))
	stored := readFolder(t, s.Root.Path())

	j := s.update()
	for i := range 12 {
		j.BinariesToAdd = append(j.BinariesToAdd, s.binary(fmt.Sprintf("%02d", i), fmt.Sprint("text ", i)))
	}
	missing := blob.File(s.Scratch).Join("missing").String()
	link := filepath.Join(s.Scratch, "link")
	require.NoError(t, os.Symlink(s.WriteFile("target", "text 9").Path(), link))
	add := j.BinariesToAdd
	add[0].Digest = ocfl.Digest([]byte("other"))
	add[3].Origin = missing
	add[5].Origin, add[5].Digest = missing, ""
	add[7].Size++
	add[9].Origin = blob.File(link).String()
	add[11].Digest, add[11].Size = ocfl.Digest([]byte("old")), 3 // bytes that the group has already
	stale := s.binary("stale", "as preserved")
	stale.Origin = s.WriteFile("edited", "since edited").String()
	j.BinariesToPatch = []model.Binary{stale}

	messages := s.fail(j)
	assert.Equal(t, []string{"00", "03", "05", "07", "09", "11", "stale"}, keys(messages))
	assert.Contains(t, messages["00"], add[0].Digest)
	assert.Contains(t, messages["03"], "is missing")
	assert.Contains(t, messages["09"], "symbolic link")
	assert.Equal(t, stored, readFolder(t, s.Root.Path()))

	mended := s.update()
	mended.BinariesToAdd = add[1:3]
	assert.Equal(t, "v2", *s.succeed(mended).NewVersion, "the lock is free")
}

func TestFailedFirstImportLeavesNoGroup(t *testing.T) {
	s := start(t)
	j := s.create(map[string]string{"good": "good", "bad": "bad"})
	j.BinariesToAdd[0].Digest = ocfl.Digest(nil)
	assert.Equal(t, []string{"bad"}, keys(s.fail(j)))
	s.Get(s.id(book)).Problem(http.StatusNotFound)
	assert.Equal(t, 1, s.Validate())
	s.Delete(s.id("lib") + "?purge=true").Expect(http.StatusNoContent)
}

func TestImportThatChangesNothingMakesNoVersion(t *testing.T) {
	s := start(t)
	s.succeed(s.create(map[string]string{"a": "a"}))
	j := s.update()
	j.BinariesToPatch = []model.Binary{s.binary("a", "a")}
	result := s.succeed(j)
	assert.Nil(t, result.NewVersion)
	assert.Contains(t, result.Message, "changed nothing")

	j.ArchivalGroupName = new("Another name")
	assert.Equal(t, "v2", *s.succeed(j).NewVersion)
	assert.Equal(t, "Another name", get[model.Container](s, s.id(book)).Name)
	assert.Equal(t, "A book", get[model.Container](s, s.id(book)+"?view=lightweight&version=v1").Name)
}

func TestImportForAnotherStateOfTheGroupFails(t *testing.T) {
	s := start(t)
	assert.Contains(t, s.fail(s.update())[""], "does not exist")
	assert.Contains(t, s.fail(&model.ImportJob{ArchivalGroup: s.id(book)})[""], "needs a name")
	s.succeed(s.create(map[string]string{"dir/a": "a"}))
	assert.Contains(t, s.fail(s.create(nil))[""], "already exists")

	j := s.update()
	j.BinariesToAdd = []model.Binary{s.binary("b", "b")}
	s.succeed(j)
	j.SourceVersion = &model.Version{OCFLVersion: "v1"}
	assert.Contains(t, s.fail(j)[""], "latest version is v2")

	j.SourceVersion = nil
	j.BinariesToAdd = append(j.BinariesToAdd, s.binary("dir/a/below", "x"))
	j.BinariesToPatch = []model.Binary{s.binary("absent", "x")}
	j.BinariesToDelete = []model.Binary{s.named("never", "")}
	j.ContainersToDelete = []model.Container{s.folder("dir", "")}
	assert.Equal(t, []string{"absent", "b", "dir", "dir/a", "never"}, keys(s.fail(j)))
}

func TestBadJobIsRefusedAtOnce(t *testing.T) {
	s := start(t)
	for want, spoil := range map[string]func(*model.Binary){
		"allow-list":           func(b *model.Binary) { b.Origin = blob.File(filepath.Dir(s.Scratch)).Join("beside").String() },
		"own storage":          func(b *model.Binary) { b.Origin = s.Root.Join("0=ocfl_1.1").String() },
		"path in full":         func(b *model.Binary) { b.Origin = blob.File(s.Scratch).String() + "/%2e%2e/beside" },
		"no origin":            func(b *model.Binary) { b.Origin = "" },
		"not a SHA-256":        func(b *model.Binary) { b.Digest = "abc" },
		"not inside":           func(b *model.Binary) { b.ID = s.id("lib/other/a") },
		"image/tiff":           func(b *model.Binary) { b.ContentType = "text/plain\r\nX: y" },
		"UTF-8":                func(b *model.Binary) { b.ID = s.id(book) + "/caf%E9" },
		strings.Repeat("n", 9): func(b *model.Binary) { b.ID = s.id(book + "/" + strings.Repeat("n", 256)) },
	} {
		j := s.create(map[string]string{"a": "a"})
		spoil(&j.BinariesToAdd[0])
		assert.Contains(t, s.Post(s.StorageURL+"/import", j).Problem(http.StatusBadRequest).Detail, want)
	}
	assert.Contains(t, s.Post(s.StorageURL+"/import", "{\n\n!").Problem(http.StatusBadRequest).Detail, "line 3")
	s.Post(s.StorageURL+"/import", model.ImportJob{ArchivalGroup: s.id("nowhere/book")}).Problem(http.StatusConflict)
	s.Post(s.StorageURL+"/import", model.ImportJob{ArchivalGroup: s.id("lib")}).Problem(http.StatusConflict)
	assert.Zero(t, get[model.OrderedCollection](s, s.StorageURL+"/activity/importjobs/collection").TotalItems)
}

func TestJobIsReadByReferenceInAnyCaseAndEncoding(t *testing.T) {
	s := start(t)
	b := s.binary("é", "text")
	source := fmt.Sprintf("\ufeff{\r\n\"ArchivalGroup\": %q, \"ARCHIVALGROUPNAME\": \"Livré\",\r\n\"BinariesToAdd\": [{\"Id\": %q, \"Origin\": %q, \"Digest\": %q}]}",
		s.id(book), b.ID, b.Origin, strings.ToUpper(b.Digest))
	var wide []byte
	for _, half := range utf16.Encode([]rune(source)) {
		wide = append(wide, byte(half), byte(half>>8))
	}
	s.succeed(model.ImportJob{JobLocation: s.WriteFile("job.json", string(wide)).String()})
	assert.Equal(t, "Livré", get[model.Container](s, s.id(book)).Name)
	assert.Equal(t, map[string]string{"é": "text"}, s.exported(""))
}
