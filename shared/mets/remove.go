package mets

import (
	"maps"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/names"
)

// Remove takes files and folders out of the METS, each folder with all that it
// holds, and reports what went, contents first. A path that is not listed is
// passed over, so the call can be repeated.
func (e *Editor) Remove(paths ...string) ([]Item, error) {
	named := make(map[string]bool, len(paths))
	for _, path := range paths {
		named[path] = true
	}
	if named[""] {
		return nil, fault.New(fault.Invalid, "the root cannot be removed from the METS; name the files or folders to remove")
	}
	var items []Item
	var remove func(path string)
	remove = func(path string) {
		en := e.entries[path]
		if en == nil {
			return
		}
		for _, child := range slices.Sorted(maps.Keys(en.children)) {
			remove(child)
		}
		for _, listing := range en.listings() {
			e.unlist(listing)
		}
		delete(e.entries, path)
		delete(e.entries[names.Parent(path)].children, path)
		items = append(items, Item{Path: path, IsDir: en.isDir(), Change: Removed, Implicit: !named[path]})
		e.changed = true
	}
	for _, path := range paths {
		remove(path)
	}
	return items, e.err
}

func (e *Editor) unlist(en entry) {
	if en.file != nil {
		for _, pointer := range pointers(en.div) {
			if pointer.Attr("FILEID") == en.file.Attr("ID") {
				e.discard(pointer)
			}
		}
		e.discardWithSections(en.file)
	}
	// A div stays while it holds other files, as the page of an image and its text does.
	switch div := en.div; {
	case div == nil || div == e.entries[""].div || !en.isDir() && isDirectory(div):
	case len(pointers(div)) == 0 && !holdsFiles(div):
		e.discardWithSections(div)
	case en.isDir():
		div.SetAttr("TYPE", "") // no longer a folder, only a group of files that lie elsewhere
	}
}

func holdsFiles(div *node) bool {
	return slices.ContainsFunc(div.All("div"), func(child *node) bool {
		return isDirectory(child) || len(pointers(child)) > 0 || holdsFiles(child)
	})
}

// discardWithSections removes n and the sections that nothing else refers to.
func (e *Editor) discardWithSections(n *node) {
	if n.Removed() {
		return
	}
	r := e.openRecord(n)
	for i, section := range r.sections {
		if e.unrefer(n, "ADMID", r.named[i]); !e.inUse(section) {
			e.discard(section)
		}
	}
	r.close(true)
	for id := range strings.FieldsSeq(n.Attr("DMDID")) {
		if e.unrefer(n, "DMDID", id); e.ids[id].uses == 0 && e.ids[id].node.Is(nsMETS, "dmdSec") {
			e.discard(e.ids[id].node)
		}
	}
	e.discard(n)
}

// inUse reports whether anything refers to a section, or to one inside it.
func (e *Editor) inUse(section *node) bool {
	used := func(n *node) bool { return e.ids[n.Attr("ID")].uses > 0 }
	return used(section) || slices.ContainsFunc(section.Kids, used)
}
