package fcrepo

import (
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const sample = "# a comment with a \"quote\r\n\r\n" +
	`<info:fedora/a%20b> <p:encoded> "one" .` + "\r\n" +
	`<info:fedora/a\u0020b> <p:escaped> "caf\u00E9 \U0001F642 \uD83D\uDE42 \"q\" \\u0041\t" .` + "\n" +
	`  <info:fedora/a%20b>	<p:typed>	"two"^^<http://www.w3.org/2001/XMLSchema#string> .` + "\n" +
	`<info:fedora/a%20b> <p:typed> "zwei"@de .` + "\n" +
	`<info:fedora/a%20b> <p:link> <info:fedora/c> .` + "\n" +
	`<info:fedora/a%20b#part> <p:part> "no" .` + "\n" +
	`_:blank <p:blank> "no" .`

func TestParseLiterals(t *testing.T) {
	got, err := ParseLiterals([]byte(sample), "info:fedora/a b")
	require.NoError(t, err)
	assert.Equal(t, Literals{"p:encoded": "one", "p:escaped": "café 🙂 🙂 \"q\" \\u0041\t", "p:typed": "two"}, got)

	for _, object := range []string{`"open`, `"\x"`, `"\u12"`, `"\u+123"`, `"\`} {
		_, err := ParseLiterals([]byte("<s> <p:name> "+object), "s")
		assert.ErrorContains(t, err, "p:name", object)
	}
}

func FuzzParseLiterals(f *testing.F) {
	f.Add([]byte(sample), "info:fedora/a b")
	f.Fuzz(func(t *testing.T, data []byte, subject string) {
		literals, _ := ParseLiterals(data, subject)
		for _, text := range literals {
			require.True(t, utf8.ValidString(text))
		}
	})
}

func FuzzQuote(f *testing.F) {
	f.Add("\\u0022 \\\\U\" .\n<s> <q> \"x\x00\x7f🙂")
	f.Fuzz(func(t *testing.T, text string) {
		if !utf8.ValidString(text) {
			return
		}
		got, err := ParseLiterals([]byte("<s> <p> "+Quote(text)+" .\n"), "s")
		require.NoError(t, err)
		require.Equal(t, Literals{"p": text}, got)
	})
}
