// Package rebuild holds the records of jobs that restore the catalogue from the storage root.
// functions/rebuild runs them.
package rebuild

import (
	"context"
	"fmt"

	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/ocfl/fcrepo"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// Workflow is the name of the workflow that rebuilds the catalogue.
const Workflow = "rebuild"

// WriteNeeds is what Submit and End need.
var WriteNeeds = need.Of(need.Table(table.Catalogue, need.Write), need.Table(table.Jobs, need.Write))

// Record is the state of a rebuild.
type Record struct {
	ID    string `json:"id"`
	Agent string `json:"agent"`
	job.Times
	Counts Counts `json:"counts"`
}

// Counts says what has been catalogued.
type Counts struct {
	Containers int `json:"containers"`
	Groups     int `json:"groups"`
	Tombstones int `json:"tombstones"`
	Versions   int `json:"versions"`
}

// state is kept in the catalogue itself, so that it is lost with it.
type state struct {
	// Job is the rebuild that is running, if any.
	Job string `json:"job,omitempty"`
	// Partial says that a rebuild began on an empty catalogue, and none has yet read the whole root.
	Partial bool `json:"partial,omitempty"`
}

var stateKey = table.Key{Table: table.Catalogue, Partition: "rebuild", Sort: "state"}

// Key returns where a rebuild's record is kept.
func Key(h *host.Host, id string) table.Key { return job.Open(h, id).Key("rebuild") }

// Load returns a rebuild's record, or a fault.NotFound.
func Load(ctx context.Context, h *host.Host, id string) (*Record, error) {
	if names.IsMinted(id) {
		if row, err := table.Load[Record](ctx, h.Table, Key(h, id)); err != nil || row.Exists() {
			return &row.Value, err
		}
	}
	return nil, fault.New(fault.NotFound, "there is no rebuild %.50q", id)
}

// Submit starts a rebuild, or returns the one that is running. It also needs need.Start(Workflow).
func Submit(ctx context.Context, h *host.Host, agent string) (r *Record, err error) {
	err = table.Transact(ctx, h.Table, func() ([]table.Op, error) {
		s, err := table.Load[state](ctx, h.Table, stateKey)
		if err != nil {
			return nil, err
		}
		if r, err = Load(ctx, h, s.Value.Job); !fault.Is(err, fault.NotFound) {
			return nil, err
		}
		empty, err := catalogue.New(h).IsEmpty(ctx)
		r = &Record{ID: names.Mint(), Agent: agent, Times: job.Times{Created: host.Now()}}
		s.Value = state{Job: r.ID, Partial: s.Value.Partial || empty}
		return []table.Op{s.Put(), table.Put(Key(h, r.ID), r, table.Absent), workflow.Open(Workflow, r.ID)}, err
	})
	if err != nil {
		return nil, err
	}
	workflow.Start(ctx, h, Workflow, r.ID)
	return r, nil
}

// End closes a rebuild. Whole says that it got through the storage root.
func End(ctx context.Context, h *host.Host, id string, whole bool) error {
	return table.Transact(ctx, h.Table, func() ([]table.Op, error) {
		row, err := table.Load[Record](ctx, h.Table, Key(h, id))
		if err != nil || row.Value.Ended() {
			return nil, err
		}
		row.Value.Finished = host.Now()
		s, err := table.Load[state](ctx, h.Table, stateKey)
		s.Value = state{Partial: s.Value.Partial && !whole}
		return []table.Op{row.Put(), s.Put(), workflow.Close(Workflow, id)}, err
	})
}

// Check refuses a storage root that the catalogue does not cover, which would otherwise be served as if it were empty.
func Check(ctx context.Context, h *host.Host) error {
	const remedy = "run `muniment rebuild` with the same --data, which reads the storage root and changes nothing in it"
	s, err := table.Load[state](ctx, h.Table, stateKey)
	if err != nil {
		return err
	}
	if s.Value.Partial {
		return fault.New(fault.Conflict, "the catalogue of %s is only part rebuilt; %s", h.Root, remedy)
	}
	cat := catalogue.New(h)
	if empty, err := cat.IsEmpty(ctx); err != nil || !empty {
		return err
	}
	for path, err := range cat.Reader().Objects(ctx, "") {
		if err != nil {
			return fmt.Errorf("looking into the storage root: %w", err)
		}
		// Fedora makes an object for the repository's root, which holds nothing of a user's.
		if path != ocfl.ObjectPath(fcrepo.RootID) {
			return fault.New(fault.Conflict, "the storage root %s holds objects, but there is no catalogue of them; %s", h.Root, remedy)
		}
	}
	return nil
}
