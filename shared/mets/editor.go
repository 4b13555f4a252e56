package mets

import (
	"bufio"
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/mets/internal/xmltree"
)

// Editor changes one managed METS document in memory. A method that refuses its
// arguments has changed nothing. An Editor is not safe for concurrent use.
type Editor struct {
	original string // the bytes that were loaded
	changed  bool
	// err is the first failure to parse what the Editor itself built. It sticks,
	// so that a half-made change is never written.
	err error

	document, root *node
	fileGrp        *node
	entries        map[string]*entry
	ids            map[string]target
	renamed        map[string]string // IDs that had to be mended, old to new
	rebound        bool              // the document gives one of our prefixes another meaning
	unsorted       map[*node]int     // parents with new children, and where in Kids those start
	removals       bool
}

// prefixes are the ones that new elements are written with.
var prefixes = [][2]string{
	{"xmlns:mets", nsMETS}, {"xmlns:mods", nsMODS}, {"xmlns:premis", nsPREMIS}, {"xmlns:xlink", nsXLink}, {"xmlns:xsi", nsXSI},
}

func declarations() string {
	var all string
	for _, p := range prefixes {
		all += " " + p[0] + `="` + p[1] + `"`
	}
	return all
}

// New starts a managed METS that has the folders objects and metadata. An empty
// title becomes Untitled.
func New(title string, created time.Time) (*Editor, error) {
	e, err := Edit(strings.NewReader(xmltree.Declaration + "\n<mets:mets" + declarations() + ">\n" +
		`<mets:metsHdr CREATEDATE="` + created.UTC().Format(time.RFC3339) + `">` +
		`<mets:agent ROLE="CREATOR" TYPE="OTHER" OTHERTYPE="SOFTWARE"><mets:name>` + Agent + "</mets:name></mets:agent></mets:metsHdr>\n" +
		`<mets:fileSec><mets:fileGrp USE="OBJECTS">` + "\n</mets:fileGrp></mets:fileSec>\n" +
		`<mets:structMap TYPE="PHYSICAL"><mets:div ID="PHYS_ROOT" LABEL="__ROOT" TYPE="Directory">` + "\n</mets:div></mets:structMap>\n" +
		"</mets:mets>\n"))
	if err != nil {
		return nil, err
	}
	if err := e.SetTitle(title); err != nil {
		return nil, err
	}
	if _, err := e.Put(nil, []Folder{{Path: "objects"}, {Path: "metadata"}}); err != nil {
		return nil, err
	}
	return e, nil
}

// Changed reports whether any edit has altered the document. It is true after New.
func (e *Editor) Changed() bool { return e.changed }

// Has reports whether the METS lists a path, and whether as a folder.
func (e *Editor) Has(path string) (listed, isDir bool) {
	en := e.entries[path]
	return en != nil, en != nil && en.isDir()
}

// WriteTo writes the document. Unless Changed, that is exactly the bytes that
// were loaded; otherwise it is UTF-8, with Leeds's departures from the schemas mended.
func (e *Editor) WriteTo(w io.Writer) (int64, error) {
	if e.err != nil {
		return 0, e.err
	}
	content := &node{Tail: e.original}
	if e.changed {
		e.settle()
		content = e.document
	}
	size := content.Size()
	if size > MaxBytes {
		return 0, xmltree.ErrTooLong()
	}
	if buffer, ok := w.(*bytes.Buffer); ok {
		buffer.Grow(size)
	}
	counted := &countingWriter{w: w}
	buffered := bufio.NewWriterSize(counted, 64<<10)
	content.WriteContent(buffered)
	if err := buffered.Flush(); err != nil {
		return counted.n, fmt.Errorf("writing METS: %w", err)
	}
	return counted.n, nil
}

// Bytes returns what WriteTo writes.
func (e *Editor) Bytes() ([]byte, error) {
	var buffer bytes.Buffer
	_, err := e.WriteTo(&buffer)
	return buffer.Bytes(), err
}

type countingWriter struct {
	w io.Writer
	n int64
}

func (c *countingWriter) Write(p []byte) (int, error) {
	n, err := c.w.Write(p)
	c.n += int64(n)
	return n, err
}

// settle does the work that is put off so that each edit takes constant time:
// it moves new children to their places, and drops references to what was removed.
func (e *Editor) settle() {
	for parent, start := range e.unsorted {
		compare := byLabel
		if parent == e.root {
			compare = bySchema
		}
		old, added := parent.Kids[:start], slices.Clone(parent.Kids[start:])
		slices.SortStableFunc(added, compare)
		// A merge, so that the old children keep whatever order a person gave them.
		merged := make([]*node, 0, len(parent.Kids))
		for _, kid := range old {
			for len(added) > 0 && compare(added[0], kid) < 0 {
				merged, added = append(merged, added[0]), added[1:]
			}
			merged = append(merged, kid)
		}
		parent.Kids = append(merged, added...)
	}
	clear(e.unsorted)
	if e.removals {
		e.mendReferences(false)
		e.removals = false
	}
}

func byLabel(a, b *node) int {
	x, y := a.Attr("LABEL"), b.Attr("LABEL")
	return cmp.Or(strings.Compare(strings.ToLower(x), strings.ToLower(y)), strings.Compare(x, y))
}

func bySchema(a, b *node) int { return rank(a) - rank(b) }

// appendTo is add for a child that settle will move to its place.
func (e *Editor) appendTo(parent *node, local, attrs, content string) *node {
	e.unsettle(parent)
	return e.add(parent, local, attrs, content)
}

func (e *Editor) unsettle(parent *node) {
	if _, noted := e.unsorted[parent]; !noted {
		e.unsorted[parent] = len(parent.Kids)
	}
}

// add gives parent a last METS child, whose content is written with our
// prefixes. The child declares them itself if it cannot rely on the root's.
func (e *Editor) add(parent *node, local, attrs, content string) *node {
	if !e.rebound {
		return parent.Append(local, attrs, content)
	}
	kid := parent.Append(local, attrs+declarations(), content)
	kid.Name = "mets:" + local
	return kid
}

// insert parses source and puts it among parent's children where the schema wants it.
func (e *Editor) insert(parent *node, source string) *node {
	end := strings.IndexAny(source, " />")
	place := len(parent.Kids)
	if order := childOrder[parent.Local()]; order != nil {
		own := slices.Index(order, xmltree.Local(source[1:end]))
		if i := slices.IndexFunc(parent.Kids, func(kid *node) bool { return rank(kid) > own }); i >= 0 {
			place = i
		}
	}
	if e.rebound {
		source = source[:end] + declarations() + source[end:]
	}
	kid, err := parent.Insert(place, source)
	if err != nil {
		e.fail(err)
		return &node{Parent: parent}
	}
	return kid
}

func (e *Editor) fail(err error) {
	if err != nil && e.err == nil {
		e.err = fault.New(fault.Unprocessable, "the METS cannot take this change: %w", err)
	}
}
