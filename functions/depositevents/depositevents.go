// Package depositevents keeps deposits up to date with what happens outside the API: files that
// arrive, jobs that end and time that passes.
package depositevents

import (
	"context"
	"errors"
	"time"

	"github.com/muniment-archive/muniment/shared/deposit"
	"github.com/muniment-archive/muniment/shared/exports"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/unit"
	"github.com/muniment-archive/muniment/shared/workflow"
	"github.com/muniment-archive/muniment/shared/workspace"
)

// Unit describes the package's functions.
func Unit() unit.Unit {
	return unit.Unit{
		Name:      "depositevents",
		Listeners: []unit.Listener{{Name: "refresh-deposits", Needs: need.Of(deposit.ReadNeeds, workspace.ReadNeeds), Run: refresh}},
		Tasks: []unit.Task{
			{Name: "settle-deposits", Every: 5 * time.Minute, After: []string{imports.Workflow, exports.Workflow}, Settles: true, Needs: deposit.RemoveNeeds, Run: settle},
			{Name: "expire-deposits", Every: time.Hour, Needs: deposit.RemoveNeeds, Run: deposit.Expire},
		},
		Workflows: []workflow.Definition{{
			Name:   workspace.MeasureWorkflow,
			Stages: []workflow.Stage{{Name: "compute", Title: "Compute missing digests", Needs: workspace.StageNeeds, Run: workspace.MeasureStage}},
			Catch:  workflow.Stage{Name: "fail", Title: "Record the failure", Needs: workspace.StageNeeds, Run: workspace.MeasureFailed},
		}},
	}
}

func settle(ctx context.Context, h *host.Host) error {
	return errors.Join(deposit.SettleAll(ctx, h), deposit.PurgeAll(ctx, h))
}
