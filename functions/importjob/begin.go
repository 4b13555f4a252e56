package importjob

import (
	"cmp"
	"context"
	"time"

	"github.com/muniment-archive/muniment/shared/batch"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// maxWaits keeps the wait for an engine within an execution's history. The pauses add up to almost six days.
const maxWaits = 2000

// begin waits until the engine has room, opens a transaction, and shares the plan among the parts of the transfer.
func (r *run) begin(ctx context.Context) error {
	if r.record.Unchanged {
		return nil
	}
	plan, err := r.plan(ctx)
	if err != nil {
		return err
	}
	limits := r.host.Engine.Limits()
	if r.record.Run.Tx == "" {
		if got, err := r.takeSlot(ctx, limits.Jobs); err != nil {
			return err
		} else if !got {
			return r.waitForSlot()
		}
		tx, err := r.host.Engine.Begin(ctx, plan)
		if err != nil {
			return err
		}
		if err := r.update(ctx, func(record *imports.Record) { record.Run.Tx = cmp.Or(record.Run.Tx, tx) }); err != nil {
			return err
		}
	}
	batch.Split(r.step, len(plan.Ops), limits.Parts, func(i int) int64 { return plan.Ops[i].Sum.Size })
	return nil
}

func (r *run) waitForSlot() error {
	waits, err := workflow.DecodeCursor[int](r.step.Cursor)
	if err != nil {
		return err
	}
	if waits == maxWaits {
		return fault.New(fault.TooMany, "the engine was busy with other jobs for days; submit the job again")
	}
	r.step.Wait(time.Duration(1+waits/4)*time.Second, workflow.EncodeCursor(waits+1))
	return nil
}
