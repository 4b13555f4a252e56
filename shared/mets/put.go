package mets

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/names"
)

// Put adds or updates files and folders, with any parents that are missing. It
// reports each path once, parents first, including parents that were there already.
//
// A file needs Path, Digest and Size. Other fields that are left empty keep
// their values, except that a new Digest drops the Format, Virus and Exif that
// described the old bytes. To turn a file into a folder, or back, Remove it first.
func (e *Editor) Put(files []File, folders []Folder) ([]Item, error) {
	if err := e.checkPut(files, folders); err != nil {
		return nil, err
	}
	p := putter{Editor: e, at: make(map[string]int, len(files)+len(folders))}
	for _, f := range folders {
		p.folder(f.Path, f.Name, false)
	}
	for _, f := range files {
		f.Digest, f.Format = strings.ToLower(f.Digest), f.Format.known()
		f.Exif = cleanTags(f.Exif)
		p.file(f)
	}
	return p.items, e.err
}

// cleanTags drops tags without a name and makes the rest UTF-8: tools pass on whatever bytes a file holds.
func cleanTags(tags []Field) []Field {
	kept := make([]Field, 0, len(tags))
	for _, tag := range tags {
		if tag.Label != "" {
			kept = append(kept, Field{strings.ToValidUTF8(tag.Label, "\uFFFD"), strings.ToValidUTF8(tag.Value, "\uFFFD")})
		}
	}
	return kept
}

func (e *Editor) checkPut(files []File, folders []Folder) error {
	var problems []fault.Item
	isDir, added := map[string]bool{}, 0
	check := func(path string, dir bool, err error) {
		for at := path; err == nil && at != ""; at, dir = names.Parent(at), true {
			was, seen := isDir[at]
			listed, listedDir := e.Has(at)
			if seen && was != dir || listed && listedDir != dir {
				err = fmt.Errorf("%q cannot be both a file and a folder; remove the old one first", at)
			} else if seen {
				break
			} else if isDir[at] = dir; !listed {
				added++
			}
		}
		if err != nil {
			problems = append(problems, fault.Item{Path: path, Message: err.Error()})
		}
	}
	for _, f := range folders {
		check(f.Path, true, cmp.Or(names.CheckPath(f.Path), names.CheckLabel(f.Name)))
	}
	for i := range files {
		check(files[i].Path, false, checkFile(&files[i]))
	}
	if len(problems) > 0 {
		return fault.New(fault.Invalid, "%d of the paths cannot be put in the METS", len(problems)).With(problems...)
	}
	if len(e.entries)-1+added > MaxEntries {
		return errTooManyEntries()
	}
	return nil
}

func checkFile(f *File) error {
	scan := cmp.Or(f.Virus, &VirusScan{})
	texts := []string{f.ContentType, f.OriginalName, f.Format.Name, f.Format.Version, f.Format.PronomKey, scan.Finding, scan.Definitions}
	if i := slices.IndexFunc(texts, func(s string) bool { return !utf8.ValidString(s) }); i >= 0 {
		return fmt.Errorf("%.80q is not UTF-8", texts[i])
	}
	size := len(f.Name)
	for _, text := range texts {
		size += len(text)
	}
	for _, tag := range f.Exif {
		size += len(tag.Label) + len(tag.Value)
	}
	if size > maxFileText || len(f.Exif) > maxTags {
		return fmt.Errorf("its metadata is past the limit of %d MiB or %d EXIF tags; leave out the largest tags", maxFileText>>20, maxTags)
	}
	if !isSHA256(strings.ToLower(f.Digest)) {
		return fmt.Errorf("the digest %.80q is not a SHA-256 of 64 hexadecimal digits", f.Digest)
	}
	if f.Size < UnknownSize {
		return fmt.Errorf("the size %d is negative", f.Size)
	}
	return cmp.Or(names.CheckPath(f.Path), names.CheckLabel(f.Name))
}

type putter struct {
	*Editor
	items []Item
	at    map[string]int // path to index in items
}

func (p *putter) report(item Item) {
	p.changed = p.changed || item.Change != Unchanged
	i, reported := p.at[item.Path]
	if !reported {
		p.at[item.Path], p.items = len(p.items), append(p.items, item)
		return
	}
	first := &p.items[i]
	if first.Implicit = first.Implicit && item.Implicit; first.Change == Unchanged {
		first.Change = item.Change
	}
}

// folder returns the div of a folder, which it makes if need be.
func (p *putter) folder(path, name string, implicit bool) *node {
	en := p.entries[path]
	if _, reported := p.at[path]; path == "" || reported && implicit {
		return en.div
	}
	parent := p.folder(names.Parent(path), "", true)
	item := Item{Path: path, IsDir: true, Change: Unchanged, Implicit: implicit}
	if en == nil || en.div == nil {
		div := p.addDiv(parent, path, name, "Directory")
		p.addRecord(div, &File{Path: path})
		en, item.Change = p.enter(path, entry{div: div, children: map[string]*entry{}}), Added
	} else if p.relabel(en.div, path, name) {
		item.Change = Updated
		// The label may have been all that gave the folder its path.
		r := p.openRecord(en.div)
		o := r.facts().object
		if r.close(false); o == nil || o.originalName != path {
			p.addRecord(en.div, &File{Path: path})
		}
	}
	p.report(item)
	return en.div
}

func (e *Editor) addDiv(parent *node, path, name, kind string) *node {
	id := e.freeID("PHYS_" + idKey(path))
	div := e.appendTo(parent, "div", ` ID="`+id+`" LABEL="`+quote(cmp.Or(name, names.Base(path)))+`" TYPE="`+kind+`"`, "")
	e.ids[id] = target{node: div}
	return div
}

func (e *Editor) relabel(div *node, path, name string) bool {
	if name == "" || name == cmp.Or(exact.attr(div, "LABEL"), names.Base(path)) {
		return false
	}
	div.SetAttr("LABEL", spell(name))
	return true
}

func (p *putter) file(f File) {
	parent := p.folder(names.Parent(f.Path), "", true)
	item := Item{Path: f.Path, Change: Unchanged}
	if en := p.entries[f.Path]; en == nil {
		p.addFile(parent, &f)
		item.Change = Added
	} else {
		for _, listing := range en.listings() {
			if p.updateFile(listing, f) {
				item.Change = Updated
			}
		}
	}
	p.report(item)
}

func (e *Editor) updateFile(en entry, f File) bool {
	changed := e.updateRecord(en, f)
	if !isDirectory(en.div) && e.relabel(en.div, f.Path, f.Name) {
		changed = true
	}
	if f.ContentType != "" && f.ContentType != exact.attr(en.file, "MIMETYPE") {
		en.file.SetAttr("MIMETYPE", spell(f.ContentType))
		changed = true
	}
	return changed
}

func (e *Editor) addFile(parent *node, f *File) {
	id, group := e.freeID("FILE_"+idKey(f.Path)), e.objectsGroup()
	file := e.add(group, "file", ` ID="`+id+`"`, locationXML(f.Path))
	file.SetAttr("MIMETYPE", spell(f.ContentType))
	e.ids[id] = target{node: file}
	e.addRecord(file, f)
	div := e.addDiv(parent, f.Path, f.Name, "Item")
	div.Append("fptr", ` FILEID="`+id+`"`, "").Lead = ""
	e.enter(f.Path, entry{div: div, file: file})
}

// objectsGroup returns the fileGrp that new files go in.
func (e *Editor) objectsGroup() *node {
	if e.fileGrp != nil {
		return e.fileGrp
	}
	fileSec := e.root.Child("fileSec")
	if fileSec == nil {
		fileSec = e.appendTo(e.root, "fileSec", "", "")
	}
	for _, group := range fileSec.All("fileGrp") {
		if strings.EqualFold(group.Attr("USE"), "OBJECTS") && group.Child("fileGrp") == nil {
			e.fileGrp = group
			return group
		}
	}
	e.fileGrp = fileSec.Append("fileGrp", ` USE="OBJECTS"`, "")
	return e.fileGrp
}
