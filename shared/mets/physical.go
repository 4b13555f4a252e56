package mets

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/names"
)

// span is a run of reader.reached.
type span struct{ start, end int }

// readPhysical lists files and folders. It leaves the root's access out of each
// file's Effective, because the logical structure outranks the root.
func (rd *reader) readPhysical(structMap *node) error {
	rd.resolve()
	rd.fileAt, rd.folderAt, rd.spans = make(map[string]int, len(rd.files)), map[string]int{}, map[string]span{}
	rd.doc.Files = slices.Grow(rd.doc.Files, len(rd.files))
	for i, div := range structMap.All("div") {
		rd.readDiv(div, "", Access{}, i == 0)
	}
	if len(rd.doc.Files)+len(rd.doc.Folders) > MaxEntries {
		return errTooManyEntries()
	}
	return nil
}

// resolve matches third-party hrefs to the files that exist. A file that one
// href names verbatim is not given to another.
func (rd *reader) resolve() {
	if rd.managed || rd.exists == nil {
		return
	}
	verbatim := make(map[string]bool, len(rd.files))
	for _, f := range rd.files {
		verbatim[f.path] = true
	}
	for _, f := range rd.files {
		path, ok := ResolveHref(f.href, func(p string) bool { return (p == f.path || !verbatim[p]) && rd.exists(p) })
		if ok {
			f.path, f.problem = path, ""
		}
	}
}

func (rd *reader) readDiv(div *node, folder string, inherited Access, isRoot bool) {
	var own Access
	if !isRoot {
		own = rd.accessOf(div.Attr("DMDID"))
	}
	if !isRoot && isDirectory(div) {
		if path := rd.folderPath(div, folder); path != "" {
			folder = path
			rd.addFolder(path, inherited)
			f := &rd.doc.Folders[rd.folderAt[path]]
			f.Name, f.DivID, f.AdmID = cmp.Or(rd.attr(div, "LABEL"), f.Name), rd.attr(div, "ID"), rd.attr(div, "ADMID")
			f.Access, f.Effective = own, own.over(inherited)
		}
	}
	start := len(rd.reached)
	for i, pointer := range pointers(div) {
		rd.readPointer(pointer.Attr("FILEID"), div, i == 0, isRoot, own, inherited)
	}
	for _, child := range inOrder(div.All("div")) {
		rd.readDiv(child, folder, own.over(inherited), false)
	}
	if id := div.Attr("ID"); id != "" && len(rd.links) > 0 {
		rd.spans[id] = span{start, len(rd.reached)}
	}
}

// inOrder sorts sibling divs by ORDER, if they all have one.
func inOrder(divs []*node) []*node {
	order := map[*node]int{}
	for _, div := range divs {
		n, err := strconv.Atoi(strings.TrimSpace(div.Attr("ORDER")))
		if err != nil {
			return divs
		}
		order[div] = n
	}
	slices.SortStableFunc(divs, func(a, b *node) int { return cmp.Compare(order[a], order[b]) })
	return divs
}

// folderPath finds the path of a Directory div, whose label need not be its name.
func (rd *reader) folderPath(div *node, parent string) string {
	if !rd.managed {
		if path, ok := rd.pathFromContents(div); ok {
			return path
		}
	}
	return declaredPath(parent, rd.factsOf(div.Attr("ADMID")).object, rd.attr(div, "LABEL"))
}

// declaredPath is a folder's path by its PREMIS original name, or else its label, or else "".
func declaredPath(parent string, o *object, label string) string {
	if o != nil && names.Parent(o.originalName) == parent && names.CheckPath(o.originalName) == nil {
		return o.originalName
	}
	if path := names.Join(parent, label); label != "" && names.CheckPath(path) == nil {
		return path
	}
	return ""
}

func (rd *reader) pathFromContents(div *node) (string, bool) {
	for _, pointer := range pointers(div) {
		if f := rd.files[pointer.Attr("FILEID")]; f != nil && f.problem == "" {
			return names.Parent(f.path), true
		}
	}
	for _, child := range div.All("div") {
		if path, ok := rd.pathFromContents(child); ok && isDirectory(child) {
			return names.Parent(path), true
		} else if ok {
			return path, true
		}
	}
	return "", false
}

// addFolder lists a folder and its parents, if they are not listed yet.
func (rd *reader) addFolder(path string, inherited Access) {
	if _, listed := rd.folderAt[path]; listed || path == "" || len(rd.doc.Folders) > MaxEntries {
		return
	}
	rd.addFolder(names.Parent(path), inherited)
	rd.folderAt[path] = len(rd.doc.Folders)
	rd.doc.Folders = append(rd.doc.Folders, Folder{Path: path, Name: names.Base(path), Effective: inherited})
}

// factsOf joins the sections that an ADMID names. The first to describe exactly
// one object gives the object.
func (rd *reader) factsOf(admID string) facts {
	var all facts
	if admID == "" {
		return all
	}
	for _, id := range idsIn(admID, rd.admin) {
		if f := rd.admin[id]; f != nil && f.objects <= 1 {
			all.add(*f)
		}
	}
	return all
}

func (rd *reader) readPointer(id string, div *node, first, isRoot bool, own, inherited Access) {
	record := cmp.Or(rd.files[id], rd.files[strings.TrimSpace(id)])
	if record == nil {
		rd.warn(rd.attr(div, "LABEL"), "the structMap points to the file ID %q, which the fileSec does not have", id)
		return
	}
	if record.problem != "" {
		rd.doc.Unfollowed = append(rd.doc.Unfollowed, fault.Item{Path: cmp.Or(record.href, strings.Clone(id)), Message: record.problem})
		return
	}
	f := File{
		Path: record.path, Name: names.Base(record.path), ContentType: record.contentType, Href: record.href, Use: record.use,
		AdmID: record.admID, DivID: rd.attr(div, "ID"), OrderLabel: rd.attr(div, "ORDERLABEL"),
	}
	if isRoot || !isDirectory(div) {
		f.Access = own
	}
	if label := rd.attr(div, "LABEL"); label != "" && !isRoot && !isDirectory(div) {
		f.Name = label
	}
	found := rd.factsOf(record.admID)
	// Goobi describes a page's image on the page's div, and its other files nowhere.
	if admID := div.Attr("ADMID"); found.object == nil && first && admID != "" && !isDirectory(div) {
		found.add(rd.factsOf(admID))
		f.AdmID = strings.Clone(admID)
	}
	rd.applyFacts(&f, found, record.checksum)
	f.Access = f.Access.and(rd.accessOf(record.dmdID))
	if !rd.managed {
		f.Access = f.Access.and(Access{Conditions: found.denials})
	}
	f.Effective = f.Access.over(own.over(inherited))
	rd.addFolder(names.Parent(f.Path), inherited)
	rd.list(f)
}

func (rd *reader) applyFacts(f *File, found facts, checksum string) {
	o := cmp.Or(found.object, &object{size: UnknownSize})
	f.Size, f.OriginalName, f.Format, f.Exif, f.Properties, f.Virus = o.size, o.originalName, o.format, o.exif, o.properties, found.virus
	f.ContentType = cmp.Or(f.ContentType, o.contentType)
	if f.OriginalName == f.Path {
		f.OriginalName = f.Path // one copy in memory
	}
	if f.Digest = cmp.Or(o.digest, checksum); f.Digest != "" && !isSHA256(f.Digest) {
		f.Digest, f.BadDigest = "", f.Digest
		rd.warn(f.Path, "the METS gives %.80q as its SHA-256, which is not 64 hexadecimal digits, so it is not used", f.BadDigest)
	}
	if o.badSize != "" {
		rd.warn(f.Path, "the METS gives %.40q as its size, which is not a number of bytes, so it is not used", o.badSize)
	}
}

// list adds a file. One that is reached again keeps its place, and the conditions of both divs.
func (rd *reader) list(f File) {
	i, listed := rd.fileAt[f.Path]
	if !listed {
		i = len(rd.doc.Files)
		rd.fileAt[f.Path], rd.doc.Files = i, append(rd.doc.Files, f)
	}
	rd.reached = append(rd.reached, i)
	if first := &rd.doc.Files[i]; listed {
		first.Access, first.Effective = first.Access.and(f.Access), first.Effective.and(f.Effective)
		if first.Digest = cmp.Or(first.Digest, f.Digest); f.Digest != "" && f.Digest != first.Digest {
			rd.warn(f.Path, "the METS lists it twice, with the digests %s and %s; the first is used", first.Digest, f.Digest)
		}
	}
}
