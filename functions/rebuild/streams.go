package rebuild

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// restoreStreams appends, in order of time, the entries that the streams lack. What they hold stays
// where it is, so no follower loses its place.
func restoreStreams(ctx context.Context, step *workflow.Step) error {
	entries, err := job.Gather[activity.Entry](ctx, job.Open(step.Host, step.Job), entriesFolder)
	if err != nil {
		return err
	}
	slices.SortFunc(entries, func(a, b activity.Entry) int {
		return cmp.Or(a.End.Compare(b.End), strings.Compare(a.Group, b.Group), a.Version-b.Version)
	})
	entries = slices.CompactFunc(entries, func(a, b activity.Entry) bool { return identify(a) == identify(b) })
	written := 0
	for _, stream := range []activity.Stream{activity.Groups, activity.ImportJobs} {
		missing, err := lacking(ctx, step.Host.Table, stream, entries)
		if err != nil {
			return err
		}
		for chunk := range slices.Chunk(missing, table.MaxTransactionOps-1) {
			if step.Spent(written) {
				step.Continue("")
				return nil
			}
			if err := table.Transact(ctx, step.Host.Table, func() ([]table.Op, error) { return stream.Append(ctx, step.Host.Table, chunk...) }); err != nil {
				return err
			}
			written += len(chunk)
		}
	}
	return nil
}

// identity tells entries apart without their times, which a stream may have moved on.
type identity struct {
	kind, group, job string
	version          int
}

func identify(e activity.Entry) identity { return identity{e.Type, e.Group, e.Job, e.Version} }

func lacking(ctx context.Context, store table.Store, stream activity.Stream, entries []activity.Entry) ([]activity.Entry, error) {
	count, err := stream.Count(ctx, store)
	if err != nil {
		return nil, err
	}
	has := make(map[identity]bool, count)
	for entry, err := range stream.Between(ctx, store, 0, count) {
		if err != nil {
			return nil, err
		}
		has[identify(entry)] = true
	}
	return slices.DeleteFunc(slices.Clone(entries), func(e activity.Entry) bool {
		return has[identify(e)] || stream == activity.ImportJobs && e.Job == ""
	}), nil
}
