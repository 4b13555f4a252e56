// Package importjob is the workflow that makes one version of an Archival Group. The job holds
// the group's lock from the moment it is accepted until the transaction that ends it.
package importjob

import (
	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/unit"
	"github.com/muniment-archive/muniment/shared/workflow"
)

var (
	originNeeds  = need.Of(need.Working(need.Read), need.Allowed(need.Read))
	engineNeeds  = need.Of(job.WriteNeeds, need.Engine())
	recordNeeds  = need.Of(job.WriteNeeds, catalogue.WriteNeeds, need.Alerts())
	publishNeeds = need.Of(need.Table(table.Jobs, need.Write), catalogue.LockNeeds, activity.WriteNeeds)
)

// Unit describes the package's functions.
func Unit() unit.Unit {
	return unit.Unit{Name: "importjob", Workflows: []workflow.Definition{{
		Name: imports.Workflow,
		Stages: []workflow.Stage{
			{Name: "validate", Title: "Validate the job", Needs: need.Of(job.WriteNeeds, catalogue.ReadNeeds, originNeeds), Run: stage((*run).validate)},
			{Name: "begin", Title: "Begin the transaction", Needs: engineNeeds, Run: stage((*run).begin)},
			{Name: "transfer", Title: "Transfer the files", Needs: need.Of(engineNeeds, originNeeds), FanOut: true, Long: true, Run: stage((*run).transfer)},
			{Name: "commit", Title: "Commit the version", Needs: engineNeeds, Run: stage((*run).commit)},
			{Name: "catalogue", Title: "Read the version back", Needs: recordNeeds, Run: stage((*run).readBack)},
			{Name: "publish", Title: "Publish the version", Needs: publishNeeds, Run: stage((*run).end)},
		},
		Catch: workflow.Stage{Name: "roll-back", Title: "Roll back and record the error", Needs: need.Of(engineNeeds, recordNeeds, publishNeeds), Run: stage((*run).rollBack)},
	}}}
}
