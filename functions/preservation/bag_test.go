package preservation_test

import (
	"crypto/md5"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/model"
)

// bagOf returns a bag with an MD5 manifest, which no store's checksum can stand in for.
func bagOf(payload tree) tree {
	bag := tree{"bagit.txt": "BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n"}
	for _, path := range keys(payload) {
		bag["data/"+path] = payload[path]
		bag["manifest-md5.txt"] += fmt.Sprintf("%x  data/%s\n", md5.Sum([]byte(payload[path])), path)
	}
	return bag
}

// unbagged returns what a group holds of a bag.
func unbagged(bag tree) tree {
	group := tree{}
	for path, text := range bag {
		if inside, ok := strings.CutPrefix(path, "data/"); ok {
			group[inside] = text
		} else {
			group["metadata/bagit/"+path] = text
		}
	}
	return group
}

func TestEveryConformanceBagGetsItsVerdict(t *testing.T) {
	s := start(t)
	bags, err := filepath.Glob(filepath.Join(testenv.Data(t, "bagit"), "*valid", "*"))
	require.NoError(t, err)
	require.NotEmpty(t, bags)
	for i, dir := range bags {
		bag, group := readTree(t, dir), fmt.Sprint("lib/", i)
		valid := filepath.Base(filepath.Dir(dir)) == "valid"
		managed := s.deposit(model.TemplateBagIt, group).write(bag)
		managed.add(keys(bag)...)
		want := map[bool]int{true: http.StatusOK, false: http.StatusUnprocessableEntity}[valid]
		reply := managed.tryDiff()
		assert.Equal(t, want, reply.Status, "%s with managed METS: %s", dir, reply.Body)
		s.Delete(managed.ID).Expect(http.StatusNoContent)

		w := s.deposit(model.TemplateNone, group).write(bag)
		if valid {
			w.succeed()
			assert.Equal(t, unbagged(bag), s.exported(group, ""), dir)
		} else {
			assert.NotEmpty(t, s.Post(w.ID+"/importjobs", w.diffID()).Problem(http.StatusUnprocessableEntity).Errors, dir)
		}
	}
}

func TestInvalidBagIsRefusedByName(t *testing.T) {
	s := start(t, smallBatches)
	w := s.deposit(model.TemplateNone, book).write(bagOf(tree{"good": "1", "changed": "2", "missing": "3", "also": "4"}))
	w.write(tree{"data/changed": "x", "data/extra": "y"}).remove("data/missing")
	want := []string{"data/changed", "data/extra", "data/missing"}
	assert.Equal(t, want, keys(named(w.tryDiff().Problem(http.StatusUnprocessableEntity))))
	own := model.ImportJob{Deposit: w.ID, ArchivalGroup: s.id(book), BinariesToAdd: []model.Binary{{Resource: model.Resource{ID: s.id(book + "/good")}, Origin: w.Files + "data/good"}}}
	assert.Equal(t, want, keys(named(w.patiently(http.MethodPost, "/importjobs", own).Problem(http.StatusUnprocessableEntity))))
}

func TestBagMatchedByNormalisationHasAWarning(t *testing.T) {
	s := start(t)
	w := s.deposit(model.TemplateNone, book).write(without(t, bagOf(tree{"caf\u00e9": "a"}), "data/caf\u00e9")).write(tree{"data/cafe\u0301": "a"})
	assert.Contains(t, changes(w.diff()), "add cafe\u0301")
	root, _ := w.filesystem("")
	assert.Len(t, root.Warnings, 1)
}

func TestOnlyWhatMunimentDidToABagIsExempt(t *testing.T) {
	s := start(t)
	w := s.deposit(model.TemplateBagIt, book).write(bagOf(tree{"objects/a": "a", "objects/unwanted": "u"}))
	w.add("objects/a")
	w.tryDelete(true, "objects/unwanted").Expect(http.StatusOK)
	assert.Equal(t, []string{
		"add metadata/bagit/bagit.txt", "add metadata/bagit/manifest-md5.txt", "add mets.xml", "add objects/a", "mkdir metadata", "mkdir metadata/bagit", "mkdir objects",
	}, changes(w.diff()))

	w.write(tree{"data/mets.xml": w.mets() + "\n", "data/objects/unwanted": "back, and different"})
	assert.Equal(t, []string{"data/mets.xml", "data/objects/unwanted"}, keys(named(w.tryDiff().Problem(http.StatusUnprocessableEntity))))
}

func TestTagFilesStayUntilAnotherBagReplacesThem(t *testing.T) {
	s := start(t)
	first := bagOf(tree{"a": "a"})
	first["notes/about.txt"] = "a tag file"
	s.deposit(model.TemplateNone, book).write(first).succeed()
	w := s.deposit(model.TemplateNone, book).write(tree{"a": "b"})
	assert.Equal(t, []string{"patch a"}, changes(w.diff()))
	w.succeed()
	second := bagOf(tree{"a": "c"})
	s.deposit(model.TemplateNone, book).write(second).succeed()
	assert.Equal(t, unbagged(second), s.exported(book, ""))

	rebagged := bagOf(unbagged(second))
	s.deposit(model.TemplateNone, "lib/copy").write(rebagged).succeed()
	assert.Equal(t, unbagged(second), without(t, s.exported("lib/copy", ""), "metadata/bagit/2/bagit.txt", "metadata/bagit/2/manifest-md5.txt"))
}

func TestExportedGroupIsNotTakenForABag(t *testing.T) {
	s := start(t)
	s.deposit(model.TemplateNone, book).write(bagOf(bagOf(tree{"a": "a"}))).succeed()
	assert.Empty(t, changes(s.export(book, "").diff()))
}

func TestManifestLetsUnchangedFilesStayBehind(t *testing.T) {
	s := start(t, smallBatches)
	s.deposit(model.TemplateNone, book).write(bagOf(tree{"same": "1", "changed": "2", "gone": "3"})).succeed()
	next := bagOf(tree{"same": "1", "changed": "22", "moved": "3", "new": "4"})
	w := s.open(s.Post("/deposits", model.DepositRequest{ArchivalGroup: s.id(book), Replace: true}))
	var manifest []model.ManifestFile
	for path, text := range next {
		manifest = append(manifest, model.ManifestFile{Path: path, Digest: digest(text)})
	}
	s.Put(w.ID+"/manifest", append(manifest, model.ManifestFile{Path: "../x", Digest: "abc"})).Problem(http.StatusBadRequest)
	s.Put(w.ID+"/manifest", []model.ManifestFile{manifest[0], {Path: manifest[1].Path, Digest: digest("to be replaced")}}).Expect(http.StatusNoContent)
	s.Put(w.ID+"/manifest?append=true", manifest[1:]).Expect(http.StatusNoContent)
	w.write(tree{"manifest-md5.txt": next["manifest-md5.txt"], "data/changed": "22"})
	assert.Equal(t, []string{"data/new"}, keys(named(w.tryDiff().Problem(http.StatusBadRequest))))
	w.write(tree{"data/new": "4"})
	assert.Equal(t, []string{"data/moved"}, keys(named(w.tryDiff().Problem(http.StatusBadRequest))))
	w.write(tree{"data/moved": "3"}).succeed()
	assert.Equal(t, unbagged(next), s.exported(book, ""))
}

func TestReplaceKeepsNothingForBeingInTheMETS(t *testing.T) {
	s := start(t)
	first := s.preserve(book, tree{"objects/a": "a"})
	w := s.open(s.Post("/deposits", model.DepositRequest{ArchivalGroup: s.id(book), Replace: true}))
	assert.Empty(t, readTree(t, w.dir))
	w.write(tree{"mets.xml": first.mets()})
	assert.Equal(t, []string{"objects/a"}, keys(named(w.tryDiff().Problem(http.StatusBadRequest))))
}
