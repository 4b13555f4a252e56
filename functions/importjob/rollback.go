package importjob

import (
	"context"
)

// rollBack ends a job that could not go on. One whose version turns out to be committed is
// finished instead, since a version is never taken back.
func (r *run) rollBack(ctx context.Context) error {
	if quiet, err := r.ledger.Outwait(ctx, r.step); err != nil || !quiet {
		return err
	}
	if err := r.load(ctx); err != nil || r.record.Ended() {
		return err
	}
	// Nothing is written through a transaction until its token has been saved.
	if state := r.record.Run; state.Tx != "" && state.ObjectPath == "" {
		plan, err := r.plan(ctx)
		if err != nil {
			return err
		}
		objectPath, err := r.host.Engine.Rollback(ctx, state.Tx, plan)
		if err == nil && objectPath != "" {
			err = r.committed(ctx, objectPath)
		}
		if err != nil {
			return err
		}
	}
	var err error
	if r.record.Run.ObjectPath != "" {
		err = r.readBack(ctx)
	} else if !r.record.Unchanged {
		err = r.ledger.AddCause(ctx, r.step.Cause)
	}
	if err != nil {
		return err
	}
	return r.end(ctx)
}
