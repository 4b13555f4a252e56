// Package xmltree parses XML into elements that keep their source text, so that
// an edit rewrites only what it changes. Unlike the trees built on encoding/xml,
// it can drop or fold a section as soon as it ends; docs/mets.md has the comparison.
// It reads no DTD and expands no entity but XML's own five.
package xmltree

import (
	"iter"
	"strings"
)

// Node is an element. Comments and text live, as written, in Lead and Tail.
type Node struct {
	// Name is as written, with any prefix.
	Name string
	// Lead is the source between the previous tag and this element.
	Lead string
	// Tail is the source between the last child, or the start tag, and the end tag.
	Tail   string
	Kids   []*Node
	Parent *Node

	attrs  string // the source between the name and the end of the start tag
	space  *string
	folded bool // the children are unparsed, in Tail
	gone   bool
}

// Space returns the element's namespace.
func (n *Node) Space() string {
	if n.space == nil {
		return ""
	}
	return *n.space
}

// Local returns the element's name without its prefix.
func (n *Node) Local() string { return Local(n.Name) }

// Local returns a name without its prefix.
func Local(name string) string { return name[strings.IndexByte(name, ':')+1:] }

// Is reports whether n is the given element. A nil Node is no element.
func (n *Node) Is(space, local string) bool {
	return n != nil && strings.HasSuffix(n.Name, local) && n.Local() == local && n.Space() == space
}

// Children yields the child elements that have not been removed.
func (n *Node) Children() iter.Seq[*Node] {
	return func(yield func(*Node) bool) {
		if n == nil {
			return
		}
		for _, kid := range n.Kids {
			if !kid.gone && !yield(kid) {
				return
			}
		}
	}
}

// All returns the children with a local name, in n's own namespace.
func (n *Node) All(local string) []*Node {
	var all []*Node
	for kid := range n.Children() {
		if kid.Is(n.Space(), local) {
			all = append(all, kid)
		}
	}
	return all
}

// Child follows local names down through n's own namespace, taking the first
// match at each step. It returns nil if there is none.
func (n *Node) Child(locals ...string) *Node {
	for _, local := range locals {
		var next *Node
		for kid := range n.Children() {
			if kid.Is(n.Space(), local) {
				next = kid
				break
			}
		}
		n = next
	}
	return n
}

// Empty reports whether n has no child elements.
func (n *Node) Empty() bool {
	for range n.Children() {
		return false
	}
	return !n.folded
}

// Walk visits n and, where visit returns true, its children, in document order.
func (n *Node) Walk(visit func(*Node) bool) {
	if n == nil || n.gone || !visit(n) {
		return
	}
	for _, kid := range n.Kids {
		kid.Walk(visit)
	}
}

// Find returns the outermost elements of a name at or below n.
func (n *Node) Find(space, local string) []*Node {
	var found []*Node
	n.Walk(func(n *Node) bool {
		if n.Is(space, local) {
			found = append(found, n)
			return false
		}
		return true
	})
	return found
}

// Text returns all the character data inside n.
func (n *Node) Text() string {
	if n == nil {
		return ""
	}
	if len(n.Kids) == 0 {
		return decodeText(n.Tail)
	}
	var text strings.Builder
	for kid := range n.Children() {
		text.WriteString(decodeText(kid.Lead))
		text.WriteString(kid.Text())
	}
	return text.String() + decodeText(n.Tail)
}

// SetText replaces the text of an element without children, and keeps its comments.
func (n *Node) SetText(text string) {
	var kept strings.Builder
	for kind, source := range pieces(n.Tail) {
		if kind == aside {
			kept.WriteString(source)
		}
	}
	n.Tail = kept.String() + Escape(text)
}

// Remove takes n out of the document. Comments that came before it stay. Kids
// keeps its length, so removing is quick and is safe during a walk.
func (n *Node) Remove() {
	if n == nil {
		return
	}
	n.gone = true
	if strings.TrimSpace(n.Lead) == "" {
		n.Lead = ""
	}
}

// Removed reports whether Remove was called on n itself.
func (n *Node) Removed() bool { return n.gone }
