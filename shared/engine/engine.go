// Package engine is the port to whatever writes OCFL. Engines only write: all
// reading goes through the ocfl package.
//
// An engine keeps nothing in memory between calls, and every call can be repeated.
// What repeating cannot mend is a fault.Error; any other error is worth a retry.
package engine

import (
	"context"
	"errors"
	"time"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
)

// Container is a container above Archival Groups.
type Container struct {
	Path  string `json:"path"`
	Name  string `json:"name"`
	Agent string `json:"agent"`
	// Note is kept with the container, and with its tombstone.
	Note string `json:"note,omitempty"`
}

// Containers writes the objects that are not Archival Groups. The caller has made
// sure that the parent exists, and that a container to be removed is empty.
type Containers interface {
	// CreateContainer returns the object's path below the storage root. A container that
	// is already there is left as it is.
	CreateContainer(ctx context.Context, container Container) (objectPath string, err error)

	// DeleteContainer leaves a tombstone that the storage root shows.
	DeleteContainer(ctx context.Context, container Container) error

	// PurgeContainer destroys the object of a container or tombstone. Nothing there is no
	// error. It refuses an Archival Group.
	PurgeContainer(ctx context.Context, path string) error
}

// Engine writes containers and versions of Archival Groups.
type Engine interface {
	Containers

	// Limits says how much the engine can do at once.
	Limits() Limits

	// Begin opens a transaction for a plan, and returns a short token for it. The caller
	// holds the group's lock, and has checked the plan against the base version.
	Begin(ctx context.Context, plan *Plan) (tx string, err error)

	// Apply carries out some of the plan's ops, checking every origin against its digest,
	// even where the group already holds those bytes. A bad origin is reported in the
	// progress, and the rest are still checked. Readers see nothing until Commit.
	Apply(ctx context.Context, tx string, plan *Plan, batch Batch) (Progress, error)

	// Commit makes version Base+1, after every op has been applied without a fault, and
	// returns the object's path. If the plan is already committed it says the same again.
	Commit(ctx context.Context, tx string, plan *Plan) (objectPath string, err error)

	// Rollback discards what the plan wrote; tx is "" if Begin's reply was never saved. If
	// the plan turns out to be committed, it keeps it and returns the object's path.
	Rollback(ctx context.Context, tx string, plan *Plan) (committedObjectPath string, err error)

	// PurgeGroup destroys an Archival Group with all its versions. Nothing there is no error.
	PurgeGroup(ctx context.Context, path string) error
}

// ErrRestart means that the transaction is lost but the plan is sound: roll back and begin again.
var ErrRestart = errors.New("the transaction was lost")

// Limits says how much an engine can do at once.
type Limits struct {
	// Jobs is the most transactions that may be open together; 0 means any number.
	Jobs int
	// Parts is the most Apply calls that may run together for one transaction. With 1,
	// ops are applied in order.
	Parts int
}

// Plan is one version of one Archival Group.
type Plan struct {
	// Job, Agent and Begun, which is when the job began, are recorded in the version.
	Begun time.Time `json:"begun,omitzero"`
	Job   string    `json:"job"`
	Agent string    `json:"agent"`
	// Group is the repository path, and Name the group's name from this version on.
	Group string `json:"group"`
	Name  string `json:"name"`
	// Base is the number of the head version, or 0 for a new group.
	Base int `json:"base"`
	// ObjectPath is where an existing group's object is, below the storage root.
	ObjectPath string `json:"objectPath,omitempty"`
	// Ops are in the order of the OpKind constants. Folders are deleted children first, and
	// made parents first; every file's folder exists or is made. A path may be deleted as
	// one kind and made as the other. A plan that only renames the group has no ops.
	Ops []Op `json:"ops"`
}

// OpKind is a kind of change.
type OpKind string

// The kinds of change.
const (
	DeleteFile   OpKind = "delete-file"
	DeleteFolder OpKind = "delete-folder"
	MakeFolder   OpKind = "make-folder"
	AddFile      OpKind = "add-file"
	PatchFile    OpKind = "patch-file" // replaces the bytes, name and content type
	RenameFolder OpKind = "rename-folder"
	RenameFile   OpKind = "rename-file" // changes the name, never the path
)

// Op is one change.
type Op struct {
	Kind OpKind `json:"kind"`
	// Path is exact, and relative to the group.
	Path string `json:"path"`
	// Name is the display name. It is set on all but deletions.
	Name string `json:"name,omitempty"`
	// The rest is set when a file is added or patched.
	ContentType string   `json:"contentType,omitempty"`
	Sum         blob.Sum `json:"sum,omitzero"`
	Origin      blob.URI `json:"origin,omitzero"`
}

// HasContent reports whether the op brings bytes.
func (o Op) HasContent() bool { return o.Kind == AddFile || o.Kind == PatchFile }

// Batch is the ops of one Apply: Ops[From:To].
type Batch struct {
	From, To int
	// Until is when to stop; the zero time means never.
	Until time.Time
	// Resume is the last Progress's.
	Resume string
	// CheckOnly is set once an earlier batch has found a bad origin. The job will fail, so
	// the origins are checked and nothing is written.
	CheckOnly bool
	// Done, if set, is told of each op that is finished. It may be called concurrently.
	Done func(op Op)
}

// Progress is how far an Apply got.
type Progress struct {
	// Next is the first op that is not finished.
	Next int
	// Resume holds the state of ops that are part done, in under 8 KB.
	Resume string
	// Faults names each bad origin among the ops before Next.
	Faults []fault.Item
	// TooLong says that op Next can neither be paused nor be done in one invocation's
	// time, and must be applied with no Until.
	TooLong bool
}

// OriginFault describes an error that is the origin's fault, and reports whether err is one.
func OriginFault(op Op, err error) (fault.Item, bool) {
	item := fault.Item{Path: op.Path}
	mismatch, isMismatch := errors.AsType[*blob.MismatchError](err)
	switch {
	case isMismatch:
		item.Message = "the origin " + mismatch.Error() + "; mend the file or the job"
	case errors.Is(err, blob.ErrNotFound):
		item.Message = "the origin " + op.Origin.String() + " is missing"
	case errors.Is(err, blob.ErrNotRegular):
		item.Message = "the origin " + op.Origin.String() + " is, or lies behind, a symbolic link or special file"
	case errors.Is(err, blob.ErrDenied):
		item.Message = err.Error()
	default:
		return fault.Item{}, false
	}
	return item, true
}
