// Package replica keeps each replica a copy of the storage root. Every change to an object puts
// its path in each replica's queue, and a job then makes the replica's object what the
// catalogue says that it now is. functions/replicate runs that.
package replica

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"time"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/copies"
	"github.com/muniment-archive/muniment/shared/follow"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/table"
)

// What the package's functions need.
var (
	LagNeeds   = need.Of(follow.Needs, need.Table(table.Audit, need.Read))
	QueueNeeds = need.Of(LagNeeds, need.Table(table.Audit, need.Write))
	CopyNeeds  = need.Of(copies.ReadNeeds, QueueNeeds, need.Replicas(need.Erase))
)

// The pause before another try doubles from the first to the longest.
const (
	firstPause   = 30 * time.Second
	longestPause = time.Hour
)

// Pending is an object that waits to be copied to a replica, or taken out of it.
type Pending struct {
	Path  string    `json:"path"`
	Since time.Time `json:"since"`
	// Removed, if set, is when a group at this path was purged.
	Removed time.Time `json:"removed,omitzero"`
	// Error is why the last of Attempts failed, unless another has been asked for. Next is when to try.
	Attempts int       `json:"attempts,omitempty"`
	Error    string    `json:"error,omitempty"`
	Next     time.Time `json:"next,omitzero"`
}

// Due reports whether it is time to try.
func (p *Pending) Due() bool { return !p.Next.After(host.Now()) }

// Queue is what one replica waits for.
type Queue struct {
	Host    *host.Host
	Replica blob.URI
}

// Queues returns each replica's queue.
func Queues(h *host.Host) []Queue {
	queues := make([]Queue, len(h.Replicas))
	for i, replica := range h.Replicas {
		queues[i] = Queue{h, replica}
	}
	return queues
}

func (q Queue) key(path string) table.Key {
	return table.Key{Table: table.Audit, Partition: "pending:" + copies.ID(q.Replica), Sort: "/" + path}
}

func (q Queue) positionKey() table.Key {
	return table.Key{Table: table.Audit, Partition: "positions", Sort: "replica:" + copies.ID(q.Replica)}
}

// From yields what waits, in order of path, from a path on.
func (q Queue) From(ctx context.Context, path string) iter.Seq2[table.Row[Pending], error] {
	key := q.key(path)
	return table.Rows[Pending](ctx, q.Host.Table, table.Query{Table: key.Table, Partition: key.Partition, From: key.Sort})
}

// Fill queues whatever has changed since it was last called.
func (q Queue) Fill(ctx context.Context) error {
	err := follow.Drain(ctx, q.Host, q.positionKey(), func(change follow.Change) ([]table.Op, error) {
		if wanted, err := q.wants(ctx, change); err != nil || !wanted {
			return nil, err
		}
		row, err := table.Load[Pending](ctx, q.Host.Table, q.key(change.Path))
		if !row.Exists() {
			row.Value = Pending{Path: change.Path, Since: change.Time}
		}
		if row.Value.Error, row.Value.Next = "", (time.Time{}); change.Removed {
			row.Value.Removed = change.Time
		}
		return []table.Op{row.Put()}, err
	})
	if err != nil {
		return fmt.Errorf("finding what the replica %s lacks: %w", q.Replica, err)
	}
	return nil
}

// wants reports whether a change may leave the replica with something to do.
func (q Queue) wants(ctx context.Context, change follow.Change) (bool, error) {
	if change.Path == "" || change.Removed {
		return true, nil
	}
	row, err := catalogue.New(q.Host).Load(ctx, change.Path)
	if err != nil || !row.Value.Exists() || !row.Value.LockUntil.IsZero() {
		return true, err
	}
	mark, err := copies.LoadMark(ctx, q.Host, q.Replica, change.Path)
	return !mark.Covers(&row.Value), err
}

// Done takes an object off the queue, unless it has changed again since the row was read.
func (q Queue) Done(ctx context.Context, row table.Row[Pending]) error {
	return unlessChanged(q.Host.Table.Write(ctx, row.Delete()))
}

// Fail records a failed try, and returns how many there have been.
func (q Queue) Fail(ctx context.Context, row table.Row[Pending], cause error) (int, error) {
	p := &row.Value
	p.Error, p.Next = fmt.Sprintf("%.2000s", cause), host.Now().Add(min(longestPause, firstPause<<min(p.Attempts, 10)))
	p.Attempts++
	return p.Attempts, unlessChanged(q.Host.Table.Write(ctx, row.Put()))
}

// Defer puts off an object that is being changed.
func (q Queue) Defer(ctx context.Context, row table.Row[Pending]) error {
	row.Value.Next = host.Now().Add(time.Second)
	return unlessChanged(q.Host.Table.Write(ctx, row.Put()))
}

// Retry makes due now whatever has failed, at the paths that within admits.
func (q Queue) Retry(ctx context.Context, within func(path string) bool) error {
	for row, err := range q.From(ctx, "") {
		if err == nil && row.Value.Error != "" && within(row.Value.Path) {
			row.Value.Error, row.Value.Next = "", time.Time{}
			err = unlessChanged(q.Host.Table.Write(ctx, row.Put()))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Hasten makes one object due now, if it waits at all.
func (q Queue) Hasten(ctx context.Context, path string) error {
	row, err := table.Load[Pending](ctx, q.Host.Table, q.key(path))
	if err != nil || !row.Exists() {
		return err
	}
	row.Value.Error, row.Value.Next = "", time.Time{}
	return unlessChanged(q.Host.Table.Write(ctx, row.Put()))
}

func unlessChanged(err error) error {
	if errors.Is(err, table.ErrConflict) {
		return nil
	}
	return err
}
