package mets_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/mets"
)

func TestPutReportsParentsAndSortsSiblings(t *testing.T) {
	e := fresh(t)
	assert.Equal(t, []mets.Item{
		{Path: "objects", IsDir: true, Change: mets.Unchanged, Implicit: true},
		{Path: "objects/c", IsDir: true, Change: mets.Added, Implicit: true},
		{Path: "objects/c/d", Change: mets.Added},
		{Path: "objects/B", Change: mets.Added},
	}, put(t, e, fileOf("objects/c/d", "1"), fileOf("objects/B", "2")))
	e = edit(t, written(t, e))
	put(t, e, fileOf("objects/a", "3"))
	source := written(t, e)
	files, folders := paths(read(t, source))
	assert.Equal(t, []string{"objects/a", "objects/B", "objects/c/d"}, files)
	assert.Equal(t, []string{"metadata", "objects", "objects/c"}, folders)
	for _, part := range []string{`<mets:dmdSec ID="DMD_PHYS_ROOT">`, `<mets:amdSec ID="ADM_objects">`, `xlink:href="objects/c/d"`, `LABEL="__ROOT"`} {
		assert.Contains(t, source, part)
	}
	requireValid(t, source)
}

func TestNewBytesDropWhatDescribedTheOld(t *testing.T) {
	e := edit(t, written(t, fresh(t, described("objects/a", "1"))))
	rescanned := fileOf("objects/a", "1")
	rescanned.Virus = &mets.VirusScan{Definitions: "27000", Time: created.Add(time.Hour)}
	put(t, e, fileOf("objects/a", "1"), rescanned)
	assert.False(t, e.Changed())

	assert.Equal(t, mets.Updated, put(t, e, fileOf("objects/a", "22"))[1].Change)
	f := read(t, written(t, e)).Files[0]
	assert.Equal(t, []any{digestOf("22"), int64(2)}, []any{f.Digest, f.Size})
	assert.Nil(t, f.Virus)
	assert.Zero(t, f.Format)
	assert.Empty(t, f.Exif)
	assert.Empty(t, f.Properties)
	requireValid(t, written(t, e))
}

func TestARefusedPutNamesEveryFileAndChangesNothing(t *testing.T) {
	source := written(t, fresh(t, fileOf("objects/a", "1")))
	e := edit(t, source)
	huge := fileOf("objects/huge", "1")
	huge.Exif = []mets.Field{{Label: "Thumbnail", Value: strings.Repeat("x", 5<<20)}}
	bad := []mets.File{
		fileOf("objects/a/b", "1"), fileOf("objects", "1"), fileOf("../up", "1"), fileOf("", "1"), huge,
		{Path: "objects/short", Digest: "abc"}, {Path: "objects/negative", Digest: digestOf(""), Size: -2},
	}
	_, err := e.Put(append(bad, fileOf("objects/good", "1")), nil)
	var refusal *fault.Error
	require.ErrorAs(t, err, &refusal)
	assert.Equal(t, fault.Invalid, refusal.Kind)
	require.Len(t, refusal.Items, len(bad))
	for i, f := range bad {
		assert.Equal(t, f.Path, refusal.Items[i].Path)
	}
	assert.Equal(t, fault.NotFound, fault.KindOf(e.SetAccessConditions("objects/none", []string{"Open"})))
	assert.Equal(t, fault.Invalid, fault.KindOf(e.SetAccessConditions("", []string{" "})))
	assert.Equal(t, fault.Invalid, fault.KindOf(e.SetRights("", "All rights reserved")))
	_, err = e.Remove("objects/a", "")
	assert.Equal(t, fault.Invalid, fault.KindOf(err))
	assert.Equal(t, source, written(t, e))
}

func TestRemoveLeavesNoTrace(t *testing.T) {
	source := written(t, fresh(t, fileOf("objects/keep", "1")))
	e := edit(t, source)
	put(t, e, described("objects/box/a", "2"))
	require.NoError(t, e.SetAccessConditions("objects/box/a", []string{"Closed"}))
	e = edit(t, written(t, e))
	items, err := e.Remove("objects/box", "objects/never")
	require.NoError(t, err)
	assert.Equal(t, []mets.Item{
		{Path: "objects/box/a", Change: mets.Removed, Implicit: true}, {Path: "objects/box", IsDir: true, Change: mets.Removed},
	}, items)
	assert.Equal(t, source, written(t, e))
}

func TestThirdPartyMETSIsNeverEdited(t *testing.T) {
	for _, name := range []string{"goobi-wellcome.xml", "eprints-4files.xml", "archivematica-virus.xml"} {
		_, err := mets.Edit(strings.NewReader(sample(t, name)))
		assert.Equal(t, fault.Invalid, fault.KindOf(err), name)
		assert.ErrorContains(t, err, "never rewritten")
	}
}

func TestLeedsMETSIsMendedOnlyWhenItChanges(t *testing.T) {
	for _, name := range []string{"managed-spaces.xml", "managed-virus-rfc120.xml"} {
		source := sample(t, name)
		before := read(t, source)
		e := edit(t, source)
		put(t, e, before.Files...)
		assert.Equal(t, source, written(t, e))

		put(t, e, described("objects/new", "1"), described(before.Files[0].Path, "2"))
		requireValid(t, written(t, e))
		after := byPath(read(t, written(t, e)))
		require.Len(t, after, len(before.Files)+1)
		assert.Equal(t, digestOf("2"), after[before.Files[0].Path].Digest)
		for _, want := range before.Files[1:] {
			got := after[want.Path]
			got.DivID, got.AdmID = want.DivID, want.AdmID
			assert.Equal(t, want, got)
		}
	}
}

func TestAnEditKeepsWhatItDoesNotKnow(t *testing.T) {
	source := written(t, fresh(t, fileOf("objects/a", "1"), fileOf("objects/b", "2")))
	additions := map[string]string{
		"<mets:metsHdr":         "<!-- a note --><?tool setting?>",
		"</mods:mods>":          `<mods:extension><z:x xmlns:z="urn:z" z:k='v'><![CDATA[<raw>]]>&#233;</z:x></mods:extension>`,
		"</premis:object>":      "<premis:storage><premis:storageMedium>tape</premis:storageMedium></premis:storage>",
		"</mets:amdSec>":        `<!-- kept -->`,
		"<mets:fileSec>":        `<mets:amdSec ID="OWN"><mets:sourceMD ID="SOURCE"><mets:mdRef LOCTYPE="URL" MDTYPE="EAD"/></mets:sourceMD></mets:amdSec>`,
		`MIMETYPE="text/plain"`: `OWNERID="shelf 4" `,
	}
	for before, added := range additions {
		source = strings.ReplaceAll(source, before, added+before)
	}
	e := edit(t, source)
	put(t, e, described("objects/a", "3"), described("objects/b", "2"))
	require.NoError(t, e.SetTitle("Another"))
	require.NoError(t, e.SetAccessConditions("", []string{"Closed"}))
	for _, added := range additions {
		assert.Equal(t, strings.Count(source, added), strings.Count(written(t, e), added), added)
	}
	requireValid(t, written(t, e))
}

func TestRemovingAFileUnlinksItFromTheLogicalStructure(t *testing.T) {
	source := written(t, fresh(t, fileOf("a", "1"), fileOf("b", "2")))
	e := edit(t, strings.Replace(source, "</mets:mets>", `<mets:structMap TYPE="LOGICAL"><mets:div ID="L"><mets:fptr FILEID="FILE_a"/>`+
		`<mets:fptr FILEID="FILE_b"/></mets:div></mets:structMap><mets:structLink><mets:smLink xlink:from="L" xlink:to="PHYS_a"/></mets:structLink></mets:mets>`, 1))
	_, err := e.Remove("a")
	require.NoError(t, err)
	assert.Equal(t, []string{"b"}, read(t, written(t, e)).Ranges[0].Files)
	assert.NotContains(t, written(t, e), "PHYS_a")
	requireValid(t, written(t, e))
}

func TestASharedDescriptionIsCopiedBeforeItChanges(t *testing.T) {
	e := fresh(t, fileOf("a", "1"), fileOf("b", "2"))
	require.NoError(t, e.SetAccessConditions("a", []string{"Closed"}))
	require.NoError(t, e.SetRights("a", "urn:rights"))
	var edited []string
	for name, form := range forms(t, strings.Replace(written(t, e), `ID="PHYS_b"`, `ID="PHYS_b" DMDID="DMD_a"`, 1)) {
		e := edit(t, form)
		require.NoError(t, e.SetAccessConditions("a", []string{"Open"}))
		files := byPath(read(t, written(t, e)))
		assert.Equal(t, mets.Access{Conditions: []string{"Open"}, Rights: "urn:rights"}, files["a"].Effective, name)
		assert.Equal(t, mets.Access{Conditions: []string{"Closed"}, Rights: "urn:rights"}, files["b"].Effective, name)
		edited = append(edited, written(t, e))
	}
	requireValid(t, edited...)
}
