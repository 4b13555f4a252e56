package mets_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/muniment-archive/muniment/shared/mets"
)

func renamePrefixes(source string, pairs ...string) string {
	var all []string
	for i := 0; i < len(pairs); i += 2 {
		old, use, declare := pairs[i], pairs[i+1]+":", "xmlns:"+pairs[i+1]+"="
		if pairs[i+1] == "" {
			use, declare = "", "xmlns="
		}
		all = append(all, "xmlns:"+old+"=", declare, old+":", use)
	}
	return strings.NewReplacer(all...).Replace(source)
}

// forms returns a document of ours as other tools would save it.
func forms(t require.TestingT, source string) map[string]string {
	encoded := func(name string, e encoding.Encoding) string {
		out, err := e.NewEncoder().String(strings.Replace(source, "UTF-8", name, 1))
		require.NoError(t, err)
		return out
	}
	_, bare, _ := strings.Cut(source, "\n")
	return map[string]string{
		"as written":        source,
		"marked":            "\ufeff" + source,
		"no declaration":    bare,
		"doctype":           `<!DOCTYPE mets SYSTEM "absent.dtd">` + bare,
		"CRLF":              strings.ReplaceAll(source, "\n", "\r\n"),
		"indented":          regexp.MustCompile(`><([^/])`).ReplaceAllString(source, ">\n  <$1"),
		"single quotes":     strings.ReplaceAll(source, `"`, "'"),
		"Latin-1":           encoded("ISO-8859-1", charmap.ISO8859_1),
		"Windows-1252":      encoded("windows-1252", charmap.Windows1252),
		"UTF-16LE":          encoded("UTF-16", unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16BE unmarked": encoded("UTF-16BE", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"UTF-32":            encoded("UTF-32", utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
		"mistaken UTF-16":   strings.Replace(source, "UTF-8", "utf-16", 1),
		"other prefixes":    renamePrefixes(source, "mets", "a", "premis", "b", "mods", "c", "xlink", "d", "xsi", "e"),
		"default namespace": renamePrefixes(source, "mets", ""),
		"swapped prefixes":  renamePrefixes(source, "mets", "premis", "premis", "mods", "mods", "mets"),
		"xlink for METS":    renamePrefixes(source, "mets", "xlink", "xlink", "mets"),
	}
}

func described(path, content string) mets.File {
	f := fileOf(path, content)
	f.Format = mets.Format{Name: "Plain Text", Version: "1", PronomKey: "x-fmt/111"}
	f.Exif = []mets.Field{{Label: "Image Width", Value: content}}
	f.Virus = &mets.VirusScan{Definitions: "27000", Time: created}
	return f
}

func TestEveryFormReadsAndEditsAlike(t *testing.T) {
	first := fresh(t, described("objects/café.txt", "1"), fileOf("objects/old/b.txt", "2"))
	require.NoError(t, first.SetAccessConditions("objects", []string{"Staff"}))
	source := written(t, first)
	change := func(e *mets.Editor) string {
		put(t, e, described("objects/café.txt", "3"), described("objects/日本/100%", "4"))
		_, err := e.Remove("objects/old")
		require.NoError(t, err)
		require.NoError(t, e.SetRights("objects/café.txt", "https://example.org/rights"))
		require.NoError(t, e.SetTitle("Müller"))
		return written(t, e)
	}
	before, after := read(t, source), read(t, change(edit(t, source)))
	var edited []string
	for name, form := range forms(t, source) {
		t.Run(name, func(t *testing.T) {
			assert.True(t, mets.Recognise([]byte(form)))
			assert.Equal(t, before, read(t, form))
			e := edit(t, form)
			put(t, e, described("objects/café.txt", "1"))
			assert.Equal(t, form, written(t, e), "an edit that changes nothing")
			edited = append(edited, change(e))
			assert.Equal(t, after, read(t, edited[len(edited)-1]))
		})
	}
	requireValid(t, edited...)
}
