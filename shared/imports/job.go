// Package imports holds import jobs: what one asks for, whether that makes sense, and its
// record. functions/importjob runs them.
package imports

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/names"
)

// MaxChanges is the most changes in one job.
const MaxChanges = 1_000_000

// maxProblems ends the checking of a job that is wrong throughout, whose refusal would be far larger than the job.
const maxProblems = 10_000

// Job is a set of changes to one Archival Group.
type Job struct {
	// Group is the repository path. Name is needed for a new group, and otherwise renames it.
	Group string `json:"group"`
	Name  string `json:"name,omitempty"`
	// IsUpdate must say whether the group exists, and SourceVersion, if set, must be its head.
	IsUpdate      bool   `json:"isUpdate"`
	SourceVersion string `json:"sourceVersion,omitempty"`
	// SubmittedID, OriginalID and Source are the submitter's own words. They are only shown.
	SubmittedID string `json:"submittedId,omitempty"`
	OriginalID  string `json:"originalId,omitempty"`
	Source      string `json:"source,omitempty"`

	ContainersToAdd    []Item `json:"containersToAdd,omitempty"`
	BinariesToAdd      []Item `json:"binariesToAdd,omitempty"`
	ContainersToDelete []Item `json:"containersToDelete,omitempty"`
	BinariesToDelete   []Item `json:"binariesToDelete,omitempty"`
	BinariesToPatch    []Item `json:"binariesToPatch,omitempty"`
	ContainersToRename []Item `json:"containersToRename,omitempty"`
	BinariesToRename   []Item `json:"binariesToRename,omitempty"`
}

// Item is a folder or a file in a job. Only a path is always needed, an origin for a file that is
// added or patched, and a name for a rename. The rest is worked out if it is left empty.
type Item struct {
	// Path is exact, and relative to the group.
	Path        string   `json:"path"`
	Name        string   `json:"name,omitempty"`
	Origin      blob.URI `json:"origin,omitzero"`
	ContentType string   `json:"contentType,omitempty"`
	// Digest is the SHA-256 in lower-case hex.
	Digest string `json:"digest,omitempty"`
	Size   int64  `json:"size,omitempty"`
}

// list is one of the job's seven lists.
type list struct {
	name    string
	items   []Item
	content bool
	rename  bool
}

func (j *Job) lists() []list {
	return []list{
		{name: "containersToAdd", items: j.ContainersToAdd},
		{name: "binariesToAdd", items: j.BinariesToAdd, content: true},
		{name: "containersToDelete", items: j.ContainersToDelete},
		{name: "binariesToDelete", items: j.BinariesToDelete},
		{name: "binariesToPatch", items: j.BinariesToPatch, content: true},
		{name: "containersToRename", items: j.ContainersToRename, rename: true},
		{name: "binariesToRename", items: j.BinariesToRename, rename: true},
	}
}

// Changes returns the number of items in all the lists.
func (j *Job) Changes() (count int) {
	for _, l := range j.lists() {
		count += len(l.items)
	}
	return count
}

// Files returns the files to add, then those to patch, in place.
func (j *Job) Files() []*Item {
	files := make([]*Item, 0, len(j.BinariesToAdd)+len(j.BinariesToPatch))
	for _, items := range [][]Item{j.BinariesToAdd, j.BinariesToPatch} {
		for i := range items {
			files = append(files, &items[i])
		}
	}
	return files
}

// Check refuses a job that is wrong whatever the repository holds, naming every bad item.
// Reach refuses an origin that the submitter may not use.
func (j *Job) Check(reach func(origin blob.URI) error) error {
	if err := cmp.Or(names.CheckRepositoryPath(j.Group), names.CheckLabel(j.Name),
		names.CheckLabel(j.SubmittedID), names.CheckLabel(j.OriginalID), names.CheckLabel(j.Source)); err != nil {
		return err
	}
	if count := j.Changes(); count > MaxChanges {
		return fault.New(fault.TooLarge, "the job has %d changes; the limit is %d, so split it", count, MaxChanges)
	}
	var problems []fault.Item
	for _, l := range j.lists() {
		seen := make(map[string]bool, len(l.items))
		for i := 0; i < len(l.items) && len(problems) < maxProblems; i++ {
			item := &l.items[i]
			err := l.check(item, reach)
			if err == nil && seen[item.Path] {
				err = fmt.Errorf("it is in %s twice", l.name)
			}
			if seen[item.Path] = true; err != nil {
				problems = append(problems, fault.Item{Path: strings.ToValidUTF8(item.Path, "\uFFFD"), Message: err.Error()})
			}
		}
	}
	return refuse(problems)
}

func refuse(problems []fault.Item) error {
	if len(problems) == 0 {
		return nil
	}
	if len(problems) >= maxProblems {
		return fault.New(fault.Invalid, "the import job was refused, and nothing was changed; checking stopped at these %d faults:", len(problems)).With(problems...)
	}
	return fault.New(fault.Invalid, "the import job was refused, and nothing was changed:").With(problems...)
}

func (l list) check(item *Item, reach func(blob.URI) error) error {
	if err := cmp.Or(names.CheckPath(item.Path), names.CheckLabel(item.Name)); err != nil {
		return err
	}
	switch {
	case l.rename && item.Name == "":
		return fmt.Errorf("it is in %s with no name", l.name)
	case !l.content:
		return nil
	case item.Origin.IsZero():
		return fmt.Errorf("it is in %s with no origin", l.name)
	case item.Size < 0:
		return fmt.Errorf("its size is %d", item.Size)
	case item.Digest != "" && !IsDigest(item.Digest):
		return fmt.Errorf("its digest %.200q is not a SHA-256: that is 64 hexadecimal digits", item.Digest)
	case item.ContentType != "" && !IsContentType(item.ContentType):
		return fmt.Errorf("its content type %.200q is not of the form image/tiff", item.ContentType)
	}
	return reach(item.Origin)
}

// IsDigest reports whether text is a SHA-256 in lower-case hex.
func IsDigest(text string) bool {
	return len(text) == 64 && strings.Trim(text, "0123456789abcdef") == ""
}

// IsContentType reports whether text can be sent as a Content-Type header.
func IsContentType(text string) bool {
	major, minor, _ := strings.Cut(text, "/")
	unprintable := func(r rune) bool { return r < ' ' || r > '~' }
	return major != "" && minor != "" && len(text) <= 255 && !strings.ContainsFunc(text, unprintable)
}
