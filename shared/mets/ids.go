package mets

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"strconv"
	"strings"
)

// target is what an ID leads to. For an ID inside an amdSec, node is the amdSec.
type target struct {
	node *node
	uses int // references to it, by ADMID or DMDID
}

// idKey turns a path into the end of an ID. A plain top-level name stays
// readable, as in ADM_objects; anything else becomes a short hash.
func idKey(path string) string {
	if path == "" {
		return "PHYS_ROOT"
	}
	if len(path) <= 16 && word(path) == path {
		return path
	}
	sum := sha256.Sum256([]byte(path))
	return hex.EncodeToString(sum[:6])
}

// freeID returns id, with a number added if it is taken.
func (e *Editor) freeID(id string) string {
	free := id
	for n := len(e.ids); e.ids[free].node != nil; n++ {
		free = id + "_" + strconv.Itoa(n)
	}
	return free
}

// validID keeps to ASCII, since editions of XML differ on which other letters a name may hold.
func validID(id string) bool {
	for i, r := range id {
		if alphanumeric(r) < 0 && r != '_' && r != '-' && r != '.' || i == 0 && r <= '9' {
			return false
		}
	}
	return id != ""
}

// mendID registers n's ID, and reports whether it had to be replaced. Leeds's IDs
// are a prefix and a path; they become what we would have written for that path.
func (e *Editor) mendID(n, holder *node) bool {
	old := n.Attr("ID")
	if old == "" {
		return false
	}
	id := old
	if !validID(old) {
		id = "ID_" + idKey(old)
		for _, prefix := range []string{"ADM_", "TECH_", "FILE_", "PHYS_", "DMD_", virusPrefix} {
			if path, ok := strings.CutPrefix(old, prefix); ok {
				id = prefix + idKey(path)
			}
		}
	}
	if id = e.freeID(id); id != old {
		n.SetAttr("ID", id)
		if _, seen := e.renamed[old]; !seen && e.ids[old].node == nil {
			e.renamed[old] = id
		}
	}
	e.ids[id] = target{node: holder}
	return id != old
}

var referenceAttrs = []string{"ADMID", "DMDID", "FILEID", "STRUCTID"}

func hasReferences(n *node) bool {
	for _, name := range referenceAttrs {
		if n.Mentions(name) {
			return true
		}
	}
	return false
}

// mendReferences follows renamed IDs, and drops what refers to nothing.
func (e *Editor) mendReferences(count bool) {
	e.root.Walk(func(n *node) bool {
		if n.Space() != nsMETS || n.Local() == "xmlData" {
			return false
		}
		if n.Local() == "smLink" {
			e.mendLink(n)
		}
		for _, name := range referenceAttrs {
			old := n.Attr(name)
			if old == "" {
				continue
			}
			live := e.liveIDs(old)
			for _, id := range live {
				if t := e.ids[id]; count && name != "FILEID" {
					e.ids[id] = target{t.node, t.uses + 1}
				}
			}
			if len(live) == 0 && name == "FILEID" {
				n.Remove()
			} else if value := strings.Join(live, " "); value != old {
				n.SetAttr(name, value)
			}
		}
		return true
	})
	if links := e.root.Child("structLink"); links != nil && links.Empty() {
		links.Remove()
	}
}

func (e *Editor) liveIDs(value string) []string {
	var live []string
	for _, id := range idsIn(value, e.renamed) {
		if id = cmp.Or(e.renamed[id], id); e.ids[id].node != nil {
			live = append(live, id)
		}
	}
	return live
}

// mendLink follows renamed IDs, and drops a link to a div that was removed. Other
// ends are left alone: the schema lets them be labels rather than IDs.
func (e *Editor) mendLink(link *node) {
	for _, end := range []string{"from", "to"} {
		name, id := link.Prefixed(end)
		if renamed := e.renamed[id]; renamed != "" {
			link.SetAttr(name, renamed)
		} else if t, known := e.ids[id]; known && t.node == nil {
			link.Remove()
		}
	}
}

// discard removes n, and frees the IDs in it.
func (e *Editor) discard(n *node) {
	n.Walk(func(n *node) bool {
		if id := n.Attr("ID"); id != "" && n.Space() == nsMETS {
			e.ids[id] = target{}
		}
		return n.Local() != "xmlData"
	})
	n.Remove()
	e.removals = true
}

// refer puts id first in one of n's lists of references.
func (e *Editor) refer(n *node, attr, id string, to *node) {
	n.SetAttr(attr, strings.TrimSpace(id+" "+n.Attr(attr)))
	e.ids[id] = target{to, 1}
}

// unrefer takes id out of one of n's lists of references.
func (e *Editor) unrefer(n *node, attr, id string) {
	n.SetAttr(attr, strings.TrimSpace(strings.Replace(" "+n.Attr(attr)+" ", " "+id+" ", " ", 1)))
	t := e.ids[id]
	e.ids[id] = target{t.node, t.uses - 1}
}
