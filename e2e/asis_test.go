package e2e

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/cmd/muniment/ingest"
	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/bagit"
)

// bagged returns the tree as the payload of a bag with an MD5 manifest.
func (files tree) bagged(t testing.TB) tree {
	bag := files.under("data")
	var manifest strings.Builder
	for _, path := range slices.Sorted(maps.Keys(bag)) {
		if digests, _, err := bagit.Hash(strings.NewReader(bag[path]), bagit.MD5); assert.NoError(t, err) && !strings.HasSuffix(path, "/") {
			fmt.Fprintf(&manifest, "%s  %s\n", digests[bagit.MD5], path)
		}
	}
	bag["bagit.txt"], bag["manifest-md5.txt"] = "BagIt-Version: 0.97\nTag-File-Character-Encoding: UTF-8\n", manifest.String()
	return bag
}

// unbagged returns a bag as its Archival Group has it.
func (files tree) unbagged() tree {
	group := tree{}
	for path, content := range files {
		if payload, ok := strings.CutPrefix(path, "data/"); ok {
			group[payload] = content
		} else {
			group["metadata/bagit/"+path] = content
		}
	}
	return group
}

// withMETS returns the tree with a third party's METS that lists some of its files.
func (files tree) withMETS(listed ...string) tree {
	var section, divisions strings.Builder
	for i, path := range listed {
		fmt.Fprintf(&section, `<file ID="f%d" MIMETYPE="text/x-page"><FLocat LOCTYPE="URL" xlink:href="%s"/></file>`, i, path)
		fmt.Fprintf(&divisions, `<div><fptr FILEID="f%d"/></div>`, i)
	}
	described := maps.Clone(files)
	described["book.xml"] = `<mets xmlns="http://www.loc.gov/METS/" xmlns:xlink="http://www.w3.org/1999/xlink"><fileSec><fileGrp>` +
		section.String() + `</fileGrp></fileSec><structMap TYPE="PHYSICAL"><div>` + divisions.String() + `</div></structMap></mets>`
	return described
}

func TestEveryPublicBagGetsItsVerdict(t *testing.T) {
	t.Parallel()
	d := use(t)
	container, run := d.container(t), runner(d.cli)
	for _, verdict := range []string{"valid", "invalid"} {
		bags, err := filepath.Glob(filepath.Join(testenv.Data(t, "bagit", verdict), "*", "data"))
		require.NoError(t, err)
		require.NotEmpty(t, bags)
		for _, payload := range bags {
			bag := filepath.Dir(payload)
			path := container + "/" + filepath.Base(bag)
			t.Run(verdict+"/"+filepath.Base(bag), func(t *testing.T) {
				if verdict == "valid" {
					assert.Equal(t, ingest.Bag, run.ingest(t, bag, path).Kind)
					assert.Equal(t, readTree(t, bag).unbagged(), readTree(t, run.export(t, path)))
					return
				}
				assert.Regexp(t, `bag.* not valid`, run(t, "ingest", bag, path).fails(t))
				kind, err := d.Client.Type(t.Context(), path)
				require.NoError(t, err)
				assert.Empty(t, kind)
			})
		}
	}
}

func TestABagIsMirroredAndComesOutAsABag(t *testing.T) {
	everyWay(t, func(t *testing.T, run runner, container string) {
		path := container + "/bag"
		v1 := tree{"same.txt": "never changes", "edited.txt": "draft", "gone.txt": "bye", "empty/": ""}.bagged(t)
		v1["bag-info.txt"] = "Source-Organization: A library\n"
		v2 := tree{"same.txt": "never changes", "edited.txt": "final", "new/100%.txt": "new"}.bagged(t)
		run.ingest(t, v1.write(t), path)

		spoilt := maps.Clone(v2)
		spoilt["data/edited.txt"] = "draft"
		delete(spoilt, "data/same.txt")
		complaint := run(t, "ingest", spoilt.write(t), path).fails(t)
		assert.Contains(t, complaint, "data/edited.txt")
		assert.Contains(t, complaint, "data/same.txt")

		second := run.ingest(t, v2.write(t), path)
		assert.Equal(t, []any{"v2", 4}, []any{second.Version, second.SentFiles}, "two tag files and two changes are sent")
		assert.False(t, run.ingest(t, v2.write(t), path).NewVersion)
		assert.Equal(t, v1.unbagged(), readTree(t, run.export(t, path, "--version", "v1")))

		bag := run.export(t, path, "--bag")
		report, err := bagit.CheckFS(t.Context(), os.DirFS(bag))
		require.NoError(t, err)
		assert.NoError(t, report.Err())
		assert.Contains(t, readTree(t, bag)["bagit.txt"], "BagIt-Version: 1.0")
		assert.Equal(t, v2.unbagged(), readTree(t, filepath.Join(bag, "data")))
		run(t, "export", path, bag, "--bag").succeeds(t)
		assert.Contains(t, run(t, "export", path, bag, "--bag", "--version", "v1").fails(t), "no part of this bag")

		// The new bag's payload holds the old one's tag files, and nothing of either may be lost.
		run.ingest(t, bag, container+"/again")
		again := slices.Collect(maps.Values(readTree(t, run.export(t, container+"/again"))))
		assert.ElementsMatch(t, slices.Collect(maps.Values(readTree(t, bag))), again)
		assert.False(t, run.ingest(t, bag, container+"/again").NewVersion)

		book := tree{"page": "one"}.withMETS("page")
		run.ingest(t, book.write(t), path)
		assert.False(t, run.ingest(t, book.write(t), path).NewVersion)
		book["metadata/bagit/bagit.txt"], book["metadata/bagit/manifest-md5.txt"] = v2["bagit.txt"], v2["manifest-md5.txt"]
		assert.Equal(t, book, readTree(t, run.export(t, path)), "tag files stay until another bag replaces them")
	})
}

func TestAFolderWithItsOwnMETSGoesInAsItIs(t *testing.T) {
	everyWay(t, func(t *testing.T, run runner, container string) {
		path := container + "/book"
		v1 := tree{"pages/1": "one", "pages/2": "two", "unlisted": "note", "gone": "bye", "empty/": ""}.withMETS("pages/1", "pages/2")
		v2 := tree{"pages/1": "one", "pages/3": "three", "unlisted": "note", "empty/": ""}.withMETS("pages/1", "pages/3")
		assert.Equal(t, ingest.OwnMETS, run.ingest(t, v1.write(t), path).Kind)
		assert.Contains(t, run(t, "ls", path+"/pages/1", "--json").succeeds(t), "text/x-page")

		lacking := maps.Clone(v1)
		delete(lacking, "pages/2")
		assert.Contains(t, run(t, "ingest", lacking.write(t), path).fails(t), "pages/2")

		assert.Equal(t, 2, run.ingest(t, v2.write(t), path).SentFiles)
		assert.Equal(t, v1, readTree(t, run.export(t, path, "--version", "v1")))
		assert.Equal(t, v2, readTree(t, run.export(t, path)))

		// A group can change from one kind to another, and back.
		assert.Equal(t, "v3", run.ingest(t, v2.write(t), path, "--plain").Version)
		assert.Equal(t, v2, run.objects(t, path, "v3"))
		managed := run.export(t, path)
		assert.NotContains(t, readTree(t, managed), "book.xml")
		assert.False(t, run.ingest(t, managed, path).NewVersion)
		run.ingest(t, managed, container+"/copy")
		assert.Equal(t, readTree(t, managed), readTree(t, run.export(t, container+"/copy")))
		run.ingest(t, v1.write(t), path)
		assert.Equal(t, v1, readTree(t, run.export(t, path)))
	})
}
