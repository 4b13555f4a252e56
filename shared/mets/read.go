package mets

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/mets/internal/xmltree"
)

// Read reads METS from any source, in one pass. Each file's Path is its href,
// verbatim; in managed METS that is always the exact path. What is wrong with
// the document is a fault.Unprocessable or fault.TooLarge error, to which the
// caller should add the file's name.
func Read(r io.Reader) (*Document, error) { return ReadAgainst(r, nil) }

// ReadAgainst is Read for a caller who knows which files exist. The hrefs of
// third-party METS go through ResolveHref, and stay verbatim if nothing matches.
func ReadAgainst(r io.Reader, exists func(path string) bool) (*Document, error) {
	decoded, _, err := xmltree.Decode(r)
	if err != nil {
		return nil, err
	}
	rd := &reader{
		exists: exists, descriptions: map[string]*description{}, admin: map[string]*facts{}, files: map[string]*fileRecord{},
	}
	if _, err := xmltree.Stream(decoded, xmltree.Hooks{Start: rd.root.start, End: rd.end}); err != nil {
		return nil, err
	}
	if rd.root.node == nil {
		return nil, errNotMETS()
	}
	physical, logical := structMaps(rd.root.node)
	rd.describeRoot(physical.Child("div"), logical.Child("div"))
	if err := rd.readPhysical(physical); err != nil {
		return nil, err
	}
	if err := rd.readLogical(logical); err != nil {
		return nil, err
	}
	if rd.doc.tooManyConditions() {
		return nil, fault.New(fault.TooLarge, "the METS is past the limit of %d access conditions on one file, folder or range", MaxConditions)
	}
	doc := rd.doc // a copy, so that the reader's indexes can be collected
	return &doc, nil
}

func (d *Document) tooManyConditions() bool {
	over := func(a Access) bool { return len(a.Conditions) > MaxConditions }
	var inRange func(Range) bool
	inRange = func(r Range) bool { return over(r.Access) || slices.ContainsFunc(r.Ranges, inRange) }
	return over(d.Access) || slices.ContainsFunc(d.Ranges, inRange) ||
		slices.ContainsFunc(d.Files, func(f File) bool { return over(f.Effective) }) ||
		slices.ContainsFunc(d.Folders, func(f Folder) bool { return over(f.Effective) })
}

// reader boils each section down as it ends, and keeps only the structMaps as elements.
type reader struct {
	dialect
	doc    Document
	root   rootFinder
	exists func(string) bool

	descriptions map[string]*description
	inOrder      []*description
	admin        map[string]*facts
	amdSec       facts // of the amdSec being read
	files        map[string]*fileRecord
	links        []link

	fileAt   map[string]int // path to index in doc.Files
	folderAt map[string]int
	spans    map[string]span // physical div ID to its part of reached
	reached  []int           // indexes in doc.Files, one for each pointer
}

// fileRecord is a file element.
type fileRecord struct {
	href, path, problem string
	contentType, use    string
	admID, dmdID        string
	checksum            string
}

type link struct{ from, to string }

func (rd *reader) end(n *node) (xmltree.Verdict, error) {
	root := rd.root.node
	if root == nil || n.Space() != nsMETS {
		return xmltree.Keep, nil
	}
	id := func() string { return strings.Clone(n.Attr("ID")) }
	switch local, top := n.Local(), n.Parent == root; {
	case top && local == "metsHdr":
		rd.doc.Agent = creator(n)
		rd.managed = isManaged(rd.doc.Agent)
		rd.doc.Managed = rd.managed
	case top && local == "dmdSec":
		d := rd.description(n)
		rd.descriptions[id()], rd.inOrder = d, append(rd.inOrder, d)
	case top && local == "amdSec":
		all := rd.amdSec
		rd.admin[id()], rd.amdSec = &all, facts{}
	case n.Parent.Parent == root && n.Parent.Is(nsMETS, "amdSec"):
		found := rd.facts(n)
		rd.admin[id()] = &found
		rd.amdSec.add(found)
	case local == "file" && !embedded(n):
		rd.addFile(id(), n)
	case local == "smLink" && n.Parent.Parent == root:
		_, from := n.Prefixed("from")
		_, to := n.Prefixed("to")
		rd.links = append(rd.links, link{strings.Clone(from), strings.Clone(to)})
	default:
		return xmltree.Keep, nil
	}
	if len(rd.files) > MaxEntries {
		return xmltree.Drop, errTooManyEntries()
	}
	if len(rd.admin)+len(rd.inOrder)+len(rd.links) > xmltree.MaxNodes {
		return xmltree.Drop, fault.New(fault.TooLarge, "the METS is past the limit of %d sections and links", xmltree.MaxNodes)
	}
	return xmltree.Drop, nil
}

func errTooManyEntries() error {
	return fault.New(fault.TooLarge, "the METS is past the limit of %d files and folders; split the object", MaxEntries)
}

// embedded reports whether n belongs to a document that the METS only carries.
func embedded(n *node) bool {
	for ; n != nil; n = n.Parent {
		if n.Is(nsMETS, "xmlData") {
			return true
		}
	}
	return false
}

func (rd *reader) addFile(id string, n *node) {
	href, path, problem := locate(n)
	f := &fileRecord{
		href: strings.Clone(href), problem: problem, contentType: rd.attr(n, "MIMETYPE"),
		admID: strings.Clone(n.Attr("ADMID")), dmdID: strings.Clone(n.Attr("DMDID")),
	}
	if f.path = f.href; path != href {
		f.path = strings.Clone(path)
	}
	for at := n; at != nil && f.use == ""; at = at.Parent {
		f.use = rd.attr(at, "USE")
	}
	if isSHA256Name(n.Attr("CHECKSUMTYPE")) {
		f.checksum = strings.ToLower(collapse(n.Attr("CHECKSUM")))
	}
	if first, taken := rd.files[id]; taken {
		rd.warn(f.href, "its ID %q already belongs to %q, so it is left out", id, first.href)
		return
	}
	rd.files[id] = f
}

func (rd *reader) warn(path, format string, args ...any) {
	rd.doc.Warnings = append(rd.doc.Warnings, fault.Item{Path: path, Message: fmt.Sprintf(format, args...)})
}

// described returns the dmdSecs that a DMDID names.
func (rd *reader) described(dmdID string) []*description {
	var found []*description
	if dmdID == "" {
		return nil
	}
	for _, id := range idsIn(dmdID, rd.descriptions) {
		if d := rd.descriptions[id]; d != nil {
			found = append(found, d)
		}
	}
	return distinct(found)
}

func (rd *reader) accessOf(dmdID string) Access {
	var access Access
	for _, d := range rd.described(dmdID) {
		access = access.and(d.access)
	}
	return access
}

// describeRoot gathers what is said of the whole object. Goobi says it on the
// logical root, or for a volume of a series on that root's only child.
func (rd *reader) describeRoot(physical, logical *node) {
	if logical.Attr("DMDID") == "" && len(logical.All("div")) == 1 && logical.Child("mptr") != nil {
		logical = logical.Child("div")
	}
	own := rd.described(physical.Attr("DMDID"))
	if !rd.managed {
		own = distinct(append(rd.described(logical.Attr("DMDID")), own...))
	}
	if len(own) == 0 {
		own = rd.unreferenced()
	}
	var name string
	for _, d := range own {
		rd.doc.Title, name = cmp.Or(rd.doc.Title, d.title), cmp.Or(name, d.name)
		rd.doc.Metadata = append(rd.doc.Metadata, d.fields...)
		rd.doc.Access = rd.doc.Access.and(d.access)
	}
	for _, d := range rd.inOrder {
		rd.doc.Title = cmp.Or(rd.doc.Title, d.title)
	}
	rd.doc.Title, rd.doc.Metadata = cmp.Or(rd.doc.Title, name), distinct(rd.doc.Metadata)
}

// unreferenced returns the dmdSecs that nothing claims, and that so describe the whole.
func (rd *reader) unreferenced() []*description {
	claim := func(dmdID string) {
		for _, d := range rd.described(dmdID) {
			d.used = true
		}
	}
	rd.root.node.Walk(func(n *node) bool {
		claim(n.Attr("DMDID"))
		return true
	})
	for _, f := range rd.files {
		claim(f.dmdID)
	}
	var free []*description
	for _, d := range rd.inOrder {
		if !d.used {
			free = append(free, d)
		}
	}
	return free
}
