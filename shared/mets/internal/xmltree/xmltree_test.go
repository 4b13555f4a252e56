package xmltree_test

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/mets/internal/xmltree"
)

const busy = `<?xml version="1.0"?><!DOCTYPE a [<!-- > --><!ELEMENT a ANY>]><!-- c --><a xmlns="urn:a" xmlns:p='urn:p' k="&lt;&#x41;">` +
	"é\r\n" + `<p:b p:k="日本"/><![CDATA[<&]]><?pi x?><c xmlns="">&amp;&#13;</c></a>` + "\n"

// outline lists each element's namespace and name, and then all the text.
func outline(doc *xmltree.Node) []string {
	var parts []string
	doc.Kids[0].Walk(func(n *xmltree.Node) bool {
		parts = append(parts, n.Space()+" "+n.Local())
		return true
	})
	return append(parts, doc.Kids[0].Text())
}

func standardOutline(source string) ([]string, error) {
	var parts []string
	var text strings.Builder
	for decoder, depth := xml.NewDecoder(strings.NewReader(source)), 0; ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return append(parts, text.String()), nil
		} else if err != nil {
			return nil, err
		}
		switch token := token.(type) {
		case xml.StartElement:
			parts, depth = append(parts, token.Name.Space+" "+token.Name.Local), depth+1
		case xml.EndElement:
			depth--
		case xml.CharData:
			if depth > 0 {
				text.Write(token)
			}
		}
	}
}

func TestATreeHoldsTheValuesAndTheSource(t *testing.T) {
	doc, err := xmltree.Parse(busy, xmltree.Hooks{})
	require.NoError(t, err)
	assert.Equal(t, []string{"urn:a a", "urn:p b", " c", "é\n<&&\r"}, outline(doc))
	assert.Equal(t, "<A", doc.Kids[0].Attr("k"))
	assert.Equal(t, busy, doc.Content())
}

func TestAWindowMayEndAnywhere(t *testing.T) {
	const window = 128 << 10
	declaration, rest, _ := strings.Cut(busy, "?>")
	for cut := range len(busy) {
		source := declaration + "?>" + strings.Repeat(" ", window-len(declaration)-2-cut) + rest
		doc, err := xmltree.Stream(strings.NewReader(source), xmltree.Hooks{})
		require.NoError(t, err, cut)
		require.Equal(t, source, doc.Content(), cut)
	}
}

func TestMalformedXMLIsRefused(t *testing.T) {
	for _, source := range []string{
		"", "x<a/>", "<a/>x", "<a/><b/>", "<a>", "<a></b>", "</a>", "<a b/>", "<a b=c/>", `<a b="1" b="2"/>`, `<a b="<"/>`, `<a b="1"c="2"/>`,
		"<p:a/>", "<1/>", "<a>&x;</a>", "<a>&#0;</a>", "<a>&</a>", "<a>]]></a>", "<a>\x01</a>", "<a>\xff</a>", "<a><!-- </a>", "<a><!DOCTYPE a></a>",
		"<![CDATA[x]]><a/>", "<a/>&#32;", `<a xmlns:p=""><p:b/></a>`, "<a:b:c xmlns:a='u'/>",
	} {
		_, err := xmltree.Parse(source, xmltree.Hooks{})
		assert.Equal(t, fault.Unprocessable, fault.KindOf(err), "%q: %v", source, err)
	}
}

type endless struct{ read int }

func (e *endless) Read(p []byte) (int, error) {
	clear(p)
	e.read += len(p)
	return len(p), nil
}

func TestLimitsStopTheReading(t *testing.T) {
	var attrs strings.Builder
	for i := range xmltree.MaxAttrs + 1 {
		fmt.Fprintf(&attrs, ` a%d=""`, i)
	}
	for start, want := range map[string]string{
		strings.Repeat("<a>", xmltree.MaxDepth+1): "nesting", "<a" + attrs.String(): "attributes", "<a>": "run of text",
	} {
		rest := &endless{}
		_, err := xmltree.Stream(io.MultiReader(strings.NewReader(start), rest), xmltree.Hooks{})
		assert.Equal(t, fault.TooLarge, fault.KindOf(err))
		assert.ErrorContains(t, err, want)
		assert.LessOrEqual(t, rest.read, 2*xmltree.MaxToken)
	}
}

// FuzzParse holds that what is accepted can be written and parsed again, and
// means what it means to encoding/xml.
func FuzzParse(f *testing.F) {
	f.Add(busy)
	f.Add(`<a><b c='d' ></b ><e/></a>`)
	f.Fuzz(func(t *testing.T, source string) {
		doc, err := xmltree.Parse(source, xmltree.Hooks{})
		_, streamErr := xmltree.Stream(strings.NewReader(source), xmltree.Hooks{})
		require.Equal(t, err == nil, streamErr == nil)
		if err != nil {
			return
		}
		again, err := xmltree.Parse(doc.Content(), xmltree.Hooks{})
		require.NoError(t, err)
		got := outline(doc)
		require.Equal(t, got, outline(again))
		// encoding/xml keeps white space in attributes, and ends a DOCTYPE by other rules.
		if want, err := standardOutline(source); err == nil && !strings.Contains(source, "<!DOCTYPE") {
			require.Equal(t, want[len(want)-1], got[len(got)-1])
			require.Equal(t, strings.Fields(strings.Join(want, " ")), strings.Fields(strings.Join(got, " ")))
		}
	})
}
