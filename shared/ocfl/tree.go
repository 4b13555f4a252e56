package ocfl

import (
	"slices"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/blob"
)

// Kind is what an object is.
type Kind string

// The kinds of object.
const (
	KindContainer Kind = "Container"
	KindGroup     Kind = "ArchivalGroup"
	KindTombstone Kind = "Tombstone"
)

// Stamp says when something was done, and by which agent.
type Stamp struct {
	Time  time.Time `json:"time"`
	Agent string    `json:"agent"`
}

// Tree is one version of an object, as users know it: with exact names, and nothing
// that an engine keeps for itself. Trees are shared, so none may be changed once made.
type Tree struct {
	Kind Kind `json:"kind"`
	// Path is the repository path.
	Path string `json:"path"`
	Name string `json:"name"`
	Note string `json:"note,omitempty"`
	// Version is the version's number, and Job the import job that made it, if known.
	Version int    `json:"version"`
	Job     string `json:"job,omitempty"`
	// Begun is when that job began, if known.
	Begun time.Time `json:"begun,omitzero"`
	// Created is the first version's stamp, and Modified this one's.
	Created  Stamp `json:"created"`
	Modified Stamp `json:"modified"`
	// Folders and Files are sorted by path. Every file's folder is listed.
	Folders []Entry `json:"folders"`
	Files   []File  `json:"files"`
}

// Entry is a folder, or what a file has in common with one.
type Entry struct {
	// Path is relative to the group.
	Path string `json:"path"`
	// Name is the display name: usually the last of the path.
	Name     string `json:"name"`
	Created  Stamp  `json:"created"`
	Modified Stamp  `json:"modified"`
	// Stored is the path that Fedora has it under, if that is another. It is not for users.
	Stored string `json:"stored,omitempty"`
}

// File is a preserved file.
type File struct {
	Entry
	blob.Sum
	ContentType string `json:"contentType"`
	// ContentPath is where the bytes are, below the object's root.
	ContentPath string `json:"contentPath"`
}

// Sort puts the folders and files in order.
func (t *Tree) Sort() {
	slices.SortFunc(t.Folders, func(a, b Entry) int { return strings.Compare(a.Path, b.Path) })
	slices.SortFunc(t.Files, func(a, b File) int { return strings.Compare(a.Path, b.Path) })
}

// File finds a file by its path. A nil tree has none.
func (t *Tree) File(path string) (*File, bool) {
	if t != nil {
		if i, ok := slices.BinarySearchFunc(t.Files, path, compareFile); ok {
			return &t.Files[i], true
		}
	}
	return nil, false
}

// Folder finds a folder by its path. A nil tree has none.
func (t *Tree) Folder(path string) (*Entry, bool) {
	if t != nil {
		if i, ok := slices.BinarySearchFunc(t.Folders, path, compareEntry); ok {
			return &t.Folders[i], true
		}
	}
	return nil, false
}

// Below returns the folders and files at any depth below a folder.
func (t *Tree) Below(folder string) ([]Entry, []File) {
	if folder == "" {
		return t.Folders, t.Files
	}
	return below(t.Folders, folder, compareEntry), below(t.Files, folder, compareFile)
}

// Bytes returns the size of all the files.
func (t *Tree) Bytes() (total int64) {
	for i := range t.Files {
		total += t.Files[i].Size
	}
	return total
}

func below[T any](sorted []T, folder string, compare func(T, string) int) []T {
	from, _ := slices.BinarySearchFunc(sorted, folder+"/", compare)
	to, _ := slices.BinarySearchFunc(sorted, folder+"0", compare) // "0" follows "/"
	return sorted[from:to]
}

func compareEntry(e Entry, path string) int { return strings.Compare(e.Path, path) }
func compareFile(f File, path string) int   { return strings.Compare(f.Path, path) }
