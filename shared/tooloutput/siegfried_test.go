package tooloutput

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	sampleCSV = "filename,filesize,modified,errors,sha256,namespace,id,format,version,mime,basis,warning\n" +
		"/home/a/objects/café.tif,1200,2024-01-01T00:00:00Z,," + digestA + ",pronom,fmt/353,Tagged Image File Format,1.10,image/tiff,\"byte match at 0, 4\",\n" +
		"/home/a/objects/b,1200,2024-01-01T00:00:00Z,," + digestB + ",pronom,UNKNOWN,,,,,no match\n"
	sampleYAML = `---
siegfried   : 1.11.0
scandate    : 2024-03-14T13:00:00+01:00
---
filename : '/home/a/objects/café.tif'
filesize : 1200
errors   :
sha256   : ` + digestA + `
matches  :
  - ns      : 'pronom'
    id      : 'fmt/353'
    format  : 'Tagged Image File Format'
    version : 1.10
    mime    : 'image/tiff'
---
filename : '/home/a/objects/b'
filesize : 1200
sha256   : ` + digestB + `
matches  :
  - ns      : 'pronom'
    id      : 'UNKNOWN'
    format  :
    warning : 'no match'
`
	sampleFiles = sized(1200, "objects/café.tif", "objects/b")
)

func TestSiegfriedHoweverItIsSaved(t *testing.T) {
	header, rows, _ := strings.Cut(sampleCSV, "\n")
	for path, sample := range map[string]string{csvReport: sampleCSV, FormatReport: sampleYAML} {
		variants := resaved(t, sample)
		variants["plain"], variants["twice"] = sample, sample+sample
		variants["upper-case digest"] = strings.ReplaceAll(sample, digestA, strings.ToUpper(digestA))
		variants["Windows"] = strings.ReplaceAll(sample, "/home/a/objects/", `D:\a\objects\`)
		variants["DOS end"] = sample + "\x1a"
		if path == csvReport {
			variants["semicolons"] = "sep=;\n" + strings.ReplaceAll(sample, ",", ";")
			variants["tabs"] = strings.ReplaceAll(sample, ",", "\t")
			variants["spaces"] = strings.ReplaceAll(sample, ",", ", ")
			variants["padded"] = strings.NewReplacer(`",`, `", `, ",", " , ").Replace(sample)
			variants["title"] = "Box 1,,\n\n" + strings.ToUpper(header) + "\n,,,\n" + rows
			variants["exponent"] = strings.ReplaceAll(sample, ",1200,", ",1.2E+03,")
			variants["grouped digits"] = strings.ReplaceAll(sample, ",1200,", `,"1,200.00",`)
		}
		for name, content := range variants {
			t.Run(path+" "+name, func(t *testing.T) {
				result := reports{path: content}.read(t, sampleFiles...)
				assert.Empty(t, result.Warnings)
				origin := Origin{SourceSiegfried, uploaded, path}
				for file, want := range map[string]Format{
					"objects/café.tif": {Origin: origin, Digest: digestA, PronomKey: "fmt/353", FormatName: "Tagged Image File Format", Version: "1.10", ContentType: "image/tiff"},
					"objects/b":        {Origin: origin, Digest: digestB, Note: "no match"},
				} {
					require.Len(t, result.Files[file].Formats, 1)
					got := result.Files[file].Formats[0]
					want.Size, want.Location = new(int64(1200)), got.Location
					assert.Equal(t, want, got)
				}
			})
		}
	}
}

func TestSeveralIdentifiersAndMatches(t *testing.T) {
	md5 := strings.Repeat("c", 32)
	result := reports{csvReport: "filename,filesize,md5,namespace,id,format,mime,warning,namespace,id,format,version,mime,warning\n" +
		"objects/a,1," + md5 + `,tika,text/xml,XML,text/xml,,pronom,fmt/101,Extensible Markup Language,1.0,"application/xml, text/xml",` + "\n" +
		"objects/a,1," + md5 + ",,,,,,pronom,fmt/121,Other,,,\n" +
		"objects/b,1,,tika,image/x-odd,Odd,image/x-odd,,pronom,UNKNOWN,,,,no match; possibilities are fmt/1\n",
	}.read(t, sized(1, "objects/a", "objects/b")...)
	a, b := result.Files["objects/a"].Formats[0], result.Files["objects/b"].Formats[0]
	assert.Equal(t, []string{"fmt/101", "Extensible Markup Language", "application/xml", "also matches fmt/121", ""}, []string{a.PronomKey, a.FormatName, a.ContentType, a.Note, a.Digest})
	assert.Equal(t, map[string]string{"md5": md5}, a.OtherDigests)
	assert.Equal(t, []string{"", "Odd", "image/x-odd"}, []string{b.PronomKey, b.FormatName, b.ContentType})
}

func TestArchiveMembersAreNotFiles(t *testing.T) {
	result := reports{csvReport: "filename,filesize,id\n/x/objects/a.zip,1,x-fmt/263\n/x/objects/a.zip#old/objects/b,5,fmt/1\n" +
		"/x/objects/a.zip#c,5,fmt/2\n/x/objects/a.zip#c,1,fmt/3\n/x/objects/a.zip#d,5,fmt/4\n",
	}.read(t, sized(1, "objects/a.zip", "objects/b", "objects/a.zip#c")...)
	assert.Empty(t, result.Warnings)
	assert.NotContains(t, result.Files, "objects/b")
	assert.Equal(t, "fmt/3", result.Files["objects/a.zip#c"].Formats[0].PronomKey)
}

func TestAFaultCostsOnlyItsOwnEntry(t *testing.T) {
	for _, c := range []struct{ path, content, warning string }{
		{FormatReport, strings.Replace(sampleYAML, "café", "it's", 1), "line 5 is not valid YAML"},
		{csvReport, strings.Replace(sampleCSV, "café", "one,two", 1), "line 2 does not fit"},
		{csvReport, strings.Replace(sampleCSV, "café", `5" disk`, 1), "line 2 is not valid CSV"},
		{csvReport, sampleCSV + "/home/a/objects/café.tif,1200,,,,pronom,fmt/35", "line 4 does not fit"},
		{csvReport, strings.Replace(sampleCSV, "café", "gone", 1), "not in the deposit"},
		{csvReport, strings.Replace(sampleCSV, digestA, "1.2E+63", 1), "which is not one"},
		{csvReport, strings.Replace(sampleCSV, "1200", "1E+03", 1), "not a whole number"},
	} {
		result := reports{c.path: c.content}.read(t, sampleFiles...)
		require.Len(t, result.Warnings, 1, c.warning)
		assert.Contains(t, result.Warnings[0].Message, c.warning)
		assert.Equal(t, digestB, result.Files["objects/b"].Formats[0].Digest)
	}
}
