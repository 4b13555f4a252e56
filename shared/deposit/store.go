package deposit

import (
	"context"
	"slices"
	"time"

	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/workspace"
)

// What the package's functions need, unless they say otherwise.
var (
	ReadNeeds  = need.Of(need.Table(table.Deposits, need.Read), need.Table(table.Jobs, need.Read))
	WriteNeeds = need.Of(ReadNeeds, need.Table(table.Deposits, need.Write), activity.WriteNeeds)
)

// The partitions that hold copies of records, written in the same transaction as the record.
// Those of a listing sort by creation.
const (
	allPartition    = "list:all"
	activePartition = "list:active"
	groupPrefix     = "list:group:" // with the group's path
	slugPrefix      = "list:slug:"  // with the last name of that path
	// waitingPartition has the deposits that await a job, and closedPartition, by when they closed, those yet to expire.
	waitingPartition = "waiting"
	closedPartition  = "closed"
)

type row = table.Row[Record]

func key(partition, sort string) table.Key {
	return table.Key{Table: table.Deposits, Partition: partition, Sort: sort}
}

// itemKey names one of a deposit's own items.
func itemKey(id, name string) table.Key { return key(workspace.Partition(id), name) }

func sortTime(t time.Time) string { return t.UTC().Format("20060102150405.000000") }

// indexKeys returns where copies of a record belong. A nil record has none.
func (r *Record) indexKeys() (keys []table.Key) {
	if r == nil {
		return nil
	}
	created := sortTime(r.Created.Time) + "#" + r.ID
	keys = append(keys, key(allPartition, created))
	if r.Active() {
		keys = append(keys, key(activePartition, created))
	} else if r.Archived.IsZero() {
		keys = append(keys, key(closedPartition, sortTime(r.Closed)+"#"+r.ID))
	}
	if r.Group != "" {
		keys = append(keys, key(groupPrefix+r.Group, created), key(slugPrefix+names.Base(r.Group), created))
	}
	if r.awaitsJob() {
		keys = append(keys, key(waitingPartition, r.ID))
	}
	return keys
}

// counts gives a listing its total without reading it all.
type counts struct {
	All    int `json:"all"`
	Active int `json:"active"`
}

var countsKey = key("counts", "counts")

func (r *Record) counts() (c counts) {
	if r != nil {
		if c.All = 1; r.Active() {
			c.Active = 1
		}
	}
	return c
}

// claimed returns the group of which this is the active deposit, or "".
func (r *Record) claimed() string {
	if r == nil || !r.Active() {
		return ""
	}
	return r.Group
}

func claimKey(group string) table.Key { return key("claim:"+group, "active") }

// save returns the ops that replace a stored record, which may not exist, with another, or with nil delete it.
func save(ctx context.Context, h *host.Host, stored row, after *Record) ([]table.Op, error) {
	var before *Record
	if stored.Exists() {
		before = &stored.Value
	}
	var ops []table.Op
	if from, to := before.claimed(), after.claimed(); from != to {
		if from != "" {
			ops = append(ops, table.Delete(claimKey(from), table.Always))
		}
		if to != "" {
			if err := checkUnclaimed(ctx, h, to); err != nil {
				return nil, err
			}
			ops = append(ops, table.Put(claimKey(to), after.ID, table.Absent))
		}
	}
	if from, to := before.counts(), after.counts(); from != to {
		total, err := table.Load[counts](ctx, h.Table, countsKey)
		if err != nil {
			return nil, err
		}
		total.Value.All += to.All - from.All
		total.Value.Active += to.Active - from.Active
		ops = append(ops, total.Put())
	}
	keys := after.indexKeys()
	for _, old := range before.indexKeys() {
		if !slices.Contains(keys, old) {
			ops = append(ops, table.Delete(old, table.Always))
		}
	}
	for _, k := range keys {
		ops = append(ops, table.Put(k, after, table.Always))
	}
	if after == nil {
		return append(ops, stored.Delete()), nil
	}
	return append(ops, table.Put(stored.Key, after, stored.Revision)), nil
}

// checkUnclaimed refuses a group that has an active deposit. One whose job has just closed it does not count.
func checkUnclaimed(ctx context.Context, h *host.Host, group string) error {
	claim, err := table.Load[string](ctx, h.Table, claimKey(group))
	if err != nil || !claim.Exists() {
		return err
	}
	holder, err := Settle(ctx, h, claim.Value)
	if fault.Is(err, fault.NotFound) || err == nil && holder.claimed() != group {
		return nil
	}
	if err != nil {
		return err
	}
	return fault.New(fault.Conflict, "%q already has an active deposit, %s/deposits/%s; use that one, or delete it", group, h.PreservationURL, holder.ID)
}

func newRow(id string) row { return row{Key: itemKey(id, "record")} }

func errNotFound(id string) error { return fault.New(fault.NotFound, "there is no deposit %.50q", id) }

// load returns a deposit as it is stored, and as it is once its job's outcome is taken into account.
func load(ctx context.Context, h *host.Host, id string) (stored row, current *Record, err error) {
	if !names.IsMinted(id) {
		return stored, nil, errNotFound(id)
	}
	if stored, err = table.Load[Record](ctx, h.Table, newRow(id).Key); err != nil {
		return stored, nil, err
	}
	if !stored.Exists() {
		return stored, nil, errNotFound(id)
	}
	current = new(stored.Value)
	return stored, current, current.settle(ctx, h)
}

// Load returns a deposit, whoever is asking, or a fault.NotFound.
func Load(ctx context.Context, h *host.Host, id string) (*Record, error) {
	_, r, err := load(ctx, h, id)
	return r, err
}

// Get is Load for a caller, to whom a deposit that it may not see does not exist.
func Get(ctx context.Context, h *host.Host, p auth.Principal, id string) (*Record, error) {
	r, err := Load(ctx, h, id)
	if err == nil && !r.VisibleTo(p) {
		return nil, errNotFound(id)
	}
	return r, err
}

// plan returns the ops that change a deposit, with any that the change itself returns.
func plan(ctx context.Context, h *host.Host, id string, change func(*Record) ([]table.Op, error)) (*Record, []table.Op, error) {
	stored, r, err := load(ctx, h, id)
	if err != nil {
		return nil, nil, err
	}
	more, err := change(r)
	if err != nil || *r == stored.Value && len(more) == 0 {
		return r, nil, err
	}
	ops, err := save(ctx, h, stored, r)
	return r, append(ops, more...), err
}

func update(ctx context.Context, h *host.Host, id string, change func(*Record) ([]table.Op, error)) (r *Record, err error) {
	err = table.Transact(ctx, h.Table, func() (ops []table.Op, err error) {
		r, ops, err = plan(ctx, h, id, change)
		return ops, err
	})
	return r, err
}

// updateAs is update for a caller, who becomes the last to have modified the deposit.
func updateAs(ctx context.Context, h *host.Host, p auth.Principal, id string, change func(*Record) ([]table.Op, error)) (*Record, error) {
	r, err := update(ctx, h, id, func(r *Record) ([]table.Op, error) {
		if !r.VisibleTo(p) {
			return nil, errNotFound(id)
		}
		before := *r
		ops, err := change(r)
		if *r != before {
			r.Modified = stamp(p.Agent)
		}
		return ops, err
	})
	if err != nil {
		return nil, err
	}
	return r, activity.NoteAgent(ctx, h.Table, p.Agent)
}
