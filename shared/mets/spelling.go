package mets

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/muniment-archive/muniment/shared/mets/internal/xmltree"
)

// Managed METS spells a character that XML cannot hold as _xHHHH_, as Office
// Open XML does. Only the codes that spell can write are read back.
var spelled = regexp.MustCompile(`_x(00[01][0-9A-F]|005F|FFF[EF])_`)
var spelledStart = regexp.MustCompile(`^_x(00[01][0-9A-F]|005F|FFF[EF])`)

// spell makes text fit for XML, in a way that unspell undoes exactly.
func spell(text string) string {
	if !strings.Contains(text, "_x") && !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r >= 0xFFFD }) {
		return text
	}
	guardLines := reformatted(text)
	var out strings.Builder
	for i, r := range text {
		if !xmltree.IsChar(r) || r == '\n' && guardLines || r == '_' && spelledStart.MatchString(text[i:]) {
			fmt.Fprintf(&out, "_x%04X_", r)
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

func unspell(text string) string {
	if !strings.Contains(text, "_x") {
		return text
	}
	return spelled.ReplaceAllStringFunc(text, func(code string) string {
		r, _ := strconv.ParseUint(code[2:6], 16, 16) // the pattern admits only hexadecimal
		return string(rune(r))
	})
}

// reformatted reports whether text starts or ends with a line break, as it does
// when a tool has indented the document.
func reformatted(text string) bool {
	text = strings.Trim(text, " \t")
	return strings.HasPrefix(text, "\n") || strings.HasSuffix(text, "\n")
}

// quote writes text as XML source.
func quote(text string) string { return xmltree.Escape(spell(text)) }

func collapse(text string) string {
	return strings.Clone(strings.Join(strings.Fields(text), " "))
}

// dialect reads values out of elements, as copies that keep no source alive.
// Managed METS is exact; in other METS, white space is only layout.
type dialect struct{ managed bool }

var exact = dialect{managed: true}

func (d dialect) text(n *node) string {
	text := n.Text()
	if !d.managed {
		return collapse(text)
	}
	if reformatted(text) {
		text = strings.TrimSpace(text)
	}
	return strings.Clone(unspell(text))
}

func (d dialect) attr(n *node, name string) string {
	if !d.managed {
		return strings.Clone(strings.TrimSpace(n.Attr(name)))
	}
	return strings.Clone(unspell(n.Attr(name)))
}

// word returns an element's text for comparing with a fixed vocabulary: in lower
// case, without spaces or punctuation.
func word(text string) string {
	return strings.Map(func(r rune) rune {
		if r >= 'A' && r <= 'Z' {
			return r | 0x20
		}
		return alphanumeric(r)
	}, text)
}

// alphanumeric is a mapping for strings.Map that drops all but ASCII letters and digits.
func alphanumeric(r rune) rune {
	if r >= '0' && r <= '9' || r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' {
		return r
	}
	return -1
}
