// Package follow tells of every object in the storage root that may have changed: groups from
// the Archival Group stream, containers from the catalogue's list of changes, and everything
// from a walk of the catalogue. It may tell of one twice, and never says what the change was:
// the node says what is there now.
package follow

import (
	"context"
	"errors"
	"time"

	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/table"
)

// Needs is what Advance needs.
var Needs = need.Of(catalogue.NodeNeeds, activity.ReadNeeds)

// walkEvery is how often the catalogue is walked, for whatever neither list told of.
const walkEvery = 7 * 24 * time.Hour

// Change is an object to look at.
type Change struct {
	Path string
	Time time.Time
	// Removed says that the group that was at the path at that time was purged.
	Removed bool
}

// Place is how much of a list has been read. Last is the time of the last entry read, which
// tells the list from one that a rebuild has put in its place.
type Place struct {
	Count int       `json:"count"`
	Last  time.Time `json:"last"`
}

// Position is how far a follower has got. The zero value is the start.
type Position struct {
	Groups     Place `json:"groups"`
	Containers Place `json:"containers"`
	// Walked is when the last walk began, and Covers how long the stream then was.
	Walked time.Time `json:"walked"`
	Covers int       `json:"covers"`
	// Walking says that a walk has got as far as the path After.
	Walking bool   `json:"walking,omitempty"`
	After   string `json:"after,omitempty"`
}

var errEnough = errors.New("enough")

// Advance returns up to limit changes, and the position after them. Fewer means that there are no more.
func Advance(ctx context.Context, h *host.Host, from Position, limit int) ([]Change, Position, error) {
	f := &follower{host: h, Position: from, limit: limit}
	if err := f.advance(ctx); err != nil && !errors.Is(err, errEnough) {
		return nil, from, err
	}
	return f.changes, f.Position, nil
}

type follower struct {
	Position
	host    *host.Host
	limit   int
	changes []Change
}

func (f *follower) add(change Change) error {
	if f.changes = append(f.changes, change); len(f.changes) >= f.limit {
		return errEnough
	}
	return nil
}

func (f *follower) advance(ctx context.Context) error {
	cat := catalogue.New(f.host)
	count, err := activity.Groups.Count(ctx, f.host.Table)
	if err != nil {
		return err
	}
	if valid, err := f.valid(ctx, count); err != nil {
		return err
	} else if !valid {
		f.Position = Position{}
	}
	if !f.Walking && time.Since(f.Walked) > walkEvery {
		if f.Walked.IsZero() {
			f.Covers = count
		}
		f.Walked, f.Walking, f.After = host.Now(), true, ""
		if err := f.add(Change{Time: f.Walked}); err != nil {
			return err
		}
	}
	for row, err := range cat.ContainerChanges(ctx, f.Containers.Count) {
		if err == nil {
			f.Containers = Place{row.Value.Index + 1, row.Value.Time}
			err = f.add(Change{Path: row.Value.Path, Time: row.Value.Time})
		}
		if err != nil {
			return err
		}
	}
	for entry, err := range activity.Groups.Between(ctx, f.host.Table, f.Groups.Count, count) {
		if err != nil {
			return err
		}
		f.Groups = Place{entry.Index + 1, entry.End}
		// The first walk finds whatever the earlier entries made, but not what they removed.
		if removed := entry.Type == model.ActivityDelete; removed || entry.Index >= f.Covers {
			if err := f.add(Change{Path: entry.Group, Time: entry.End, Removed: removed}); err != nil {
				return err
			}
		}
	}
	if !f.Walking {
		return nil
	}
	for node, err := range cat.Descendants(ctx, "", f.After) {
		if err == nil {
			f.After = node.Path
			err = f.add(Change{Path: node.Path, Time: f.Walked})
		}
		if err != nil {
			return err
		}
	}
	f.Walking, f.After = false, ""
	return nil
}

// valid reports whether both lists still have the entries that were last read from them.
func (f *follower) valid(ctx context.Context, count int) (bool, error) {
	if max(f.Groups.Count, f.Covers) > count {
		return false, nil
	}
	if f.Groups.Count > 0 {
		entry, err := table.Load[activity.Entry](ctx, f.host.Table, activity.Groups.EntryKey(f.Groups.Count-1))
		if err != nil || !entry.Value.End.Equal(f.Groups.Last) {
			return false, err
		}
	}
	if f.Containers.Count == 0 {
		return true, nil
	}
	for row, err := range catalogue.New(f.host).ContainerChanges(ctx, f.Containers.Count-1) {
		return row.Value.Time.Equal(f.Containers.Last), err
	}
	return false, nil
}

// page is how many changes are handled in one transaction. Each may take three ops.
const page = 32

// Drain gives changes to handle a page at a time, and writes the ops that it returns together
// with the position, which is kept at key. A path comes once in a page. It stops early when the
// context's deadline is near.
func Drain(ctx context.Context, h *host.Host, key table.Key, handle func(Change) ([]table.Op, error)) error {
	for more := true; more; {
		err := table.Transact(ctx, h.Table, func() (ops []table.Op, err error) {
			row, err := table.Load[Position](ctx, h.Table, key)
			if err != nil {
				return nil, err
			}
			changes, next, err := Advance(ctx, h, row.Value, page)
			if more = len(changes) == page; err != nil || next == row.Value {
				return nil, err
			}
			for _, change := range Merge(changes) {
				handled, err := handle(change)
				if err != nil {
					return nil, err
				}
				ops = append(ops, handled...)
			}
			row.Value = next
			return append(ops, row.Put()), nil
		})
		if deadline, ok := ctx.Deadline(); err != nil || ok && time.Until(deadline) < time.Minute {
			return err
		}
	}
	return nil
}

// Merge leaves one change for each path: its last removal, or else its first change.
func Merge(changes []Change) (merged []Change) {
	at := map[string]int{}
	for _, change := range changes {
		if i, seen := at[change.Path]; !seen {
			at[change.Path], merged = len(merged), append(merged, change)
		} else if change.Removed {
			merged[i] = change
		}
	}
	return merged
}
