package mets

import (
	"cmp"
	"slices"
	"strings"
)

// record is the administrative metadata of one file or folder, unfolded.
type record struct {
	*Editor
	sections []*node          // what its ADMID names
	named    []string         // the ID of each section
	refolds  map[*node]func() // by amdSec
}

// openRecord unfolds the sections that an element refers to. Call close afterwards.
func (e *Editor) openRecord(owner *node) record {
	r := record{Editor: e, refolds: map[*node]func(){}}
	for id := range strings.FieldsSeq(owner.Attr("ADMID")) {
		amdSec := e.ids[id].node
		if !amdSec.Is(nsMETS, "amdSec") {
			continue
		}
		if amdSec.Folded() {
			refold, err := amdSec.Unfold()
			e.fail(err)
			r.refolds[amdSec] = refold
		}
		section := amdSec
		if i := slices.IndexFunc(amdSec.Kids, func(n *node) bool { return n.Attr("ID") == id }); i >= 0 {
			section = amdSec.Kids[i]
		}
		r.sections, r.named = append(r.sections, section), append(r.named, id)
	}
	return r
}

func (r record) close(changed bool) {
	for amdSec, refold := range r.refolds {
		if changed {
			amdSec.Fold()
		} else {
			refold()
		}
	}
}

// facts reads the record as Read would.
func (r record) facts() facts {
	var all facts
	for _, section := range r.sections {
		if f := exact.facts(section); f.objects <= 1 {
			all.add(f)
		}
	}
	return all
}

// ownObject returns the PREMIS object that Read would use, if it is ours to change:
// it is PREMIS 3, and nothing else refers to it.
func (r record) ownObject() (object, section *node) {
	for i, section := range r.sections {
		if exact.facts(section).objects != 1 {
			continue
		}
		for _, object := range section.Find(nsPREMIS, "object") {
			if r.ids[r.named[i]].uses == 1 && object.Child("objectCharacteristics") != nil && !superseded(wrapperOf(object)) {
				return object, section
			}
		}
		break
	}
	return nil, nil
}

// wrapperOf returns the child of an amdSec that n lies in.
func wrapperOf(n *node) *node {
	for !n.Parent.Is(nsMETS, "amdSec") {
		n = n.Parent
	}
	return n
}

// merged returns what should be on record once f has been put over old.
func merged(f File, old facts) (want File, same bool) {
	o := cmp.Or(old.object, &object{size: UnknownSize})
	f.OriginalName = cmp.Or(f.OriginalName, o.originalName)
	if f.Digest != o.digest {
		return f, false
	}
	f.Format = cmp.Or(f.Format, o.format)
	if f.Size == UnknownSize {
		f.Size = o.size
	}
	if len(f.Exif) == 0 {
		f.Exif = o.exif
	}
	if f.Virus == nil || sameOutcome(f.Virus, old.virus) {
		f.Virus = old.virus
	}
	return f, f.OriginalName == o.originalName && f.Format == o.format && f.Size == o.size && slices.Equal(f.Exif, o.exif) && f.Virus == old.virus
}

// sameOutcome ignores the time: the same signatures on the same bytes tell nothing new.
func sameOutcome(a, b *VirusScan) bool {
	return b != nil && a.Infected == b.Infected && a.Finding == b.Finding && a.Definitions == b.Definitions
}

// updateRecord brings a listed file's PREMIS up to date, and reports whether that changed it.
func (e *Editor) updateRecord(en entry, f File) (changed bool) {
	owner := en.file
	if owner.Attr("ADMID") == "" && en.div.Attr("ADMID") != "" && !isDirectory(en.div) && len(pointers(en.div)) == 1 {
		owner = en.div
	}
	r := e.openRecord(owner)
	defer func() { r.close(changed) }()
	old := r.facts()
	f, same := merged(f, old)
	if same {
		return false
	}
	newBytes := old.object == nil || old.object.digest != f.Digest
	if newBytes {
		for _, attr := range []string{"CHECKSUM", "CHECKSUMTYPE", "SIZE"} {
			en.file.SetAttr(attr, "")
		}
	}
	object, section := r.ownObject()
	if object == nil || newBytes || f.Virus != old.virus {
		r.dropScans(owner)
	}
	if object == nil {
		e.addRecord(owner, &f)
		return true
	}
	e.updateObject(object, old.object, &f, newBytes)
	if f.Virus != nil && (newBytes || f.Virus != old.virus) {
		id, amdSec := e.freeID(virusPrefix+idKey(f.Path)), wrapperOf(object).Parent
		e.insert(amdSec, virusXML(id, f.Virus))
		if e.ids[id] = (target{node: amdSec}); section != amdSec {
			e.refer(owner, "ADMID", id, amdSec)
		}
	}
	return true
}

// dropScans removes the record's virus events. A section that others share is left to them.
func (r record) dropScans(owner *node) {
	for i, section := range r.sections {
		for _, event := range section.Find(nsPREMIS, "event") {
			switch wrapper := wrapperOf(event); {
			case !isVirusCheck(event):
			case r.ids[r.named[i]].uses > 1:
				r.unrefer(owner, "ADMID", r.named[i])
			case len(event.Parent.Kids) > 1:
				event.Remove()
			default:
				r.discard(wrapper)
			}
		}
	}
}

// addRecord gives a file or folder a new amdSec.
func (e *Editor) addRecord(owner *node, f *File) {
	key := idKey(f.Path)
	id, techID, virusID := e.freeID("ADM_"+key), e.freeID("TECH_"+key), ""
	content := techXML(techID, f)
	if f.Virus != nil {
		virusID = e.freeID(virusPrefix + key)
		content += virusXML(virusID, f.Virus)
	}
	amdSec := e.appendTo(e.root, "amdSec", ` ID="`+id+`"`, content)
	if e.ids[techID] = (target{node: amdSec}); virusID != "" {
		e.ids[virusID] = target{node: amdSec}
	}
	e.refer(owner, "ADMID", id, amdSec)
}
