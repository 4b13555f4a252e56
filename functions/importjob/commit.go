package importjob

import (
	"context"
	"errors"

	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/job"
)

// maxRestarts is how often a job begins again after the engine has lost its transaction.
const maxRestarts = 3

// commit makes the version, unless any file was bad.
func (r *run) commit(ctx context.Context) error {
	state := r.record.Run
	if r.record.Unchanged || state.ObjectPath != "" {
		return nil
	}
	if state.Tx == "" {
		r.step.Restart() // An earlier run of this stage rolled back, and its reply was lost.
		return nil
	}
	if bad, err := r.ledger.Errors(ctx); err != nil {
		return err
	} else if len(bad) > 0 || state.BadFiles {
		return job.ErrItemised()
	}
	plan, err := r.plan(ctx)
	if err != nil {
		return err
	}
	_, err = r.ledger.Work(ctx, "commit", job.Tally{}, func(ctx context.Context, _ *job.Counter) error {
		if state.Lost {
			return r.restart(ctx, plan)
		}
		objectPath, err := r.host.Engine.Commit(ctx, state.Tx, plan)
		if errors.Is(err, engine.ErrRestart) {
			return r.restart(ctx, plan)
		}
		if err != nil {
			return err
		}
		return r.committed(ctx, objectPath)
	})
	return err
}

func (r *run) committed(ctx context.Context, objectPath string) error {
	return r.update(ctx, func(record *imports.Record) { record.Run.ObjectPath = objectPath })
}

// restart gives up a lost transaction, and sends the job round again.
func (r *run) restart(ctx context.Context, plan *engine.Plan) error {
	objectPath, err := r.host.Engine.Rollback(ctx, r.record.Run.Tx, plan)
	switch {
	case err != nil:
		return err
	case objectPath != "":
		return r.committed(ctx, objectPath)
	case r.record.Run.Restarts == maxRestarts:
		return fault.New(fault.Conflict, "the engine lost the job's transaction %d times; see the engine's log, and submit the job again", maxRestarts+1)
	}
	r.step.Log.WarnContext(ctx, "the transaction was lost, so the job begins again")
	r.step.Restart()
	return r.update(ctx, func(record *imports.Record) {
		record.Run.Tx, record.Run.Lost = "", false
		record.Run.Restarts++
	})
}
