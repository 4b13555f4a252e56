package importjob

import (
	"context"

	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// run is one invocation of a stage.
type run struct {
	step   *workflow.Step
	host   *host.Host
	ledger job.Ledger
	record *imports.Record
}

// stage loads the job for a stage, which has nothing to do once the job has ended.
func stage(do func(*run, context.Context) error) func(context.Context, *workflow.Step) error {
	return func(ctx context.Context, step *workflow.Step) error {
		r := &run{step: step, host: step.Host, ledger: job.Open(step.Host, step.Job)}
		if err := r.load(ctx); err != nil || r.record.Ended() {
			return err
		}
		return r.ledger.Itemise(ctx, do(r, ctx))
	}
}

func (r *run) load(ctx context.Context) (err error) {
	r.record, err = imports.Load(ctx, r.host, r.step.Job)
	return err
}

func (r *run) plan(ctx context.Context) (*engine.Plan, error) {
	return imports.LoadPlan(ctx, r.host, r.step.Job)
}

// update changes the record. An invocation that outlived its job changes nothing, and is told so.
func (r *run) update(ctx context.Context, change func(*imports.Record)) error {
	record, err := table.Update(ctx, r.host.Table, imports.Key(r.host, r.step.Job), func(row *table.Row[imports.Record]) error {
		if row.Value.Ended() {
			return errEnded()
		}
		change(&row.Value)
		return nil
	})
	if err == nil {
		r.record = &record
	}
	return err
}

func errEnded() error { return fault.New(fault.Conflict, "the job has already ended") }

// base returns the version that the job builds on, or nils for a new group.
func (r *run) base(ctx context.Context) (*catalogue.Group, *ocfl.Tree, error) {
	if r.record.Base == 0 {
		return nil, nil, nil
	}
	return catalogue.New(r.host).Open(ctx, r.record.Group, ocfl.VersionName(r.record.Base))
}
