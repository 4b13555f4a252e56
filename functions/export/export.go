// Package export is the workflow that copies a version of an Archival Group to a folder, checking every byte.
package export

import (
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/exports"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/unit"
	"github.com/muniment-archive/muniment/shared/workflow"
)

var (
	lookNeeds = need.Of(job.WriteNeeds, catalogue.ReadNeeds, need.Working(need.Read), need.Allowed(need.Read))
	copyNeeds = need.Of(lookNeeds, need.Working(need.Write), need.Allowed(need.Write))
)

// Unit describes the package's functions.
func Unit() unit.Unit {
	return unit.Unit{Name: "export", Workflows: []workflow.Definition{{
		Name: exports.Workflow,
		Stages: []workflow.Stage{
			{Name: "prepare", Title: "Check the destination", Needs: lookNeeds, Run: stage((*run).prepare)},
			{Name: "copy", Title: "Copy and verify the files", Needs: copyNeeds, FanOut: true, Run: stage((*run).copy)},
			{Name: "finish", Title: "Count the files and finish", Needs: lookNeeds, Run: stage((*run).finish)},
		},
		Catch: workflow.Stage{Name: "fail", Title: "Record the error", Needs: job.WriteNeeds, Run: stage((*run).fail)},
	}}}
}
