package bagit

import (
	"iter"
	"strconv"

	"github.com/muniment-archive/muniment/shared/names"
)

// TagFolder is where an Archival Group keeps the tag files of the bag that it came in.
const TagFolder = "metadata/bagit"

// TagFolderFor returns where the tag files go beside a payload, whose files' paths are relative
// to data/. A payload that was once exported has an earlier bag's in TagFolder. Neither may be
// lost, so the new ones then go in a numbered folder below it.
func TagFolderFor(payload iter.Seq[string]) string {
	taken := map[string]bool{}
	for path := range payload {
		for ; names.Within(TagFolder, path); path = names.Parent(path) {
			taken[path] = true
		}
	}
	folder := TagFolder
	for n := 2; taken[folder]; n++ {
		folder = names.Join(TagFolder, strconv.Itoa(n))
	}
	return folder
}
