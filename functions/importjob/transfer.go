package importjob

import (
	"context"
	"errors"
	"strconv"

	"github.com/muniment-archive/muniment/shared/batch"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// transfer applies one part of the plan. A bad origin does not stop it: commit fails the job, once every file has been checked.
func (r *run) transfer(ctx context.Context) error {
	if r.record.Run.Lost || r.record.Run.ObjectPath != "" {
		return nil
	}
	span, err := workflow.DecodeCursor[batch.Span](r.step.Cursor)
	if err != nil {
		return err
	}
	plan, err := r.plan(ctx)
	if err != nil {
		return err
	}
	var progress engine.Progress
	done, err := r.ledger.Work(ctx, "transfer-"+strconv.Itoa(r.step.Part), span.Done(), func(ctx context.Context, counter *job.Counter) (err error) {
		progress, err = r.host.Engine.Apply(ctx, r.record.Run.Tx, plan, engine.Batch{
			From: span.From, To: r.step.BatchEnd(span.From, span.To), Until: r.step.Until, Resume: span.Resume,
			CheckOnly: span.Failed || r.record.Run.BadFiles,
			Done: func(op engine.Op) {
				if op.HasContent() {
					counter.Add(op.Sum.Size)
				}
			},
		})
		return err
	})
	if errors.Is(err, engine.ErrRestart) {
		return r.update(ctx, func(record *imports.Record) { record.Run.Lost = true })
	}
	if err != nil {
		return err
	}
	if err := r.ledger.AddErrors(ctx, names.Mint(), progress.Faults); err != nil {
		return err
	}
	span.Files, span.Bytes, span.Failed = done.Files, done.Bytes, span.Failed || len(progress.Faults) > 0
	if progress.TooLong {
		span.From, span.Resume = progress.Next, progress.Resume
		r.step.Unbounded(workflow.EncodeCursor(span))
		return nil
	}
	span.Advance(r.step, progress.Next, progress.Resume)
	return nil
}
