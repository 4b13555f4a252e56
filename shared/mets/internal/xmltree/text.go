package xmltree

import (
	"fmt"
	"iter"
	"strconv"
	"strings"
	"unicode/utf8"
)

var (
	escaper = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", `"`, "&quot;",
		"\t", "&#9;", "\n", "&#10;", "\r", "&#13;")
	lineEnds   = strings.NewReplacer("\r\n", "\n", "\r", "\n")
	attrSpaces = strings.NewReplacer("\r\n", " ", "\r", " ", "\n", " ", "\t", " ")
	predefined = map[string]rune{"amp": '&', "lt": '<', "gt": '>', "quot": '"', "apos": '\''}
)

// Escape writes text for an element or a double-quoted attribute. Every
// character of it must pass IsChar.
func Escape(text string) string { return escaper.Replace(text) }

// IsChar reports whether XML 1.0 can hold r.
func IsChar(r rune) bool {
	if r < ' ' {
		return r == '\t' || r == '\n' || r == '\r'
	}
	return utf8.ValidRune(r) && r != 0xFFFE && r != 0xFFFF
}

func isSpace(c byte) bool { return c == ' ' || c == '\n' || c == '\t' || c == '\r' }

func skipSpace(s string, i int) int {
	for i < len(s) && isSpace(s[i]) {
		i++
	}
	return i
}

// checkChars returns what is wrong with the first character that XML cannot hold, and where.
func checkChars(s string) (problem string, at int) {
	for i := 0; i < len(s); i++ {
		if c := s[i]; c-' ' < 0x60 {
			continue
		}
		r, size := utf8.DecodeRuneInString(s[i:])
		if r == utf8.RuneError && size == 1 {
			return fmt.Sprintf("the byte 0x%02X is not UTF-8; save the file as UTF-8, or name its encoding in the XML declaration", s[i]), i
		}
		if !IsChar(r) {
			return fmt.Sprintf("XML cannot hold the character %U", r), i
		}
		i += size - 1
	}
	return "", 0
}

// reference reads the reference whose "&" came just before s.
func reference(s string) (r rune, rest string, ok bool) {
	name, rest, ended := strings.Cut(s, ";")
	digits, numeric := strings.CutPrefix(name, "#")
	if !numeric {
		r, ok = predefined[name]
		return r, rest, ok && ended
	}
	base := 10
	if hex, isHex := strings.CutPrefix(digits, "x"); isHex {
		digits, base = hex, 16
	}
	code, err := strconv.ParseUint(digits, base, 21)
	return rune(code), rest, ended && err == nil && IsChar(rune(code))
}

func checkReferences(s string) (problem string) {
	for {
		_, after, found := strings.Cut(s, "&")
		if !found {
			return ""
		}
		var ok bool
		if _, s, ok = reference(after); !ok {
			name, _, _ := strings.Cut(after, ";")
			return fmt.Sprintf(`%.30q is not one of XML's own references, and entities are never resolved; write the text itself, with "&amp;" for "&"`, "&"+name)
		}
	}
}

func expand(s string) string {
	if strings.IndexByte(s, '&') < 0 {
		return s
	}
	var out strings.Builder
	for {
		before, after, found := strings.Cut(s, "&")
		out.WriteString(before)
		if !found {
			return out.String()
		}
		var r rune
		r, s, _ = reference(after) // checked when it was parsed
		out.WriteRune(r)
	}
}

func decodeAttr(source string) string {
	if strings.ContainsAny(source, "\t\n\r") {
		source = attrSpaces.Replace(source)
	}
	return expand(source)
}

type pieceKind int

const (
	characters pieceKind = iota
	cdata
	aside // a comment or a processing instruction
)

var markups = []struct {
	open, shut string
	kind       pieceKind
}{{"<!--", "-->", aside}, {"<?", "?>", aside}, {"<![CDATA[", "]]>", cdata}}

// markup measures the comment, processing instruction or CDATA section at the
// start of s. The length is 0 if there is none, and -1 if it does not end.
func markup(s string) (kind pieceKind, length int) {
	for _, m := range markups {
		if body, ok := strings.CutPrefix(s, m.open); ok {
			end := strings.Index(body, m.shut)
			if end < 0 {
				return m.kind, -1
			}
			return m.kind, len(m.open) + end + len(m.shut)
		}
	}
	return characters, 0
}

// pieces splits the source that lies between two tags.
func pieces(source string) iter.Seq2[pieceKind, string] {
	return func(yield func(pieceKind, string) bool) {
		for source != "" {
			kind, length := markup(source)
			if length <= 0 {
				kind = characters
				if length = strings.IndexByte(source, '<'); length <= 0 {
					length = len(source)
				}
			}
			if !yield(kind, source[:length]) {
				return
			}
			source = source[length:]
		}
	}
}

func decodeText(source string) string {
	if !strings.ContainsAny(source, "<&\r") {
		return source
	}
	var text strings.Builder
	for kind, piece := range pieces(source) {
		switch kind {
		case characters:
			text.WriteString(expand(lineEnds.Replace(piece)))
		case cdata:
			text.WriteString(lineEnds.Replace(piece[len("<![CDATA[") : len(piece)-len("]]>")]))
		}
	}
	return text.String()
}
