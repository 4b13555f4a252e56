package mets

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/mets/internal/xmltree"
	"github.com/muniment-archive/muniment/shared/names"
)

// entry is a file or folder of the document being edited.
type entry struct {
	div  *node // nil for a folder that is only implied by a path
	file *node
	// again has any further div and file elements that list the same path.
	again    []entry
	children map[string]*entry // by path; nil for a file
}

func (en *entry) isDir() bool { return en.children != nil }

// Edit loads managed METS for changing. Third-party METS is refused with fault.Invalid.
func Edit(r io.Reader) (*Editor, error) {
	e := &Editor{entries: map[string]*entry{}, ids: map[string]target{}, renamed: map[string]string{}, unsorted: map[*node]int{}}
	var err error
	if e.original, err = readAll(r); err != nil {
		return nil, err
	}
	source := e.original
	decoded, changed, err := xmltree.Decode(strings.NewReader(source))
	if err == nil && changed {
		source, err = readAll(decoded)
	}
	if err != nil {
		return nil, err
	}
	if err := e.parse(source); err != nil {
		return nil, err
	}
	e.document.DeclareUTF8()
	e.mendReferences(true)
	e.renamed = nil
	physical, _ := structMaps(e.root)
	top := physical.Child("div")
	if top == nil {
		return nil, fault.New(fault.Unprocessable, "the METS has no structMap with a root div, so it cannot be edited")
	}
	e.entries[""] = &entry{div: top, children: map[string]*entry{}}
	for _, div := range physical.All("div") {
		e.index(div, "", div == top)
	}
	if len(e.entries)-1 > MaxEntries {
		return nil, errTooManyEntries()
	}
	if e.err != nil {
		return nil, e.err
	}
	return e, nil
}

// readAll reads in pieces and joins them once, which leaves less garbage than a growing buffer.
func readAll(r io.Reader) (string, error) {
	var pieces []string
	size := 32 << 10
	if sized, ok := r.(interface{ Len() int }); ok {
		size = min(sized.Len(), MaxBytes) + 1
	}
	for total := 0; total <= MaxBytes; size = min(2*size, 4<<20) {
		var piece strings.Builder
		piece.Grow(size)
		n, err := io.Copy(&piece, io.LimitReader(r, int64(size)))
		if err != nil {
			return "", fmt.Errorf("reading METS: %w", err)
		}
		pieces, total = append(pieces, piece.String()), total+int(n)
		if int(n) < size && total <= MaxBytes {
			return strings.Join(pieces, ""), nil
		}
	}
	return "", xmltree.ErrTooLong()
}

// parse mends each top-level section as it ends. The amdSecs, which are most of
// the document, stay as source until an edit needs one.
func (e *Editor) parse(source string) (err error) {
	var finder rootFinder
	var agent string
	e.document, err = xmltree.Parse(source, xmltree.Hooks{
		Start: func(n *node) error {
			e.rebound = e.rebound || rebinds(n)
			if err := finder.start(n); err != nil || finder.node != n {
				return err
			}
			e.root = n
			e.declarePrefixes()
			e.mendID(n, n)
			return nil
		},
		End: func(n *node) (xmltree.Verdict, error) {
			if n.Parent != e.root {
				return xmltree.Keep, nil
			}
			if n.Is(nsMETS, "metsHdr") {
				agent = creator(n)
			}
			if !isManaged(agent) {
				return xmltree.Keep, errThirdParty(agent)
			}
			return e.mendSection(n), nil
		},
	})
	if err == nil && e.root == nil {
		return errNotMETS()
	}
	return err
}

func errThirdParty(agent string) error {
	return fault.New(fault.Invalid, "the METS was made by %.100s, and third-party METS is never rewritten; change it with the tool that made it",
		cmp.Or(agent, "another tool"))
}

func rebinds(n *node) bool {
	if !n.Mentions("xmlns") {
		return false
	}
	for _, p := range prefixes {
		if space := n.Attr(p[0]); space != "" && space != p[1] {
			return true
		}
	}
	return false
}

func (e *Editor) declarePrefixes() {
	for _, p := range prefixes {
		if e.root.Attr(p[0]) == "" && e.root.Parent.Attr(p[0]) == "" {
			e.root.SetAttr(p[0], p[1])
		}
	}
}

// index finds the path of each div, by the rules that Read follows.
func (e *Editor) index(div *node, folder string, isRoot bool) {
	if !isRoot && isDirectory(div) {
		record := e.openRecord(div)
		path := declaredPath(folder, record.facts().object, exact.attr(div, "LABEL"))
		record.close(false)
		if path != "" {
			folder = path
			e.enter(path, entry{div: div, children: map[string]*entry{}})
		}
	}
	for _, pointer := range pointers(div) {
		if file := e.ids[pointer.Attr("FILEID")].node; file.Is(nsMETS, "file") {
			if _, path, problem := locate(file); problem == "" {
				e.enter(path, entry{div: div, file: file})
			}
		}
	}
	for _, child := range div.All("div") {
		e.index(child, folder, false)
	}
}

// enter adds an entry under its parent, which it implies if need be.
func (e *Editor) enter(path string, added entry) *entry {
	if en := e.entries[path]; en != nil {
		switch {
		case en.isDir() != added.isDir():
			e.fail(fmt.Errorf("it lists %q both as a file and as a folder", path))
		case en.div == nil:
			en.div = added.div
		case added.div != nil:
			en.again = append(en.again, added)
		}
		return en
	}
	parent := e.entries[names.Parent(path)]
	if parent == nil || !parent.isDir() {
		parent = e.enter(names.Parent(path), entry{children: map[string]*entry{}})
	}
	en := new(added)
	if e.entries[path] = en; parent.isDir() {
		parent.children[path] = en
	}
	return en
}

// listings returns every place where the entry is listed.
func (en *entry) listings() []entry { return append([]entry{*en}, en.again...) }
