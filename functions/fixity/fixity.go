// Package fixity audits and repairs what is stored.
package fixity

import (
	"time"

	"github.com/muniment-archive/muniment/shared/copies"
	"github.com/muniment-archive/muniment/shared/fixity"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/rebuild"
	"github.com/muniment-archive/muniment/shared/removal"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/unit"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// Task is the name of the task that keeps the schedule.
const Task = "schedule-fixity"

// Unit describes the package's functions.
func Unit() unit.Unit {
	return unit.Unit{
		Name:   "fixity",
		Routes: []route.Route{getSummary, getHistory, submitCheck, getCheck},
		Tasks: []unit.Task{{
			Name: Task, Every: 10 * time.Minute, After: []string{imports.Workflow, removal.Workflow, rebuild.Workflow, fixity.Workflow},
			Needs: fixity.ScheduleNeeds, Run: fixity.Schedule,
		}},
		Workflows: []workflow.Definition{
			definition(fixity.Workflow, "Read every byte", fixity.AuditNeeds, need.Of(job.WriteNeeds, need.Alerts())),
			definition(fixity.RepairWorkflow, "Read every byte, and repair", fixity.RepairNeeds, fixity.ReleaseNeeds),
		},
	}
}

func definition(name, title string, work, catch need.Set) workflow.Definition {
	return workflow.Definition{
		Name: name,
		Stages: []workflow.Stage{
			{Name: "plan", Title: "List the objects", Needs: need.Of(job.WriteNeeds, copies.ReadNeeds), Run: stage((*run).plan)},
			{Name: "read", Title: title, Needs: work, FanOut: true, Run: stage((*run).read)},
			{Name: "conclude", Title: "Conclude the objects that were shared out", Needs: work, Run: stage((*run).conclude)},
			{Name: "finish", Title: "Finish", Needs: need.Table(table.Jobs, need.Write), Run: stage((*run).finish)},
		},
		Catch: workflow.Stage{Name: "fail", Title: "Record the error", Needs: catch, Run: stage((*run).fail)},
	}
}
