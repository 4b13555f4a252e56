package bagit

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
)

func TestManifestsAsToolsWriteThem(t *testing.T) {
	for _, manifest := range []string{
		"D data/x/a b\nD data/c", "D\tdata/x/a b\rD\tdata/c\r", "\r\nD *data/x/a b\r\n\r\nD *./data/c\r\n\x1a",
		"\xef\xbb\xbfD  ./data/x/a b\n  D  data/c\n", `D  data\x\a b` + "\n" + `D  .\data\c`,
	} {
		bag := newBag("1.0", "data/x/a b", "data/c")
		bag["manifest-md5.txt"] = strings.ReplaceAll(manifest, "D", strings.ToUpper(contentMD5))
		assert.Equal(t, Report{}, bag.check(t), "%q", manifest)
	}
}

func TestDeclaredEncodings(t *testing.T) {
	for _, c := range []struct {
		declared, path string
		charset        encoding.Encoding
	}{
		{"iso-8859-1", "data/café", charmap.ISO8859_1},
		{"cp1252", "data/5 €", charmap.Windows1252},
		{"Shift_JIS", "data/表", japanese.ShiftJIS},
		{"UTF-16", "data/🙂", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
		{"UTF-16BE", "data/🙂", unicode.UTF16(unicode.BigEndian, unicode.UseBOM)},
	} {
		bag := newBag("1.0", c.path)
		encoded, err := c.charset.NewEncoder().String(bag["manifest-md5.txt"])
		require.NoError(t, err)
		bag["bagit.txt"], bag["manifest-md5.txt"] = declaration("1.0", c.declared), encoded
		assert.Equal(t, Report{}, bag.check(t), c.declared)
	}
	bag := newBag("1.0", "data/café")
	bag["manifest-md5.txt"] = listing(contentMD5, "data/caf\xe9")
	assert.ErrorContains(t, bag.check(t).Err(), "not in the encoding that bagit.txt declares")
	bag["bagit.txt"] = declaration("1.0", "runes")
	assert.ErrorContains(t, bag.check(t).Err(), `unknown encoding "runes"`)
}

func TestPathsNeverEscape(t *testing.T) {
	for _, path := range []string{"../x", "/x", "data/../../x", "~/x", `C:\x`, `data\..\..\x`, "./", "bagit.txt"} {
		bag := newBag("0.97")
		bag["manifest-md5.txt"], bag["fetch.txt"] = listing(contentMD5, path), "https://example.org/x 1 "+path
		assert.Equal(t, []string{"malformed fetch.txt", "malformed manifest-md5.txt"}, summary(bag.check(t)), path)
	}
	bag := newBag("0.97")
	bag["tagmanifest-md5.txt"] = listing(contentMD5, "../x")
	assert.Equal(t, []string{"malformed tagmanifest-md5.txt"}, summary(bag.check(t)))
}

func TestMatchingPaths(t *testing.T) {
	for _, c := range []struct{ version, written, file, warning string }{
		{"1.0", "100%25", "100%", ""},
		{"1.0", "%2525%0a%0D", "%25\n\r", ""},
		{"1.0", "%7E%20", "%7E%20", ""},
		{"1.0", "100%25", "100%25", "percent-encoding"},
		{"0.97", "100%25", "100%25", ""},
		{"0.97", "a%0Ab", "a%0Ab", ""},
		{"0.97", "a%0Ab", "a\nb", ""},
		{"0.97", "100%25", "100%", "percent-encoding"},
		{"1.0", "caf\u00e9", "cafe\u0301", "Unicode normalisation"},
		{"1.0", "a ", "a ", ""},
		{"1.0", "a ", "a", "spaces"},
	} {
		bag := newBag(c.version, "data/"+c.file)
		bag["manifest-md5.txt"] = listing(contentMD5, "data/"+c.written)
		report := bag.check(t)
		assert.Empty(t, report.Findings, c)
		if c.warning == "" {
			assert.Empty(t, report.Warnings, c)
		} else if assert.Len(t, report.Warnings, 1, c) {
			assert.Contains(t, report.Warnings[0].Message, c.warning)
		}
	}
}

func TestOneFileNeverStandsInForTwo(t *testing.T) {
	for _, twin := range []string{"data/cafe\u0301", "data/CAF\u00c9", "data/caf\u00e9 "} {
		bag := newBag("0.97", twin, "data/caf\u00e9")
		delete(bag, twin)
		assert.Equal(t, []string{"missing " + twin}, summary(bag.check(t)))
	}
}
