package edition

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/mets"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

func logicalRanges(divs []mets.Range, dir string) (ranges []Range) {
	for i := range divs {
		div := &divs[i]
		r := Range{Label: cmp.Or(div.Label, div.Type, div.ID), Ranges: logicalRanges(div.Ranges, dir)}
		for _, path := range div.Files {
			r.Paths = append(r.Paths, names.Join(dir, path))
		}
		ranges = append(ranges, r)
	}
	return ranges
}

// folderRanges makes a range of each folder below the one that all the pages share.
func folderRanges(pages []Page, tree *ocfl.Tree) []Range {
	if len(pages) == 0 {
		return nil
	}
	shared := names.Parent(pages[0].Path)
	paths := make([]string, len(pages))
	for i := range pages {
		for paths[i] = pages[i].Path; !names.Within(shared, paths[i]); {
			shared = names.Parent(shared)
		}
	}
	return folderRange(shared, paths, tree).Ranges
}

func folderRange(dir string, paths []string, tree *ocfl.Tree) Range {
	r := Range{Label: names.Base(dir)}
	if folder, ok := tree.Folder(dir); ok {
		r.Label = cmp.Or(folder.Name, r.Label)
	}
	var order []string
	below := map[string][]string{}
	for _, path := range paths {
		rest, _ := names.Rel(dir, path)
		name, _, deeper := strings.Cut(rest, "/")
		if !deeper {
			r.Paths = append(r.Paths, path)
			continue
		}
		if below[name] == nil {
			order = append(order, name)
		}
		below[name] = append(below[name], path)
	}
	for _, name := range order {
		r.Ranges = append(r.Ranges, folderRange(names.Join(dir, name), below[name], tree))
	}
	return r
}

var digits = regexp.MustCompile(`[0-9]+`)

// sortNaturally orders pages as a file manager does: by folder, in any letter case, and with 2 before 10.
func sortNaturally(pages []Page) {
	keys := make(map[string]string, len(pages))
	for i := range pages {
		key := strings.ReplaceAll(strings.ToLower(pages[i].Path), "/", "\x00")
		keys[pages[i].Path] = digits.ReplaceAllStringFunc(key, func(number string) string {
			number = strings.TrimLeft(number, "0")
			return fmt.Sprintf("%03d%s", len(number), number)
		})
	}
	slices.SortStableFunc(pages, func(a, b Page) int { return strings.Compare(keys[a.Path], keys[b.Path]) })
}
