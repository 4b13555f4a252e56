package importjob

import (
	"context"
	"slices"

	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/table"
)

// slotsKey lists the jobs that are running against an engine which limits their number.
var slotsKey = table.Key{Table: table.Jobs, Partition: "engine", Sort: "slots"}

// takeSlot reports whether the job may use the engine. A limit of 0 means that any number may.
func (r *run) takeSlot(ctx context.Context, limit int) (got bool, err error) {
	if limit == 0 || r.record.Run.Slot {
		return true, nil
	}
	err = table.Transact(ctx, r.host.Table, func() ([]table.Op, error) {
		row, err := table.Load[imports.Record](ctx, r.host.Table, imports.Key(r.host, r.step.Job))
		if err != nil {
			return nil, err
		}
		if row.Value.Ended() {
			return nil, errEnded()
		}
		slots, err := table.Load[[]string](ctx, r.host.Table, slotsKey)
		if got = row.Value.Run.Slot || len(slots.Value) < limit; err != nil || !got || row.Value.Run.Slot {
			return nil, err
		}
		row.Value.Run.Slot, slots.Value = true, append(slots.Value, r.step.Job)
		return []table.Op{row.Put(), slots.Put()}, nil
	})
	return got, err
}

// freeSlot returns the ops that give back a job's slot, if it has one.
func (r *run) freeSlot(ctx context.Context, record *imports.Record) ([]table.Op, error) {
	if !record.Run.Slot {
		return nil, nil
	}
	slots, err := table.Load[[]string](ctx, r.host.Table, slotsKey)
	slots.Value = slices.DeleteFunc(slots.Value, func(id string) bool { return id == record.ID })
	return []table.Op{slots.Put()}, err
}
