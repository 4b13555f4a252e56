package tooloutput

import (
	"cmp"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/muniment-archive/muniment/shared/names"
)

const objects = "objects/"

// workspace finds files by path, and gathers the result.
type workspace struct {
	files  map[string]File
	normal map[string]string // by normal form; "" where several files share one
	result Result
}

func newWorkspace(files []File) *workspace {
	w := &workspace{files: make(map[string]File, len(files)), normal: map[string]string{}, result: Result{Files: map[string]Facts{}}}
	for _, file := range files {
		w.files[file.Path] = file
		if key := norm.NFC.String(file.Path); key != file.Path {
			if _, shared := w.normal[key]; shared {
				w.normal[key] = ""
			} else {
				w.normal[key] = file.Path
			}
		}
	}
	return w
}

// find returns the file at a path, or else at its other Unicode form, or "".
func (w *workspace) find(path string) string {
	if _, ok := w.files[path]; ok {
		return path
	}
	key := norm.NFC.String(path)
	if _, ok := w.files[key]; ok {
		return key
	}
	return w.normal[key]
}

// mapping says that a folder on the tool's machine is a folder of the workspace.
type mapping struct{ from, to string }

// match returns the workspace path for each of a report's paths, or "".
//
// The end of a path is not enough to go by, since objects/a/objects/b ends like
// objects/b. So the paths vote for the folder that the tool was run on. Paths
// outside it, as in reports joined together, may then claim the files left over.
// A path that is inside an archive has no vote and makes no such claim.
func (run *toolRun) match(written []string, inArchive map[string]bool) []string {
	paths := make([]string, len(written))
	votes := map[mapping]int{}
	for i, w := range written {
		paths[i] = run.slashed(w)
		if !inArchive[w] {
			for _, m := range run.mappings(paths[i]) {
				votes[m]++
			}
		}
	}
	better := func(x, y mapping) bool {
		return cmp.Or(votes[y]-votes[x], len(x.from)-len(y.from), len(x.to)-len(y.to), strings.Compare(x.from, y.from)) < 0
	}
	var winner mapping
	for m := range votes {
		if better(m, winner) {
			winner = m
		}
	}
	matched := make([]string, len(paths))
	claims := map[string]string{} // each file belongs to one spelling of its path
	claim := func(i int, m mapping) {
		file := run.find(m.to + paths[i][len(m.from):])
		if owner, claimed := claims[file]; file != "" && (!claimed || owner == paths[i]) {
			matched[i], claims[file] = file, paths[i]
		}
	}
	// Exact names go first, so that another Unicode form never takes their file.
	for _, exact := range []bool{true, false} {
		for i, path := range paths {
			rest, inside := strings.CutPrefix(path, winner.from)
			if _, found := run.files[winner.to+rest]; inside && found == exact {
				claim(i, winner)
			}
		}
	}
	for i, path := range paths {
		if matched[i] != "" || inArchive[written[i]] || winner.from != "" && strings.HasPrefix(path, winner.from) {
			continue
		}
		for _, m := range run.mappings(path) {
			if strings.HasPrefix(path[len(m.from):], objects) && m.to == run.base {
				claim(i, m)
				break
			}
		}
	}
	return matched
}

// mappings returns each way in which a path could name a workspace file, longest match first.
func (run *toolRun) mappings(path string) []mapping {
	var found []mapping
	try := func(start int, to string) {
		if run.find(to+path[start:]) != "" {
			found = append(found, mapping{path[:start], to})
		}
	}
	for start, depth := 0, strings.Count(path, "/"); start < len(path); {
		// No file has a longer path than this, even with its letters decomposed.
		if len(path)-start <= 3*names.MaxPath && depth <= names.MaxDepth {
			try(start, run.base)
			if run.base != "" {
				try(start, "")
			}
			if !strings.HasPrefix(path[start:], objects) || start == 0 {
				try(start, run.base+objects) // the tool ran before the files were put in objects/
			}
		}
		// A path in objects/ stays there, unless a later objects/ is the real one.
		next := "/"
		if strings.HasPrefix(path[start:], objects) {
			next = "/" + objects
		}
		length := strings.Index(path[start:], next)
		if length < 0 {
			break
		}
		if start == 0 && next != "/" { // the path is relative to the workspace already
			break
		}
		depth -= strings.Count(path[start:start+length+1], "/")
		start += length + 1
	}
	return found
}

// slashed gives a path forward slashes and drops a leading "./". A backslash
// is a separator only where the path is from Windows: elsewhere it is a letter.
func (run *toolRun) slashed(path string) string {
	if _, ok := run.files[path]; ok {
		return path
	}
	hasDrive := len(path) > 2 && path[1] == ':' && (path[2] == '\\' || path[2] == '/')
	if hasDrive || !strings.Contains(path, "/") || strings.HasPrefix(path, `\\`) || strings.HasPrefix(path, `.\`) {
		path = strings.ReplaceAll(path, `\`, "/")
	}
	path = strings.ReplaceAll(path, "//", "/") // from a folder that was given with a slash at its end
	return strings.TrimPrefix(path, "./")
}
