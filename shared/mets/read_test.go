package mets_test

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/mets"
)

// foreign wraps sections in a third-party METS.
func foreign(sections ...string) string {
	return `<mets xmlns="http://www.loc.gov/METS/" xmlns:x="http://www.w3.org/1999/xlink" xmlns:m="http://www.loc.gov/mods/v3"` +
		` xmlns:p="http://www.loc.gov/premis/v3">` + strings.Join(sections, "") + "</mets>"
}

// fileSec lists hrefs under the IDs F0, F1 and so on.
func fileSec(hrefs ...string) string {
	var files strings.Builder
	for i, href := range hrefs {
		fmt.Fprintf(&files, `<file ID="F%d"><FLocat LOCTYPE="URL" x:href="%s"/></file>`, i, href)
	}
	return "<fileSec><fileGrp>" + files.String() + "</fileGrp></fileSec>"
}

func listing(hrefs ...string) string {
	var divs strings.Builder
	for i := range hrefs {
		fmt.Fprintf(&divs, `<div><fptr FILEID="F%d"/></div>`, i)
	}
	return fileSec(hrefs...) + "<structMap><div>" + divs.String() + "</div></structMap>"
}

func condition(id string, values ...string) string {
	return `<dmdSec ID="` + id + `"><mdWrap><xmlData><m:mods><m:accessCondition type="status">` +
		strings.Join(values, `</m:accessCondition><m:accessCondition type="status">`) + "</m:accessCondition></m:mods></xmlData></mdWrap></dmdSec>"
}

func TestGoobiGivesPagesInOrderWithRanges(t *testing.T) {
	doc := read(t, sample(t, "goobi-wellcome.xml"))
	assert.False(t, doc.Managed)
	assert.Equal(t, "[Report 1960] /", doc.Title)
	assert.Contains(t, doc.Metadata, mets.Field{Label: "Date", Value: "1960"})
	require.Len(t, doc.Files, 64)
	for page := range 32 {
		image, text := doc.Files[2*page], doc.Files[2*page+1]
		assert.Equal(t, fmt.Sprintf("objects/b29356350_%04d.jp2", page+1), image.Path)
		assert.Equal(t, []any{image.DivID, "ALTO", int64(mets.UnknownSize)}, []any{text.DivID, text.Use, text.Size})
		assert.Equal(t, mets.Access{Conditions: []string{"Open"}, Rights: "CC-BY"}, image.Effective)
	}
	first := doc.Files[0]
	assert.Equal(t, []any{"image/jp2", int64(1348420), "x-fmt/392"}, []any{first.ContentType, first.Size, first.Format.PronomKey})
	assert.Contains(t, first.Properties, mets.Field{Label: "ImageWidth", Value: "2513"})
	// The sample calls 40 digits a SHA-256.
	assert.Empty(t, first.Digest)
	assert.Len(t, first.BadDigest, 40)
	assert.Len(t, doc.Warnings, 32)
	require.Len(t, doc.Ranges, 1)
	require.Len(t, doc.Ranges[0].Ranges, 3)
	cover := doc.Ranges[0].Ranges[0]
	assert.Equal(t, []any{"Cover", []string{"objects/b29356350_0001.jp2", "alto/b29356350_0001.xml"}}, []any{cover.Type, cover.Files})
}

func TestEPrintsGivesDigestsAndDescription(t *testing.T) {
	doc := read(t, sample(t, "eprints-4files.xml"))
	files, folders := paths(doc)
	assert.Equal(t, []string{"objects/372705s_001.jpg", "objects/372705s_002.jpg", "objects/372705s_003.jpg", "objects/372705s_004.jpg"}, files)
	assert.Equal(t, []string{"objects"}, folders)
	assert.Equal(t, []string{"EPrints 3.3.15", "[Example title]"}, []string{doc.Agent, doc.Title})
	f := doc.Files[1]
	assert.Equal(t, []any{"a321d0fc85bd0a760ca767a883e742632ca7c560d09bdf55200571ab44c43850", int64(817982), "image/jpeg"}, []any{f.Digest, f.Size, f.ContentType})
}

func TestArchivematicaGivesDigestsTypesAndScans(t *testing.T) {
	doc := read(t, sample(t, "archivematica-virus.xml"))
	require.Len(t, doc.Files, 4)
	slides, table := doc.Files[0], doc.Files[1]
	assert.Equal(t, "6550acad79f23bbc59d8a8cd52470c505da67757feea2d52cca2d16a0de6d9ca", slides.Digest)
	assert.Equal(t, []string{"application/vnd.ms-powerpoint", "fmt/126", "original"}, []string{slides.ContentType, slides.Format.PronomKey, slides.Use})
	assert.Nil(t, slides.Virus, "it has no scan, so it must not look clean")
	require.NotNil(t, table.Virus)
	assert.False(t, table.Virus.Infected)
	assert.Contains(t, table.Virus.Definitions, "ClamAV 1.2.2")
	assert.Equal(t, "text/xml", doc.Files[3].ContentType)
}

func TestLeedsIDsWithSpacesAreFollowed(t *testing.T) {
	doc := read(t, sample(t, "managed-spaces.xml"))
	assert.True(t, doc.Managed)
	assert.Empty(t, doc.Warnings)
	files := byPath(doc)
	assert.Equal(t, int64(54321), files["objects/my file.pdf"].Size)
	assert.Equal(t, int64(12345), files["objects/my great file.pdf"].Size)
	assert.Equal(t, int64(99999), files["objects/my folder/my document.pdf"].Size)
}

func TestPagesFollowOrderAndRangesRestrictThem(t *testing.T) {
	doc := read(t, foreign(condition("BOOK", "Open"), condition("SECRET", "Closed"), condition("PAGE", "Staff"), fileSec("c", "a", "b"),
		`<structMap TYPE="LOGICAL"><div ID="L0" DMDID="BOOK"><div ID="L1" LABEL="One"/><div ID="L2" DMDID="SECRET"/></div></structMap>`,
		`<structMap TYPE="physical"><div ID="P"><div ID="P3" ORDER="10" DMDID="PAGE"><fptr FILEID="F0"/></div>`,
		`<div ID="P1" ORDER="1"><fptr FILEID="F1"/></div><div ID="P2" ORDER="2"><fptr><area FILEID="F2"/></fptr></div></div></structMap>`,
		`<structLink><smLink x:from="L0" x:to="P"/><smLink x:from="L1" x:to="P1"/><smLink x:from="L1" x:to="P2"/>`,
		`<smLink x:from="L2" x:to="P2"/><smLink x:from="L2" x:to="P3"/></structLink>`))
	files, _ := paths(doc)
	require.Equal(t, []string{"a", "b", "c"}, files)
	assert.Equal(t, []string{"a", "b"}, doc.Ranges[0].Ranges[0].Files)
	assert.True(t, doc.Files[0].Effective.Open())
	assert.Equal(t, []string{"Open", "Closed"}, doc.Files[1].Effective.Conditions, "a page that two ranges share")
	assert.False(t, doc.Files[1].Effective.Open())
	assert.Equal(t, []string{"Staff"}, doc.Files[2].Effective.Conditions)
}

func TestPREMISRightsAndUnfinishedScans(t *testing.T) {
	doc := read(t, foreign(`<amdSec ID="A"><rightsMD ID="R"><p:rightsGranted><p:act>Disseminate</p:act><p:restriction>Disallow</p:restriction></p:rightsGranted></rightsMD>`,
		`<digiprovMD ID="E"><p:event><p:eventType>virus check</p:eventType><p:eventOutcomeInformation><p:eventOutcome>Error</p:eventOutcome>`,
		`</p:eventOutcomeInformation></p:event></digiprovMD></amdSec>`,
		strings.Replace(listing("a"), `ID="F0"`, `ID="F0" ADMID="A" CHECKSUMTYPE="SHA-256" CHECKSUM="`+strings.ToUpper(digestOf("a"))+`"`, 1)))
	require.Len(t, doc.Files, 1)
	assert.Equal(t, []string{"Disallow"}, doc.Files[0].Effective.Conditions)
	assert.Nil(t, doc.Files[0].Virus)
	assert.Equal(t, digestOf("a"), doc.Files[0].Digest)
}

func TestHrefsOutsideTheRootAreNotFollowed(t *testing.T) {
	outside := []string{"../up", "a/../../up", "/abs", "https://example.org/a", "file:///a", `C:\a`, `..\up`}
	doc := read(t, foreign(listing(append(outside, "./objects/a")...)))
	files, _ := paths(doc)
	assert.Equal(t, []string{"objects/a"}, files)
	assert.Len(t, doc.Unfollowed, len(outside))
}

func TestHrefsAreMatchedToFilesThatExist(t *testing.T) {
	exist := map[string]bool{"a b": true, "c%20d": true, "c d": true, "e/f": true, "cafe\u0301": true, "g h": true}
	doc, err := mets.ReadAgainst(strings.NewReader(foreign(listing("a%20b", "c%20d", `e\f`, "caf\u00e9", "g%20h", "g h", "gone%21"))),
		func(path string) bool { return exist[path] })
	require.NoError(t, err)
	files, _ := paths(doc)
	assert.Equal(t, []string{"a b", "c%20d", "e/f", "cafe\u0301", "g%20h", "g h", "gone%21"}, files)
}

func TestAPointerToNothingIsAWarning(t *testing.T) {
	doc := read(t, foreign(`<structMap><div><fptr FILEID="LOST"/></div></structMap>`))
	require.Len(t, doc.Warnings, 1)
	assert.Contains(t, doc.Warnings[0].Message, "LOST")
}

func TestRecogniseGoesByContent(t *testing.T) {
	whole := foreign(listing("a"))
	for head, want := range map[string]bool{
		whole: true, whole[:len(whole)-30]: true, "\ufeff<!-- note --><mets-objects>" + whole: true,
		"": false, "mets": false, "<mets/>": false, "<alto>" + whole + "</alto>": false, "<!-- " + whole + " --><a/>": false,
	} {
		assert.Equal(t, want, mets.Recognise([]byte(head)), head)
	}
	assert.Equal(t, []string{"mets.xml", "METS.XML", "METS.123.xml", "a.xml"},
		mets.Candidates([]string{"a.xml", "mets.txt", "METS.123.xml", "METS.XML", "mets.xml"}))
}

func TestBadDocumentsAreRefusedWithTheCause(t *testing.T) {
	many := make([]string, mets.MaxConditions+1)
	for i := range many {
		many[i] = fmt.Sprint(i)
	}
	for _, c := range []struct {
		source string
		kind   fault.Kind
		want   string
	}{
		{"", fault.Unprocessable, "empty"},
		{"<html/>", fault.Unprocessable, "not METS"},
		{strings.TrimSuffix(foreign("\n<fileSec/>"), "</mets>"), fault.Unprocessable, "line 2: the file ends inside <mets>"},
		{foreign("caf\xe9"), fault.Unprocessable, "0xE9 is not UTF-8"},
		{`<?xml version="1.0" encoding="klingon"?>` + foreign(), fault.Unprocessable, `"klingon"`},
		{"<mets-objects>" + foreign() + foreign() + "</mets-objects>", fault.Unprocessable, "more than one"},
		{`<!DOCTYPE mets [<!ENTITY e SYSTEM "absent.txt">]>` + foreign("&e;"), fault.Unprocessable, "entities are never resolved"},
		{foreign(strings.Repeat("<div>", mets.MaxDepth)), fault.TooLarge, "levels of nesting"},
		{foreign(condition("D", many...)), fault.TooLarge, "access conditions"},
	} {
		_, err := mets.Read(strings.NewReader(c.source))
		assert.ErrorContains(t, err, c.want)
		assert.Equal(t, c.kind, fault.KindOf(err), c.want)
	}
}

func TestAFailedReadIsNotBlamedOnTheDocument(t *testing.T) {
	broken := errors.New("connection lost")
	source := written(t, fresh(t))
	for _, cut := range []int{0, 2, 100, len(source) - 1, len(source)} {
		input := func() io.Reader { return io.MultiReader(strings.NewReader(source[:cut]), iotest.ErrReader(broken)) }
		_, err := mets.Read(input())
		assert.ErrorIs(t, err, broken, cut)
		_, err = mets.Edit(input())
		assert.ErrorIs(t, err, broken, cut)
	}
}
