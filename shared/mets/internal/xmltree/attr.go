package xmltree

import (
	"iter"
	"strings"
)

// nextAttr splits the first attribute off the checked source of a start tag.
func nextAttr(source string) (name, value, rest string, ok bool) {
	equals := strings.IndexByte(source, '=')
	if equals < 0 {
		return "", "", source, false
	}
	start := skipSpace(source, 0)
	end := equals
	for isSpace(source[end-1]) {
		end--
	}
	quote := skipSpace(source, equals+1)
	rest = source[quote+1:]
	length := strings.IndexByte(rest, source[quote])
	return source[start:end], rest[:length], rest[length+1:], true
}

// Attrs yields each attribute's name as written, and its value.
func (n *Node) Attrs() iter.Seq2[string, string] {
	return func(yield func(string, string) bool) {
		if n == nil {
			return
		}
		for name, value, rest, ok := nextAttr(n.attrs); ok; name, value, rest, ok = nextAttr(rest) {
			if !yield(name, decodeAttr(value)) {
				return
			}
		}
	}
}

// Attr returns the value of an attribute, or "" if n or the attribute is missing.
func (n *Node) Attr(want string) string {
	if n == nil || !strings.Contains(n.attrs, want) {
		return ""
	}
	for name, value, rest, ok := nextAttr(n.attrs); ok; name, value, rest, ok = nextAttr(rest) {
		if name == want {
			return decodeAttr(value)
		}
	}
	return ""
}

// Prefixed returns the name and value of the first attribute that has the local
// name and any prefix.
func (n *Node) Prefixed(local string) (name, value string) {
	if n == nil || !strings.Contains(n.attrs, local) {
		return "", ""
	}
	for name, value, rest, ok := nextAttr(n.attrs); ok; name, value, rest, ok = nextAttr(rest) {
		if name != local && Local(name) == local && !strings.HasPrefix(name, "xmlns:") {
			return name, decodeAttr(value)
		}
	}
	return "", ""
}

// SetAttr sets an attribute where it stands, or else adds it. "" removes it.
func (n *Node) SetAttr(want, value string) {
	written := ""
	if value != "" {
		written = " " + want + `="` + Escape(value) + `"`
	}
	for source := n.attrs; ; {
		name, _, rest, ok := nextAttr(source)
		if ok && name != want {
			source = rest
			continue
		}
		n.attrs = n.attrs[:len(n.attrs)-len(source)] + written + rest
		return
	}
}

// Mentions is a quick test that is true whenever n has an attribute whose name holds part.
func (n *Node) Mentions(part string) bool { return strings.Contains(n.attrs, part) }
