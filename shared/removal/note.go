package removal

import (
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/record"
)

// Note is what a removed group's tombstone keeps, so that a rebuild can restore the audit record
// and the activity stream. It says nothing of the files.
type Note struct {
	Removal   string        `json:"removal"`
	Reason    string        `json:"reason"`
	Requested ocfl.Stamp    `json:"requested"`
	Approved  ocfl.Stamp    `json:"approved"`
	Comment   string        `json:"comment,omitempty"`
	Versions  []PastVersion `json:"versions"`
}

// PastVersion is when a version was made, and by whom and which job.
type PastVersion struct {
	ocfl.Stamp
	Job   string    `json:"job,omitempty"`
	Begun time.Time `json:"begun,omitzero"`
}

// Note returns the text for the tombstone of a group that had the given versions.
func (r *Record) Note(versions []catalogue.Version) (string, error) {
	note := Note{Removal: r.ID, Reason: r.Reason, Requested: r.Requested, Approved: r.Decided, Comment: r.Comment}
	for _, v := range versions {
		note.Versions = append(note.Versions, PastVersion{Stamp: v.Stamp, Job: v.Job, Begun: v.Begun})
	}
	data, err := record.Marshal(note)
	return strings.TrimSpace(string(data)), err
}

// ReadNote returns the note of a tombstone that a removal left, and whether the tree is one.
func ReadNote(tree *ocfl.Tree) (Note, bool) {
	note, err := record.Unmarshal[Note]([]byte(tree.Note))
	return note, err == nil && tree.Kind == ocfl.KindTombstone && names.IsMinted(note.Removal)
}

// Record returns the audit record of the removal that left a tombstone.
func (n Note) Record(tombstone *ocfl.Tree) Record {
	r := Record{
		ID: n.Removal, Group: tombstone.Path, Reason: n.Reason, Requested: n.Requested, Decided: n.Approved, Comment: n.Comment,
		Status: model.StatusCompleted, Finished: tombstone.Modified.Time,
	}
	if len(n.Versions) > 0 {
		r.GroupCreated = n.Versions[0].Time
	}
	return r
}
