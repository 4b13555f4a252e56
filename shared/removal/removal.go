// Package removal holds requests to destroy an Archival Group. One agent asks, with a reason, and
// another approves. functions/removal carries them out.
package removal

import (
	"context"
	"slices"
	"strconv"
	"time"

	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
)

// Workflow is the name of the workflow that purges a group.
const Workflow = "removal"

// What the package's functions need.
var (
	ReadNeeds = need.Table(table.Audit, need.Read)
	// WriteNeeds covers Request and Reject, and ApproveNeeds also Approve and Order.
	WriteNeeds   = need.Of(need.Table(table.Audit, need.Write), catalogue.NodeNeeds, activity.WriteNeeds)
	ApproveNeeds = need.Of(WriteNeeds, catalogue.LockNeeds, need.Start(Workflow))
)

// Record is a removal's audit record. It is never deleted.
type Record struct {
	ID    string `json:"id"`
	Group string `json:"group"`
	// GroupCreated tells the group that was meant from a later one at the same path.
	GroupCreated time.Time  `json:"groupCreated"`
	Reason       string     `json:"reason"`
	Requested    ocfl.Stamp `json:"requested"`
	Decided      ocfl.Stamp `json:"decided,omitzero"`
	Comment      string     `json:"comment,omitempty"`
	// Status is one of model's removal statuses.
	Status   string    `json:"status"`
	Finished time.Time `json:"finished,omitzero"`
	Error    string    `json:"error,omitempty"`
	// NotReached lists the replicas that had been used, but were not in the settings.
	NotReached []blob.URI `json:"notReached,omitempty"`
	Run        Run        `json:"run,omitzero"`
}

// Run is what the stages tell each other.
type Run struct {
	// Attempt counts the executions begun.
	Attempt int `json:"attempt"`
	// Group is the group's node as it was approved.
	Group catalogue.Node `json:"group"`
	// Purged says that the group has gone from the storage root, and Tombstone where the object that replaces it is.
	Purged    bool   `json:"purged,omitempty"`
	Tombstone string `json:"tombstone,omitempty"`
}

// Job returns the id of the latest execution. The group's lock is held in the record's own id, across attempts.
func (r *Record) Job() string { return r.ID + "-" + strconv.Itoa(r.Run.Attempt) }

const partition = "removals"

// Key returns where a removal's record is kept.
func Key(id string) table.Key { return table.Key{Table: table.Audit, Partition: partition, Sort: id} }

// pendingKey holds the id of the one request for a group that may be undecided.
func pendingKey(group string) table.Key {
	return table.Key{Table: table.Audit, Partition: "removal-pending", Sort: group}
}

// Load returns a removal's row, or a fault.NotFound.
func Load(ctx context.Context, h *host.Host, id string) (table.Row[Record], error) {
	if names.IsMinted(id) {
		if row, err := table.Load[Record](ctx, h.Table, Key(id)); err != nil || row.Exists() {
			return row, err
		}
	}
	return table.Row[Record]{}, fault.New(fault.NotFound, "there is no removal %.50q", id)
}

// List returns every removal, newest first.
func List(ctx context.Context, h *host.Host) ([]Record, error) {
	all, err := table.Values[Record](ctx, h.Table, table.Query{Table: table.Audit, Partition: partition})
	slices.SortFunc(all, func(a, b Record) int { return b.Requested.Time.Compare(a.Requested.Time) })
	return all, err
}
