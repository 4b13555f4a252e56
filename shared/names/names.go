// Package names says which names and paths may be preserved, and how they are
// written in ids. A path is its exact names joined by "/", with no slash at
// either end; the repository's root is "".
package names

import (
	"strings"
	"unicode/utf8"

	"github.com/muniment-archive/muniment/shared/fault"
)

// The limits keep every path inside S3's 1,024-byte key, with our prefixes,
// and every name inside what common filesystems accept.
const (
	MaxName            = 255
	MaxPath            = 900 // a file or folder, from the root of its Archival Group
	MaxDepth           = 100
	MaxRepositoryPath  = 400 // a container or Archival Group, from the repository's root
	MaxRepositoryDepth = 20
	MaxLabel           = 2000 // a display name
)

// CheckPath refuses a path that cannot be kept inside an Archival Group.
func CheckPath(path string) error { return check(path, MaxPath, MaxDepth) }

// CheckRepositoryPath refuses a path that cannot be a container or an Archival Group.
func CheckRepositoryPath(path string) error {
	if path == "" {
		return fault.New(fault.Invalid, "the repository's root cannot be used here; give a path below it")
	}
	return check(path, MaxRepositoryPath, MaxRepositoryDepth)
}

// CheckLabel refuses a display name that cannot be stored.
func CheckLabel(label string) error {
	switch {
	case !utf8.ValidString(label):
		return fault.New(fault.Invalid, "the name %q is not UTF-8", label)
	case len(label) > MaxLabel:
		return fault.New(fault.Invalid, "the name %.60q… is %d bytes long; the limit is %d", label, len(label), MaxLabel)
	}
	return nil
}

func check(path string, maxLength, maxDepth int) error {
	if len(path) > maxLength {
		return fault.New(fault.Invalid, "the path %.1000q is %d bytes long; the limit is %d, so shorten it", path, len(path), maxLength)
	}
	if depth := strings.Count(path, "/") + 1; depth > maxDepth {
		return fault.New(fault.Invalid, "the path %q is %d levels deep; the limit is %d", path, depth, maxDepth)
	}
	for name := range strings.SplitSeq(path, "/") {
		if problem := nameProblem(name); problem != "" {
			return fault.New(fault.Invalid, "the path %q has %s; rename it", path, problem)
		}
	}
	return nil
}

func nameProblem(name string) string {
	switch {
	case name == "":
		return "an empty name"
	case name == "." || name == "..":
		return `the name "` + name + `"`
	case !utf8.ValidString(name):
		return "a name that is not UTF-8"
	case strings.ContainsRune(name, 0):
		return "a name with a NUL character"
	case len(name) > MaxName:
		return "a name longer than 255 bytes"
	}
	return ""
}

// Split returns a path's parent and its last name. The parent of a single name is "".
func Split(path string) (parent, name string) {
	i := strings.LastIndexByte(path, '/')
	return path[:max(i, 0)], path[i+1:]
}

// Parent returns the path without its last name.
func Parent(path string) string {
	parent, _ := Split(path)
	return parent
}

// Base returns the path's last name.
func Base(path string) string {
	_, name := Split(path)
	return name
}

// Join joins two paths, either of which may be "". Unlike path.Join it cleans nothing.
func Join(parent, child string) string {
	if parent == "" || child == "" {
		return parent + child
	}
	return parent + "/" + child
}

// Rel returns path relative to root, and whether it is root or lies below it.
func Rel(root, path string) (string, bool) {
	if root == "" {
		return path, true
	}
	if path == root {
		return "", true
	}
	if len(path) > len(root) && path[len(root)] == '/' && path[:len(root)] == root {
		return path[len(root)+1:], true
	}
	return path, false
}

// Within reports whether path is root or lies below it.
func Within(root, path string) bool {
	_, ok := Rel(root, path)
	return ok
}
