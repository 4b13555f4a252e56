package xmltree

import (
	"io"
	"slices"
	"strings"
)

// parseInside parses source as the content of into, with the namespaces in scope at n.
func (n *Node) parseInside(into *Node, source string) error {
	p := parser{scanner: scanner{window: source}, bindings: make([]binding, 0, 8)}
	for a := n; a != nil; a = a.Parent {
		if strings.Contains(a.attrs, "xmlns") {
			p.declare(a)
		}
	}
	slices.Reverse(p.bindings)
	return p.content(into, false)
}

// Insert parses the source of one element and makes it n's child at index i of Kids.
func (n *Node) Insert(i int, source string) (*Node, error) {
	var holder Node
	if err := n.parseInside(&holder, source); err != nil {
		return nil, err
	}
	kid := holder.Kids[0]
	kid.Parent = n
	n.Kids = slices.Insert(n.Kids, i, kid)
	return kid, nil
}

// Append adds a last child in n's own namespace, on a new line, without parsing
// anything. attrs is source that starts with a space; so is content, which if
// given leaves the child folded.
func (n *Node) Append(local, attrs, content string) *Node {
	kid := &Node{
		Name: n.Name[:len(n.Name)-len(n.Local())] + local, Lead: "\n", Tail: content, Parent: n,
		attrs: attrs, space: n.space, folded: content != "",
	}
	n.Kids = append(n.Kids, kid)
	return kid
}

// Fold turns n's children back into source, which takes far less memory.
func (n *Node) Fold() {
	n.Tail, n.Kids, n.folded = n.Content(), nil, true
}

// Unfold parses the children of a folded element. refold undoes that, and is
// only for when nothing inside has been changed.
func (n *Node) Unfold() (refold func(), err error) {
	if !n.folded {
		return func() {}, nil
	}
	source := n.Tail
	n.folded = false
	return func() { n.Tail, n.Kids, n.folded = source, nil, true }, n.parseInside(n, source)
}

// Content returns the source of all that is inside n.
func (n *Node) Content() string {
	var source strings.Builder
	source.Grow(n.Size())
	n.WriteContent(&source)
	return source.String()
}

// Size returns the length of what WriteContent would write.
func (n *Node) Size() int {
	var size counter
	n.WriteContent(&size)
	return int(size)
}

type counter int

func (c *counter) WriteString(s string) (int, error) {
	*c += counter(len(s))
	return len(s), nil
}

// WriteContent writes all that is inside n. It ignores errors, so w must be a
// writer that remembers them, as bufio's does.
func (n *Node) WriteContent(w io.StringWriter) {
	write := func(parts ...string) {
		for _, part := range parts {
			_, _ = w.WriteString(part)
		}
	}
	for _, kid := range n.Kids {
		switch {
		case kid.gone:
			write(kid.Lead)
		case kid.Tail == "" && !slices.ContainsFunc(kid.Kids, (*Node).visible):
			write(kid.Lead, "<", kid.Name, kid.attrs, "/>")
		default:
			write(kid.Lead, "<", kid.Name, kid.attrs, ">")
			kid.WriteContent(w)
			write("</", kid.Name, ">")
		}
	}
	write(n.Tail)
}

func (n *Node) visible() bool { return !n.gone || n.Lead != "" }

// Folded reports whether n's children are held as source.
func (n *Node) Folded() bool { return n.folded }
