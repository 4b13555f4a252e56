package pointer

import (
	"bytes"
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/beevik/etree"
	"github.com/google/uuid"

	"github.com/muniment-archive/muniment/shared/fault"
)

// Node is a PREMIS element as a pipeline sends it: an array of its name in snake case, perhaps
// an object of attributes, and then its text or its children.
type Node struct {
	Name     string `json:"name"`
	Text     string `json:"text,omitempty"`
	Children []Node `json:"children,omitempty"`
}

const maxNodeDepth = 20

var nodeName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_]*$`)

// ParseNodes reads events or agents. Their attributes only name PREMIS's schema, and are dropped.
func ParseNodes(kind string, list []json.RawMessage) ([]Node, error) {
	var nodes []Node
	for i, raw := range list {
		node, ok := parseNode(raw, 0)
		if !ok || node.Name != kind {
			return nil, fault.New(fault.Invalid, `item %d of %ss is not PREMIS of the form ["%s", ["%s_type", "…"], …]`, i+1, kind, kind, kind)
		}
		nodes = append(nodes, node)
	}
	return nodes, nil
}

func parseNode(raw json.RawMessage, depth int) (node Node, ok bool) {
	var parts []json.RawMessage
	if depth > maxNodeDepth || json.Unmarshal(raw, &parts) != nil || len(parts) == 0 || json.Unmarshal(parts[0], &node.Name) != nil {
		return node, false
	}
	node.Name = strings.TrimPrefix(node.Name, "premis:")
	for _, part := range parts[1:] {
		switch part = bytes.TrimSpace(part); part[0] {
		case '{', 'n':
		case '[':
			child, ok := parseNode(part, depth+1)
			if !ok {
				return node, false
			}
			node.Children = append(node.Children, child)
		default:
			if json.Unmarshal(part, &node.Text) != nil {
				node.Text = string(part) // a number
			}
		}
	}
	return node, nodeName.MatchString(node.Name)
}

// Event returns an event of the Storage Service's own.
func Event(kind, detail string, at time.Time) Node {
	return Node{Name: "event", Children: []Node{
		{Name: "event_identifier", Children: []Node{{Name: "event_identifier_type", Text: "UUID"}, {Name: "event_identifier_value", Text: uuid.NewString()}}},
		{Name: "event_type", Text: kind},
		{Name: "event_date_time", Text: at.UTC().Format(time.RFC3339)},
		{Name: "event_detail_information", Children: []Node{{Name: "event_detail", Text: detail}}},
	}}
}

func (n Node) element() *etree.Element {
	words := strings.Split(n.Name, "_")
	for i, word := range words {
		if i > 0 && word != "" {
			words[i] = strings.ToUpper(word[:1]) + word[1:]
		}
	}
	e := etree.NewElement("premis:" + strings.Join(words, ""))
	if n.Text != "" {
		e.SetText(n.Text)
	}
	for _, child := range n.Children {
		e.AddChild(child.element())
	}
	return e
}

// provenanceOf returns the events, earlier ones first, and then each agent once.
func provenanceOf(f Facts) ([]*etree.Element, error) {
	var all []*etree.Element
	if f.Earlier != nil {
		doc, err := parse(f.Earlier)
		if err != nil {
			return nil, err
		}
		for _, e := range doc.FindElements("//digiprovMD/mdWrap/xmlData/*") {
			if e.Tag == "event" || e.Tag == "agent" {
				all = append(all, detach(e))
			}
		}
	}
	for _, node := range f.Provenance {
		all = append(all, node.element())
	}
	seen := map[string]bool{}
	all = slices.DeleteFunc(all, func(e *etree.Element) bool {
		identity := ""
		for _, part := range e.FindElements("agentIdentifier/*") {
			identity += part.Text() + "\x00"
		}
		repeated := identity != "" && seen[identity]
		seen[identity] = true
		return repeated
	})
	slices.SortStableFunc(all, func(a, b *etree.Element) int { return strings.Compare(b.Tag, a.Tag) })
	return all, nil
}

// detach copies an element with the namespaces that it inherits.
func detach(e *etree.Element) *etree.Element {
	copied := e.Copy()
	for outer := e.Parent(); outer != nil; outer = outer.Parent() {
		for _, a := range outer.Attr {
			if (a.Space == "xmlns" || a.FullKey() == "xmlns") && copied.SelectAttr(a.FullKey()) == nil {
				copied.CreateAttr(a.FullKey(), a.Value)
			}
		}
	}
	return copied
}
