package job

import (
	"cmp"
	"context"
	"errors"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/workflow"
)

const itemised = "the job's errors name the files concerned"

// ErrItemised fails a job whose errors are already in its ledger.
func ErrItemised() error { return fault.New(fault.Unprocessable, itemised) }

// Itemise keeps the files that a stage's fault names, since a workflow passes on only a short
// cause, and returns the error for the stage to fail with.
func (l Ledger) Itemise(ctx context.Context, err error) error {
	f, ok := errors.AsType[*fault.Error](err)
	if !ok || len(f.Items) == 0 {
		return err
	}
	return cmp.Or(l.AddErrors(ctx, "items", f.Items), ErrItemised())
}

// AddCause keeps the cause that a catch stage was given, unless the ledger already says it all.
func (l Ledger) AddCause(ctx context.Context, cause string) error {
	if cause == itemised {
		return nil
	}
	return l.AddErrors(ctx, "cause", []fault.Item{{Message: cmp.Or(cause, "the job failed; the server's log has the cause")}})
}

// Outwait is Stop for a catch stage. While work is still under way, it asks for the stage again.
func (l Ledger) Outwait(ctx context.Context, step *workflow.Step) (quiet bool, err error) {
	if quiet, err = l.Stop(ctx); err == nil && !quiet {
		step.Wait(2*heartbeat, "")
	}
	return quiet, err
}
