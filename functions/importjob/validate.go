package importjob

import (
	"cmp"
	"context"
	"slices"

	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/job"
)

// validate turns the job into a plan. Files that cannot be read are left out of the plan, which
// then only serves to check the rest, so that one result names every bad file.
func (r *run) validate(ctx context.Context) error {
	if r.record.Run.Planned {
		return nil
	}
	begun := cmp.Or(r.record.Begun, host.Now())
	j, err := imports.LoadJob(ctx, r.host, r.step.Job)
	if err != nil {
		return err
	}
	group, base, err := r.base(ctx)
	if err != nil {
		return err
	}
	if err := j.CheckIntent(group); err != nil {
		return err
	}
	bad, done, err := r.measure(ctx, j.Files(), base)
	if err != nil || !done {
		return err
	}
	ops, problems := j.Ops(base)
	if len(problems) > 0 {
		return fault.New(fault.Invalid, "the job does not fit the group").With(slices.Concat(problems, bad)...)
	}
	if err := r.ledger.AddErrors(ctx, "validate", bad); err != nil {
		return err
	}
	plan := &engine.Plan{Job: r.step.Job, Begun: begun, Agent: r.record.Agent, Group: j.Group, Name: j.Name, Base: r.record.Base, Ops: without(ops, bad)}
	if group != nil {
		plan.Name, plan.ObjectPath = cmp.Or(j.Name, group.Name), group.ObjectPath
	}
	if plan, err = imports.SavePlan(ctx, r.host, plan); err != nil {
		return err
	}
	return r.update(ctx, func(record *imports.Record) {
		record.Begun, record.Total = plan.Begun, total(plan)
		record.Run.Planned, record.Run.BadFiles = true, len(bad) > 0
		record.Unchanged = len(bad) == 0 && len(plan.Ops) == 0 && group != nil && plan.Name == group.Name
	})
}

func without(ops []engine.Op, bad []fault.Item) []engine.Op {
	paths := make(map[string]bool, len(bad))
	for _, item := range bad {
		paths[item.Path] = true
	}
	return slices.DeleteFunc(ops, func(op engine.Op) bool { return op.HasContent() && paths[op.Path] })
}

func total(plan *engine.Plan) (tally job.Tally) {
	for _, op := range plan.Ops {
		if op.HasContent() {
			tally.Files++
			tally.Bytes += op.Sum.Size
		}
	}
	return tally
}
