package mets

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/mets/internal/xmltree"
)

const (
	nsMETS    = "http://www.loc.gov/METS/"
	nsMODS    = "http://www.loc.gov/mods/v3"
	nsPREMIS  = "http://www.loc.gov/premis/v3"
	nsPREMIS2 = "info:lc/xmlns/premis-v2"
	nsDC      = "http://purl.org/dc/elements/1.1/"
	nsDCTerms = "http://purl.org/dc/terms/"
	nsFITS    = "http://hul.harvard.edu/ois/xml/ns/fits/fits_output"
	nsXLink   = "http://www.w3.org/1999/xlink"
	nsXSI     = "http://www.w3.org/2001/XMLSchema-instance"
)

type node = xmltree.Node

// HeadSize is how much of the start of a file Recognise needs.
const HeadSize = 64 << 10

// Recognise reports whether a file that starts with head is METS. It looks no
// further than the root element, so a damaged METS is still recognised, and Read
// can say what is wrong with it.
func Recognise(head []byte) bool {
	if decoded, _, err := xmltree.Decode(bytes.NewReader(head)); err == nil {
		head, _ = io.ReadAll(decoded) // the head may end inside a character
	}
	var root rootFinder
	found := errors.New("found")
	_, err := xmltree.Parse(strings.ToValidUTF8(string(head), "?"), xmltree.Hooks{Start: func(n *node) error {
		if err := root.start(n); err != nil || root.node == nil {
			return err
		}
		return found
	}})
	return errors.Is(err, found)
}

// Candidates returns those of a folder's file names that may be its METS, in the
// order to try them with Recognise: mets.xml, the same in another letter case,
// other XML files with "mets" in their names, and then the remaining XML files.
func Candidates(fileNames []string) []string {
	rank := func(name string) int {
		switch lower := strings.ToLower(name); {
		case name == FileName:
			return 0
		case lower == FileName:
			return 1
		case strings.Contains(lower, "mets"):
			return 2
		}
		return 3
	}
	candidates := slices.DeleteFunc(slices.Clone(fileNames), func(name string) bool {
		return !strings.HasSuffix(strings.ToLower(name), ".xml")
	})
	slices.SortFunc(candidates, func(a, b string) int { return cmp.Or(rank(a)-rank(b), strings.Compare(a, b)) })
	return candidates
}

// rootFinder watches elements start, for the mets element: the document's root,
// or the child of the element that EPrints wraps it in.
type rootFinder struct{ node *node }

func (f *rootFinder) start(n *node) error {
	top := n.Parent.Parent == nil
	switch {
	case f.node != nil && n.Parent == f.node.Parent && n.Is(nsMETS, "mets"):
		return fault.New(fault.Unprocessable, "the file holds more than one METS document; export each item by itself")
	case f.node != nil, top && n.Local() == "mets-objects":
		return nil
	case n.Is(nsMETS, "mets"):
		f.node = n
		return nil
	}
	return errNotMETS()
}

func errNotMETS() error {
	return fault.New(fault.Unprocessable, "the file is not METS: it has no root element <mets> in the namespace %s", nsMETS)
}

// creator returns the name of the first creating agent in a metsHdr.
func creator(header *node) string {
	for _, agent := range header.All("agent") {
		if strings.EqualFold(agent.Attr("ROLE"), "CREATOR") {
			return collapse(agent.Child("name").Text())
		}
	}
	return ""
}

func isManaged(agent string) bool { return agent == Agent || agent == LeedsAgent }

// structMaps picks the physical structMap, else the first that is not logical,
// else the logical one, which is then all that there is.
func structMaps(root *node) (physical, logical *node) {
	var other *node
	for _, m := range root.All("structMap") {
		switch strings.ToLower(strings.TrimSpace(m.Attr("TYPE"))) {
		case "physical":
			physical = cmp.Or(physical, m)
		case "logical":
			logical = cmp.Or(logical, m)
		default:
			other = cmp.Or(other, m)
		}
	}
	return cmp.Or(physical, other, logical), logical
}

// pointers returns the elements by which a div itself names files.
func pointers(div *node) []*node {
	var found []*node
	for _, fptr := range div.All("fptr") {
		fptr.Walk(func(n *node) bool {
			if n.Attr("FILEID") != "" {
				found = append(found, n)
			}
			return true
		})
	}
	return found
}

func isDirectory(div *node) bool { return strings.EqualFold(div.Attr("TYPE"), "Directory") }

// idsIn splits a list of IDs. An ID that Leeds wrote may hold spaces, so the
// whole value is tried first.
func idsIn[V any](value string, known map[string]V) []string {
	if _, whole := known[value]; whole {
		return []string{value}
	}
	return strings.Fields(value)
}
