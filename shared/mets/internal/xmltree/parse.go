package xmltree

import (
	"io"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/fault"
)

// Limits on what is parsed.
const (
	MaxBytes = 1 << 30
	MaxToken = 64 << 20 // one tag with the text before it
	MaxDepth = 256
	MaxAttrs = 256       // on one element; also the namespaces in scope
	MaxNodes = 4_000_000 // elements held in memory at one time
)

// ErrTooLong is the fault for a document past MaxBytes.
func ErrTooLong() error { return tooMany(MaxBytes>>20, "MiB") }

func tooMany(limit int, what string) error {
	return fault.New(fault.TooLarge, "the XML is past the limit of %d %s", limit, what)
}

// Verdict says what to keep of an element that has just ended.
type Verdict int

// After Drop or Fold, the nodes that were let go are reused: keep no pointer to them.
const (
	Keep Verdict = iota
	Drop
	Fold    // keep the element, with its content as it was written; not for Stream
	Rewrite // like Fold, for content that has been changed
)

// Hooks let a caller act on elements as they go by. Either may be nil.
type Hooks struct {
	// Start is called before the element's content is read.
	Start func(*Node) error
	End   func(*Node) (Verdict, error)
}

type binding struct {
	prefix string
	space  *string
}

type frame struct {
	node     *Node
	bindings int // how many were in scope outside it
	content  int // where its content starts in the window
}

type parser struct {
	scanner
	hooks    Hooks
	bindings []binding
	open     []frame
	free     []*Node
	held     int
}

// Stream parses UTF-8 from r. The node returned stands for the document, and its
// one child is the root element.
func Stream(r io.Reader, hooks Hooks) (*Node, error) {
	return (&parser{scanner: scanner{more: r}, hooks: hooks}).document()
}

// Parse is Stream for a document that is already in memory, which the nodes share.
func Parse(source string, hooks Hooks) (*Node, error) {
	return (&parser{scanner: scanner{window: source}, hooks: hooks}).document()
}

func (p *parser) document() (*Node, error) {
	doc := &Node{}
	if err := p.content(doc, true); err != nil {
		return nil, err
	}
	if len(doc.Kids) == 0 {
		return nil, p.malformed(p.pos, "the file is empty, or has no element")
	}
	for kind, piece := range pieces(doc.Tail) {
		if kind != aside && strings.TrimSpace(piece) != "" {
			return nil, p.malformed(p.pos, "there is text after the last element")
		}
	}
	return doc, nil
}

// content parses all the input as the content of top.
func (p *parser) content(top *Node, document bool) error {
	p.open = append(make([]frame, 0, 16), frame{node: top})
	for {
		outside := document && len(p.open) == 1
		t, err := p.next(outside && len(top.Kids) == 0)
		current := p.open[len(p.open)-1].node
		switch {
		case err != nil:
		case t.name == "" && current == top:
			top.Tail = t.lead
			return nil
		case t.name == "":
			err = p.malformed(p.pos, "the file ends inside <%.80s>; it may have been cut short", current.Name)
		case t.closing && (current == top || t.name != current.Name):
			err = p.malformed(p.pos, "</%.80s> does not match <%.80s>", t.name, current.Name)
		case t.closing:
			current.Tail = t.lead
			err = p.end(p.pos - len("</>") - len(t.name) - len(t.attrs))
		case outside && len(top.Kids) > 0:
			err = p.malformed(p.pos, "<%.80s> comes after the end of the root element", t.name)
		default:
			if err = p.start(current, &t); err == nil && t.empty {
				err = p.end(p.pos)
			}
		}
		if err != nil {
			return err
		}
	}
}

func (p *parser) start(parent *Node, t *token) error {
	if len(p.open) > MaxDepth {
		return tooMany(MaxDepth, "levels of nesting")
	}
	if p.held++; p.held > MaxNodes {
		return tooMany(MaxNodes, "elements")
	}
	var n *Node
	if last := len(p.free) - 1; last >= 0 {
		n, p.free = p.free[last], p.free[:last]
	} else {
		n = new(Node)
	}
	*n = Node{Name: t.name, Lead: t.lead, attrs: t.attrs, Parent: parent, Kids: n.Kids[:0]}
	parent.Kids = append(parent.Kids, n)
	p.open = append(p.open, frame{node: n, bindings: len(p.bindings), content: p.pos})
	if t.declares {
		if p.declare(n); len(p.bindings) > MaxAttrs {
			return tooMany(MaxAttrs, "namespaces in scope")
		}
	}
	prefix := t.name[:max(strings.IndexByte(t.name, ':'), 0)]
	for _, b := range slices.Backward(p.bindings) {
		if b.prefix == prefix {
			n.space = b.space
			break
		}
	}
	if n.Space() == "" && prefix != "" {
		return p.malformed(p.pos, "the prefix of <%.80s> is not declared; add an xmlns attribute for it", t.name)
	}
	if p.hooks.Start != nil {
		return p.hooks.Start(n)
	}
	return nil
}

func (p *parser) declare(n *Node) {
	for name, value := range n.Attrs() {
		if prefix, ok := strings.CutPrefix(name, "xmlns:"); ok || name == "xmlns" {
			if !ok {
				prefix = ""
			}
			p.bindings = append(p.bindings, binding{prefix, &value})
		}
	}
}

// end closes the innermost element, whose content stops at the given place.
func (p *parser) end(stop int) error {
	f := p.open[len(p.open)-1]
	p.open, p.bindings = p.open[:len(p.open)-1], p.bindings[:f.bindings]
	if p.hooks.End == nil {
		return nil
	}
	n := f.node
	verdict, err := p.hooks.End(n)
	switch verdict {
	case Drop:
		n.Parent.Kids = n.Parent.Kids[:len(n.Parent.Kids)-1]
		p.release(n)
	case Fold, Rewrite:
		source := p.window[f.content:stop]
		if verdict == Rewrite {
			source = n.Content()
		}
		for _, kid := range n.Kids {
			p.release(kid)
		}
		n.Kids, n.Tail, n.folded = nil, source, true
	}
	return err
}

func (p *parser) release(n *Node) {
	for _, kid := range n.Kids {
		p.release(kid)
	}
	p.held--
	p.free = append(p.free, n)
}
