// Package rebuild restores the catalogue from the storage root.
//
// It only ever adds to what the catalogue knows, and writes nothing in the root. So it is safe on a
// repository that is in use, and an object that has gone missing stays listed for fixity to report.
package rebuild

import (
	"context"

	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/rebuild"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/unit"
	"github.com/muniment-archive/muniment/shared/workflow"
)

var scanNeeds = need.Of(job.WriteNeeds, catalogue.WriteNeeds, activity.WriteNeeds, need.Table(table.Audit, need.Write))

// Unit describes the package's functions.
func Unit() unit.Unit {
	return unit.Unit{
		Name:   "rebuild",
		Routes: []route.Route{submit, get},
		Workflows: []workflow.Definition{{
			Name: rebuild.Workflow,
			Stages: []workflow.Stage{
				{Name: "scan", Title: "Read every object", Needs: scanNeeds, Long: true, Heavy: true, Run: scan},
				{Name: "streams", Title: "Restore the activity streams", Needs: need.Of(job.ReadNeeds, activity.WriteNeeds), Heavy: true, Run: restoreStreams},
				{Name: "finish", Title: "Finish", Needs: rebuild.WriteNeeds, Run: finish},
			},
			Catch: workflow.Stage{Name: "fail", Title: "Record the error", Needs: need.Of(job.WriteNeeds, rebuild.WriteNeeds), Run: fail},
		}},
	}
}

func finish(ctx context.Context, step *workflow.Step) error {
	return rebuild.End(ctx, step.Host, step.Job, true)
}

func fail(ctx context.Context, step *workflow.Step) error {
	if r, err := rebuild.Load(ctx, step.Host, step.Job); err != nil || r.Ended() {
		return err
	}
	if err := job.Open(step.Host, step.Job).AddCause(ctx, step.Cause); err != nil {
		return err
	}
	return rebuild.End(ctx, step.Host, step.Job, false)
}
