package fcrepo

import (
	"fmt"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// Literals maps predicates to text. Where there are several values, it has the first.
type Literals map[string]string

// literalTriple matches up to the quote that opens a literal object.
var literalTriple = regexp.MustCompile(`^\s*<([^>]*)>\s*<([^>]*)>\s*"`)

// ParseLiterals reads N-Triples, and returns the literals whose subject is the given IRI,
// with or without percent-encoding. Every other line is passed over.
func ParseLiterals(data []byte, subject string) (Literals, error) {
	literals := Literals{}
	for line := range strings.Lines(string(data)) {
		quote := strings.IndexByte(line, '"')
		match := literalTriple.FindStringSubmatch(line[:quote+1])
		if match == nil || !sameSubject(match[1], subject) {
			continue
		}
		text, err := unquote(line[quote+1:])
		if err != nil {
			return nil, fmt.Errorf("the value of %.200s %w", match[2], err)
		}
		if _, ok := literals[match[2]]; !ok {
			literals[match[2]] = text
		}
	}
	return literals, nil
}

func sameSubject(iri, subject string) bool {
	if strings.Contains(iri, `\`) {
		iri, _ = unquote(iri + `"`) // one that is malformed matches nothing
	}
	iri = strings.TrimSuffix(iri, "/")
	decoded, err := url.PathUnescape(iri)
	return iri == subject || err == nil && decoded == subject
}

// unquote reads up to the quote that closes a literal.
func unquote(rest string) (string, error) {
	var b strings.Builder
	for {
		i := strings.IndexAny(rest, `"\`)
		if i < 0 {
			return "", fmt.Errorf("has no closing quote: %.40q", rest)
		}
		b.WriteString(rest[:i])
		if rest = rest[i:]; rest[0] == '"' {
			return strings.ToValidUTF8(b.String(), "\ufffd"), nil
		}
		r, width := unescape(rest)
		if width == 0 {
			return "", fmt.Errorf("has a malformed escape: %.10q", rest)
		}
		// Java writes a character past U+FFFF as two escapes.
		if low, more := unescape(rest[width:]); utf16.DecodeRune(r, low) != utf8.RuneError {
			r, width = utf16.DecodeRune(r, low), width+more
		}
		b.WriteRune(r)
		rest = rest[width:]
	}
}

// unescape reads the escape that text starts with. The width is 0 if there is none.
func unescape(text string) (r rune, width int) {
	if len(text) < 2 || text[0] != '\\' {
		return 0, 0
	}
	if i := strings.IndexByte(`tbnrf"'\`, text[1]); i >= 0 {
		return rune("\t\b\n\r\f\"'\\"[i]), 2
	}
	switch text[1] {
	case 'u':
		width = len(`\uXXXX`)
	case 'U':
		width = len(`\UXXXXXXXX`)
	}
	if width == 0 || len(text) < width {
		return 0, 0
	}
	code, err := strconv.ParseUint(text[2:width], 16, 31)
	if err != nil {
		return 0, 0
	}
	return rune(code), width
}

// Quote writes text as a literal that means the same in Turtle, N-Triples and SPARQL.
func Quote(text string) string {
	var b strings.Builder
	b.WriteByte('"')
	var last rune
	for _, r := range text {
		switch i := strings.IndexRune("\"\\\n\r\t", r); {
		case i >= 0:
			b.Write([]byte{'\\', `"\nrt`[i]})
		// SPARQL expands \uXXXX before it parses, even after a backslash, so the
		// text's own backslash must never be followed by a bare "u".
		case r < ' ', r == 0x7f, last == '\\' && (r == 'u' || r == 'U'):
			fmt.Fprintf(&b, `\u%04X`, r)
		default:
			b.WriteRune(r)
		}
		last = r
	}
	b.WriteByte('"')
	return b.String()
}
