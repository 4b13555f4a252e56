package mets

import (
	"cmp"
	"slices"

	"github.com/muniment-archive/muniment/shared/fault"
)

// logicalReader turns the logical structMap into ranges, and works out what access they give to files.
type logicalReader struct {
	*reader
	linked  map[string][]string // logical div ID to physical div IDs
	visited int                 // ranges so far, counted parents first
	covered int
	// For each file: the number of the last range to cover it, and the access
	// from the innermost ranges that do.
	lastRange []int
	access    []Access
}

// readLogical also settles every effective access. A file's own outranks all
// else; then come its folders and its innermost ranges, together; then the root.
func (rd *reader) readLogical(structMap *node) error {
	lr := logicalReader{reader: rd, linked: map[string][]string{}}
	if structMap != nil {
		lr.lastRange, lr.access = make([]int, len(rd.doc.Files)), make([]Access, len(rd.doc.Files))
	}
	for _, l := range rd.links {
		lr.linked[l.from] = append(lr.linked[l.from], l.to)
	}
	for _, div := range structMap.All("div") {
		rd.doc.Ranges = append(rd.doc.Ranges, lr.readRange(div, Access{}))
	}
	if lr.covered > maxCoverage {
		return fault.New(fault.TooLarge, "the METS is past the limit of %d links from logical ranges to files", maxCoverage)
	}
	for i := range rd.doc.Files {
		f := &rd.doc.Files[i]
		if structMap != nil {
			f.Effective = f.Access.over(f.Effective.and(lr.access[i]))
		}
		f.Effective = f.Effective.over(rd.doc.Access)
	}
	for i := range rd.doc.Folders {
		f := &rd.doc.Folders[i]
		f.Effective = f.Effective.over(rd.doc.Access)
	}
	return nil
}

func (lr *logicalReader) readRange(div *node, inherited Access) Range {
	r := Range{ID: lr.attr(div, "ID"), Type: lr.attr(div, "TYPE"), Label: lr.attr(div, "LABEL"), Access: lr.accessOf(div.Attr("DMDID"))}
	for _, d := range lr.described(div.Attr("DMDID")) {
		r.Label = cmp.Or(r.Label, d.title)
	}
	access := r.Access.over(inherited)
	if lr.visited++; lr.visited == 1 && !lr.managed {
		access = Access{} // the logical root speaks for the whole object, as doc.Access does
	}
	number := lr.visited
	r.Effective = access.over(lr.doc.Access)
	for _, child := range inOrder(div.All("div")) {
		r.Ranges = append(r.Ranges, lr.readRange(child, access))
	}
	for _, i := range lr.filesOf(div) {
		r.Files = append(r.Files, lr.doc.Files[i].Path)
		switch last := lr.lastRange[i]; {
		case last > number: // a range inside this one has spoken
			continue
		case last == 0:
			lr.access[i] = access
		case len(lr.access[i].Conditions)+len(access.Conditions) > 0:
			// Where two ranges share a page, one that only inherits from the root still counts.
			root := Access{Conditions: lr.doc.Access.Conditions}
			lr.access[i] = lr.access[i].over(root).and(access.over(root))
		default:
			lr.access[i] = lr.access[i].and(access)
		}
		lr.lastRange[i] = number
	}
	return r
}

// filesOf returns the indexes of the files that a logical div points or is linked to.
func (lr *logicalReader) filesOf(div *node) []int {
	var files []int
	for _, pointer := range pointers(div) {
		if record := lr.files[pointer.Attr("FILEID")]; record != nil {
			if i, listed := lr.fileAt[record.path]; listed {
				files = append(files, i)
			}
		}
	}
	for _, id := range lr.linked[div.Attr("ID")] {
		s := lr.spans[id]
		if lr.covered += 1 + s.end - s.start; lr.covered > maxCoverage {
			return nil
		}
		files = append(files, lr.reached[s.start:s.end]...)
	}
	slices.Sort(files)
	return slices.Compact(files)
}
