package importjob

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// end closes the job in one transaction: the new head if there is one, the lock, both activity
// streams and the result. Nobody can see one of these without the others.
func (r *run) end(ctx context.Context) error {
	return table.Transact(ctx, r.host.Table, func() ([]table.Op, error) {
		row, err := table.Load[imports.Record](ctx, r.host.Table, imports.Key(r.host, r.step.Job))
		record := &row.Value
		if err != nil || record.Ended() {
			return nil, err
		}
		record.Finished = host.Now()
		record.Begun = cmp.Or(record.Begun, record.Finished)
		entry := activity.Entry{Type: model.ActivityUpdate, Group: record.Group, Job: record.ID, Start: record.Begun, End: record.Finished}
		if record.Base == 0 {
			entry.Type = model.ActivityCreate
		}
		ops, err := r.release(ctx, record, &entry)
		if err != nil {
			return nil, err
		}
		stream, err := activity.ImportJobs.Append(ctx, r.host.Table, entry)
		if err != nil {
			return nil, err
		}
		slot, err := r.freeSlot(ctx, record)
		if err != nil {
			return nil, err
		}
		record.Failed = record.Run.BadFiles || record.NewVersion == 0 && !record.Unchanged
		record.Run = imports.Run{}
		return slices.Concat(ops, stream, slot, []table.Op{row.Put(), workflow.Close(imports.Workflow, record.ID)}), nil
	})
}

// release returns the ops that free the group's lock, and publish the version if one was made.
func (r *run) release(ctx context.Context, record *imports.Record, entry *activity.Entry) ([]table.Op, error) {
	cat, state := catalogue.New(r.host), record.Run
	if state.ObjectPath == "" {
		return cat.Unlock(ctx, record.Group, record.ID)
	}
	if state.Node == nil {
		return nil, errors.New("the version is committed, but has not been read back")
	}
	// The streams take the version's own time, which is all that a rebuild can know.
	record.NewVersion, entry.Version, entry.End = state.Version.Number, state.Version.Number, state.Version.Time
	ops, err := cat.Publish(ctx, record.ID, *state.Node, *state.Version)
	if err != nil {
		return nil, err
	}
	stream, err := activity.Groups.Append(ctx, r.host.Table, *entry)
	return append(ops, stream...), err
}
