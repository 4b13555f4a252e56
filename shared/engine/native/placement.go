package native

import (
	"strings"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

const contentFolder = "content"

// place says where each op's bytes go, below the version's folder: "" if the op has none, or
// if the object or an earlier op has the same. It depends only on the plan and the base, so
// every invocation agrees.
//
// A file is stored under its own path, unless a filesystem that ignores case or Unicode
// normalisation would confuse that with another. Then it is stored under its digest, so that
// the object can be copied to any disk.
func place(plan *engine.Plan, base *ocfl.Object) []string {
	places := make([]string, len(plan.Ops))
	stored := make(map[string]bool, len(plan.Ops))
	taken := spellings{}
	taken.claim(ocfl.OwnFolder)
	for i, op := range plan.Ops {
		digest := op.Sum.SHA256
		if !op.HasContent() || stored[digest] || base != nil && len(base.Manifest[digest]) > 0 {
			continue
		}
		stored[digest] = true
		path := ocfl.LogicalPath(op.Path)
		if !taken.claim(path) {
			path = ocfl.OwnFolder + "/by-digest/" + digest
		}
		places[i] = contentFolder + "/" + path
	}
	return places
}

// spellings maps each folded path to the one spelling of it that is in use.
type spellings map[string]string

// claim takes a path and its folders, unless one of them is in use with another spelling.
func (s spellings) claim(path string) bool {
	folded := fold(path)
	if spelling, ok := s[folded]; ok {
		return spelling == path
	}
	if i := strings.LastIndexByte(path, '/'); i >= 0 && !s.claim(path[:i]) {
		return false
	}
	s[folded] = path
	return true
}

func fold(path string) string {
	for i := range len(path) {
		if path[i] >= 0x80 {
			return norm.NFD.String(cases.Fold().String(norm.NFD.String(path)))
		}
	}
	return strings.ToLower(path)
}
