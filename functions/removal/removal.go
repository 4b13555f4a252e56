// Package removal purges an Archival Group, once two agents agree.
package removal

import (
	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/removal"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/unit"
	"github.com/muniment-archive/muniment/shared/workflow"
)

var (
	recordNeeds = need.Table(table.Audit, need.Write)
	closeNeeds  = need.Of(recordNeeds, need.Table(table.Jobs, need.Write))
)

// Unit describes the package's functions.
func Unit() unit.Unit {
	return unit.Unit{
		Name:   "removal",
		Routes: []route.Route{request, list, get, approve, reject},
		Workflows: []workflow.Definition{{
			Name: removal.Workflow,
			Stages: []workflow.Stage{
				{Name: "purge", Title: "Purge the group", Needs: need.Of(recordNeeds, need.Engine(), need.OCFL(need.Erase)), Run: stage(purge)},
				{Name: "copies", Title: "Erase every copy", Needs: need.Of(recordNeeds, copiesNeeds), Run: stage(eraseCopies)},
				{Name: "tombstone", Title: "Leave a tombstone", Needs: need.Of(recordNeeds, catalogue.NodeNeeds, need.Engine()), Run: stage(leaveTombstone)},
				{Name: "publish", Title: "Publish the removal", Needs: need.Of(closeNeeds, catalogue.LockNeeds, activity.WriteNeeds), Run: stage(publish)},
			},
			Catch: workflow.Stage{Name: "fail", Title: "Record the error", Needs: need.Of(closeNeeds, need.Alerts()), Run: stage(fail)},
		}},
	}
}
