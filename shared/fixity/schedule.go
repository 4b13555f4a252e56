package fixity

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/copies"
	"github.com/muniment-archive/muniment/shared/follow"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
)

// The defaults of the operator's settings.
const (
	DefaultInterval = 90 * 24 * time.Hour
	DefaultRate     = 50 << 20
	// minRate lets a file that is too small to be paused be read within one invocation.
	minRate = 1 << 20
)

const (
	// again is how soon an object that could not be checked comes round again.
	again = 24 * time.Hour
	// maxScheduled is the most objects in one scheduled check. Their paths must fit in its record.
	maxScheduled = 100
)

// Interval returns how often each object is checked.
func Interval(h *host.Host) time.Duration { return cmp.Or(max(0, h.FixityInterval), DefaultInterval) }

// Rate returns the most bytes a second that a scheduled check reads.
func Rate(h *host.Host) int64 { return max(minRate, cmp.Or(h.FixityRate, DefaultRate)) }

// Turn lets one scheduled check run at a time, which is what holds the schedule to its rate.
var Turn = job.Turn{Workflow: Workflow}

// status is where an object stands. An item in the queue partition mirrors it, in the order of Since.
type status struct {
	Path    string    `json:"path"`
	Kind    ocfl.Kind `json:"kind"`
	Created time.Time `json:"created,omitzero"`
	// Since is when the interval began: at the last check, or else when the object was made.
	Since time.Time `json:"since"`
	// Checked and Outcome are the last check's, if any. Problem is its event, if that needs a person.
	Checked time.Time `json:"checked,omitzero"`
	Outcome string    `json:"outcome,omitempty"`
	Problem *Event    `json:"problem,omitempty"`
}

const (
	statusPartition = "fixity-status"
	queuePartition  = "fixity-queue"
)

type queued struct {
	Path string `json:"path"`
}

func loadStatus(ctx context.Context, h *host.Host, path string) (table.Row[status], error) {
	return table.Load[status](ctx, h.Table, table.Key{Table: table.Audit, Partition: statusPartition, Sort: "/" + path})
}

func (s *status) queueKey() table.Key {
	return table.Key{Table: table.Audit, Partition: queuePartition, Sort: s.Since.UTC().Format(sortTime) + "/" + s.Path}
}

func forget(row table.Row[status]) []table.Op {
	if !row.Exists() {
		return nil
	}
	return []table.Op{row.Delete(), table.Delete(row.Value.queueKey(), table.Always)}
}

// replace returns the ops that give an object a new status, and move it in the queue.
func replace(row table.Row[status], next status) []table.Op {
	ops := []table.Op{table.Put(row.Key, next, row.Revision), table.Put(next.queueKey(), queued{next.Path}, table.Always)}
	if row.Exists() && row.Value.queueKey() != next.queueKey() {
		ops = append(ops, table.Delete(row.Value.queueKey(), table.Always))
	}
	return ops
}

// soon returns the Since that makes an object due again in a day, or an interval if that is shorter.
func soon(h *host.Host) time.Time { return host.Now().Add(min(0, again-Interval(h))) }

func noteEvent(ctx context.Context, h *host.Host, e *Event) ([]table.Op, error) {
	row, err := loadStatus(ctx, h, e.Path)
	next := status{Path: e.Path, Kind: e.Kind, Created: e.Created, Since: e.Time, Checked: e.Time, Outcome: e.Outcome}
	switch old := &row.Value; e.Outcome {
	case model.FixityDamaged:
		next.Problem = e
	case model.FixityUnchecked:
		// Not being able to read an object does not clear it of damage that was found before.
		if next.Since, next.Problem = soon(h), e; old.Outcome == model.FixityDamaged && old.Created.Equal(e.Created) && e.Repaired == 0 {
			next.Outcome, next.Problem = old.Outcome, old.Problem
		}
	}
	return replace(row, next), err
}

// enrol returns the ops that make an object's status fit its node. Passed says that a check has
// just passed it over, so that it must not stay at the front of the queue.
func enrol(ctx context.Context, h *host.Host, path string, passed bool) ([]table.Op, error) {
	row, err := loadStatus(ctx, h, path)
	if err != nil {
		return nil, err
	}
	found, err := catalogue.New(h).Load(ctx, path)
	node, next := &found.Value, row.Value
	switch {
	case err != nil:
		return nil, err
	case !node.Exists() && !copies.Busy(node), node.Implied:
		return forget(row), nil
	case !row.Exists() || path != "" && (node.Kind != next.Kind || !node.Created.Time.Equal(next.Created)):
		next = status{Path: path, Kind: node.Kind, Created: node.Created.Time, Since: cmp.Or(node.Created.Time, host.Now())}
	case !passed:
		return nil, nil
	}
	if passed && next.Since.Before(soon(h)) {
		next.Since = soon(h)
	}
	return replace(row, next), nil
}

// Schedule learns of new objects, delivers any alerts that are waiting, and starts a check of
// those whose last check is oldest, if it is older than the interval. It reads only what is due.
func Schedule(ctx context.Context, h *host.Host) error {
	position := table.Key{Table: table.Audit, Partition: "positions", Sort: "fixity"}
	err := follow.Drain(ctx, h, position, func(change follow.Change) ([]table.Op, error) { return enrol(ctx, h, change.Path, false) })
	return errors.Join(err, startDue(ctx, h), DeliverAlerts(ctx, h))
}

func startDue(ctx context.Context, h *host.Host) error {
	if free, err := Turn.Free(ctx, h); err != nil || !free {
		return err
	}
	now := host.Now()
	due, err := table.Values[queued](ctx, h.Table, table.Query{Table: table.Audit, Partition: queuePartition, To: now.Add(-Interval(h)).Format(sortTime), Limit: maxScheduled})
	if err != nil || len(due) == 0 {
		return err
	}
	check := Check{Times: job.Times{Created: now}}
	for _, q := range due {
		check.Paths = append(check.Paths, q.Path)
	}
	return Turn.Start(ctx, h, func(id string) []table.Op {
		check.ID = id
		return []table.Op{table.Put(Key(h, id), check, table.Absent)}
	})
}
