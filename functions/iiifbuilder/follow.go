package iiifbuilder

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/iiif/cloud"
	"github.com/muniment-archive/muniment/shared/iiif/publication"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
)

// position is how far the follower has come.
type position struct {
	// Next is the first entry of the stream that has not been read.
	Next int `json:"next"`
	// Listed and Customer are the settings that the last run had, and Known every container that was ever listed.
	Listed   []string `json:"listed"`
	Customer string   `json:"customer,omitempty"`
	Known    []string `json:"known"`
	// Walk has the containers that are still to be caught up, and After the last path seen in the first.
	Walk  []string `json:"walk,omitempty"`
	After string   `json:"after,omitempty"`
}

var positionKey = table.Key{Table: table.Derived, Partition: "iiif-follower", Sort: "position"}

type follower struct {
	host *host.Host
	row  table.Row[position]
	// until is when to stop queueing.
	until time.Time
}

// follow queues the groups that changed, and starts builds. The position is saved after the
// groups are queued, and queueing twice does no harm, so a run may die or overlap another.
func follow(ctx context.Context, h *host.Host) error {
	row, err := table.Load[position](ctx, h.Table, positionKey)
	if err != nil || !row.Exists() && len(publication.Containers(h)) == 0 {
		return err
	}
	budget := time.Minute
	if deadline, ok := ctx.Deadline(); ok {
		budget = time.Until(deadline) / 3
	}
	f := &follower{host: h, row: row, until: time.Now().Add(budget)}
	was := row.Value
	err = f.readStream(ctx)
	if err == nil {
		err = f.catchUp(ctx)
	}
	if now := &f.row.Value; !row.Exists() || now.Next != was.Next || now.Customer != was.Customer || now.After != was.After || !slices.Equal(now.Listed, was.Listed) || len(now.Walk) != len(was.Walk) {
		if saved := h.Table.Write(ctx, f.row.Put()); !errors.Is(saved, table.ErrConflict) {
			err = errors.Join(err, saved)
		}
	}
	f.until = time.Now().Add(budget)
	return errors.Join(err, publication.StartDue(ctx, h, f.timeUp))
}

func (f *follower) timeUp() bool { return time.Now().After(f.until) }

// readStream is the Change Discovery algorithm: it handles each group once for all its new
// activities, by what the group is now. Entries have indexes, so it need not walk back to find its place.
func (f *follower) readStream(ctx context.Context) error {
	h, p := f.host, &f.row.Value
	count, err := activity.Groups.Count(ctx, h.Table)
	if err != nil {
		return err
	}
	// A stream that is shorter than it was has been rebuilt.
	afresh := !f.row.Exists() || count < p.Next
	if afresh {
		p.Next = count
	}
	if listed := publication.Containers(h); afresh || !slices.Equal(listed, p.Listed) || cloud.Customer(h) != p.Customer {
		p.Listed, p.Customer = listed, cloud.Customer(h)
		p.Known = slices.Compact(slices.Sorted(slices.Values(slices.Concat(p.Known, listed))))
		p.Walk, p.After = p.Known, ""
		if !afresh && p.Customer == "" {
			p.Walk = listed // The routes themselves stop serving the others.
		}
	}
	seen := map[string]bool{}
	for entry, err := range activity.Groups.Between(ctx, h.Table, p.Next, count) {
		if err != nil || f.timeUp() {
			return err
		}
		if !seen[entry.Group] && entry.Group != "" {
			if err := publication.Consider(ctx, h, entry.Group, false); err != nil {
				return err
			}
		}
		seen[entry.Group], p.Next = true, entry.Index+1
	}
	return nil
}

// catchUp considers every group in the containers that a change of settings concerns.
func (f *follower) catchUp(ctx context.Context) error {
	for p := &f.row.Value; len(p.Walk) > 0; p.Walk, p.After = p.Walk[1:], "" {
		if p.After == "" && p.Walk[0] != "" {
			// The operator may have listed a group itself.
			if err := publication.Consider(ctx, f.host, p.Walk[0], false); err != nil {
				return err
			}
			p.After = p.Walk[0]
		}
		for node, err := range catalogue.New(f.host).Descendants(ctx, p.Walk[0], p.After) {
			if err != nil || f.timeUp() {
				return err
			}
			if node.Kind != ocfl.KindContainer {
				if err := publication.Consider(ctx, f.host, node.Path, false); err != nil {
					return err
				}
			}
			p.After = node.Path
		}
	}
	return nil
}
