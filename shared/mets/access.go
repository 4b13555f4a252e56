package mets

import (
	"cmp"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/names"
)

// SetTitle sets the title of the whole object. An empty title becomes Untitled.
func (e *Editor) SetTitle(title string) error {
	if err := names.CheckLabel(title); err != nil {
		return err
	}
	title = cmp.Or(title, Untitled)
	root := e.entries[""].div
	if e.describedBy(root).title == title {
		return nil
	}
	e.changed = true
	for _, section := range e.ownDescriptions(root, "") {
		for _, mods := range section.Find(nsMODS, "mods") {
			for _, info := range mods.All("titleInfo") {
				if old := info.Child("title"); old != nil && old.Empty() && info.Attr("type") == "" {
					old.SetText(spell(title))
					return e.err
				}
			}
		}
	}
	e.insert(e.modsOf(root, ""), "<mods:titleInfo><mods:title>"+quote(title)+"</mods:title></mods:titleInfo>")
	return e.err
}

// SetAccessConditions replaces the conditions on a file, a folder or the root
// (""). With none, the path inherits again. A path that is not listed is fault.NotFound.
func (e *Editor) SetAccessConditions(path string, conditions []string) error {
	if slices.ContainsFunc(conditions, func(c string) bool { return strings.TrimSpace(c) == "" }) {
		return fault.New(fault.Invalid, "an access condition for %q is blank; to clear the conditions, give none", path)
	}
	return e.setAccess(path, conditionAccess, distinct(slices.Clone(conditions)))
}

// SetRights replaces the rights statement, a URI, on a file, a folder or the root
// (""). With "", the path inherits again. A path that is not listed is fault.NotFound.
func (e *Editor) SetRights(path, rights string) error {
	if rights == "" {
		return e.setAccess(path, rightsAccess, nil)
	}
	if !hasScheme(rights) || strings.ContainsFunc(rights, func(r rune) bool { return r <= ' ' }) {
		return fault.New(fault.Invalid, "the rights statement %.200q is not a URI; give one such as https://rightsstatements.org/vocab/InC/1.0/", rights)
	}
	return e.setAccess(path, rightsAccess, []string{rights})
}

func (e *Editor) setAccess(path string, kind accessKind, values []string) error {
	if len(values) > MaxConditions {
		return fault.New(fault.Invalid, "%d access conditions were given for %q; the limit is %d", len(values), path, MaxConditions)
	}
	for _, value := range values {
		if err := names.CheckLabel(value); err != nil {
			return err
		}
	}
	en := e.entries[path]
	if en == nil {
		return fault.New(fault.NotFound, "the METS does not list %q; add it first", path)
	}
	if en.div == nil {
		if _, err := e.Put(nil, []Folder{{Path: path}}); err != nil {
			return err
		}
	}
	for _, listing := range en.listings() {
		owner := listing.div
		if listing.file != nil && (isDirectory(owner) || len(pointers(owner)) > 1) {
			owner = listing.file // the div speaks for other files too
		} else if listing.file != nil {
			e.replaceAccess(listing.file, path, kind, nil)
		}
		e.replaceAccess(owner, path, kind, values)
	}
	return e.err
}

func (e *Editor) replaceAccess(owner *node, path string, kind accessKind, values []string) {
	access := e.describedBy(owner).access
	old, label := access.Conditions, "restriction on access"
	if kind == rightsAccess {
		old, label = slices.DeleteFunc([]string{access.Rights}, func(s string) bool { return s == "" }), "use and reproduction"
	}
	if slices.Equal(old, values) {
		return
	}
	e.changed = true
	sections := e.ownDescriptions(owner, path)
	for _, section := range sections {
		section.Walk(func(n *node) bool {
			if k := accessKindOf(n); isAccess(n) && (k == kind || k == licenceAccess && kind == rightsAccess) {
				n.Remove()
			}
			return !n.Is(nsMODS, "relatedItem") && !n.Is(nsMODS, "extension")
		})
	}
	for _, value := range values {
		e.insert(e.modsOf(owner, path), `<mods:accessCondition type="`+label+`">`+quote(value)+"</mods:accessCondition>")
	}
	for _, section := range sections { // MODS may not be empty
		if data := section.Child("mdWrap", "xmlData"); data != nil && len(data.Kids) == 1 && data.Kids[0].Is(nsMODS, "mods") && data.Kids[0].Empty() {
			e.unrefer(owner, "DMDID", section.Attr("ID"))
			e.discard(section)
		}
	}
}

// descriptions returns the dmdSecs that an element refers to.
func (e *Editor) descriptions(owner *node) []*node {
	var sections []*node
	for id := range strings.FieldsSeq(owner.Attr("DMDID")) {
		if section := e.ids[id].node; section.Is(nsMETS, "dmdSec") && !superseded(section) {
			sections = append(sections, section)
		}
	}
	return sections
}

func (e *Editor) describedBy(owner *node) description {
	var all description
	for _, section := range e.descriptions(owner) {
		d := exact.description(section)
		all.title, all.access = cmp.Or(all.title, d.title), all.access.and(d.access)
	}
	return all
}

// ownDescriptions is descriptions for changing: owner first gets its own copy of any that it shares.
func (e *Editor) ownDescriptions(owner *node, path string) []*node {
	for _, section := range e.descriptions(owner) {
		if id := section.Attr("ID"); e.ids[id].uses > 1 {
			e.unrefer(owner, "DMDID", id)
			// The copy keeps the prefixes of the original, which need not be ours.
			e.unsettle(e.root)
			ownID := e.freeID("DMD_" + idKey(path))
			own := e.root.Append("dmdSec", ` ID="`+ownID+`"`, section.Content())
			own.Name = section.Name
			e.refer(owner, "DMDID", ownID, own)
			for name, value := range section.Attrs() {
				if strings.HasPrefix(name, "xmlns") {
					own.SetAttr(name, value)
				}
			}
			e.unfold(own)
			own.Walk(func(n *node) bool {
				if n != own {
					n.SetAttr("ID", "") // the original keeps it
				}
				return true
			})
		}
	}
	return e.descriptions(owner)
}

// modsOf returns the MODS record of an element, which it makes if need be.
func (e *Editor) modsOf(owner *node, path string) *node {
	for _, section := range e.descriptions(owner) {
		if found := section.Find(nsMODS, "mods"); len(found) > 0 {
			return found[0]
		}
	}
	id := e.freeID("DMD_" + idKey(path))
	section := e.appendTo(e.root, "dmdSec", ` ID="`+id+`"`, wrappedXML("MODS", "<mods:mods/>"))
	e.refer(owner, "DMDID", id, section)
	e.unfold(section)
	return append(section.Find(nsMODS, "mods"), section)[0]
}

func (e *Editor) unfold(n *node) {
	_, err := n.Unfold()
	e.fail(err)
}
