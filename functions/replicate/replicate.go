// Package replicate copies each version to the replicas.
package replicate

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/fixity"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/rebuild"
	"github.com/muniment-archive/muniment/shared/removal"
	"github.com/muniment-archive/muniment/shared/replica"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/unit"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// Task is the name of the task that follows the storage root.
const Task = "follow-replicas"

var turnNeeds = need.Table(table.Jobs, need.Write)

// Unit describes the package's functions.
func Unit() unit.Unit {
	return unit.Unit{
		Name:   "replicate",
		Routes: []route.Route{list, retry},
		Tasks: []unit.Task{{
			Name: Task, Every: time.Minute, Settles: true, Needs: replica.StartNeeds,
			After: []string{imports.Workflow, removal.Workflow, rebuild.Workflow, fixity.RepairWorkflow, replica.Workflow},
			Run: func(ctx context.Context, h *host.Host) error {
				return errors.Join(replica.Follow(ctx, h), replica.Failures(ctx, h))
			},
		}},
		Workflows: []workflow.Definition{{
			Name: replica.Workflow,
			Stages: []workflow.Stage{
				{Name: "share", Title: "Give each replica a part", Needs: need.Table(table.Jobs, need.Read), Run: share},
				{Name: "copy", Title: "Copy and verify what each lacks", Needs: need.Of(replica.CopyNeeds, turnNeeds, need.Alerts()), FanOut: true, Run: work},
				{Name: "finish", Title: "Finish", Needs: turnNeeds, Run: finish},
			},
			Catch: workflow.Stage{Name: "fail", Title: "Record the error", Needs: need.Of(job.WriteNeeds, need.Alerts()), Run: fail},
		}},
	}
}

var list = route.Route{
	API: route.Preservation, Name: "list-replicas", Method: http.MethodGet, Path: "/replicas", Scope: auth.Read, Needs: replica.LagNeeds,
	Doc:    route.Doc{Summary: "See how far each replica lags", Reply: []model.Replica{}},
	Handle: report,
}

var retry = route.Route{
	API: route.Preservation, Name: "retry-replicas", Method: http.MethodPost, Path: "/replicas/retry", Scope: auth.Admin, Needs: replica.StartNeeds,
	Doc: route.Doc{Summary: "Try again now whatever could not be copied", Reply: []model.Replica{}},
	Handle: func(c *route.Call) error {
		if err := replica.Retry(c.Context(), c.Host, c.Principal); err != nil {
			return err
		}
		return report(c)
	},
}

func report(c *route.Call) error {
	lag, err := replica.Lag(c.Context(), c.Host, c.Principal)
	if err != nil {
		return err
	}
	return c.OK(lag)
}
