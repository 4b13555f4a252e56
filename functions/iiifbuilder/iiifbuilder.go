// Package iiifbuilder follows the activity stream, and makes IIIF manifests and tiles from preserved images.
package iiifbuilder

import (
	"time"

	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/iiif/cloud"
	"github.com/muniment-archive/muniment/shared/iiif/edition"
	"github.com/muniment-archive/muniment/shared/iiif/publication"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/rebuild"
	"github.com/muniment-archive/muniment/shared/removal"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/unit"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// Follower is the task that reads the stream and starts the builds.
const Follower = "follow-iiif"

var endNeeds = need.Of(publication.EraseNeeds, need.Table(table.Jobs, need.Write), need.Alerts())

// Unit describes the package's functions.
func Unit() unit.Unit {
	return unit.Unit{
		Name: "iiifbuilder",
		Tasks: []unit.Task{{
			Name: Follower, Every: time.Minute, Settles: true, Run: follow,
			// The end of one build makes room for the next.
			After: []string{imports.Workflow, removal.Workflow, rebuild.Workflow, publication.Workflow},
			Needs: need.Of(activity.ReadNeeds, publication.QueueNeeds),
		}},
		Workflows: []workflow.Definition{{
			Name: publication.Workflow,
			Stages: []workflow.Stage{
				{Name: "plan", Title: "Read the METS and apply its conditions", Needs: need.Of(publication.WriteNeeds, catalogue.ReadNeeds), Heavy: true, Run: stage((*build).plan)},
				{Name: "withdraw", Title: "Erase what is withdrawn", Needs: publication.EraseNeeds, Run: stage((*build).withdraw)},
				{Name: "tile", Title: "Tile the images", Needs: need.Of(publication.WriteNeeds, need.OCFL(need.Read)), Heavy: true, FanOut: true, Run: stage((*build).tile)},
				{Name: "publish", Title: "Publish the manifest", Needs: need.Of(publication.WriteNeeds, edition.CatalogueNeeds, cloud.Needs), Run: stage((*build).publish)},
				{Name: "finish", Title: "Tidy up and finish", Needs: endNeeds, Run: stage((*build).finish)},
			},
			Catch: workflow.Stage{Name: "fail", Title: "Record the error", Needs: endNeeds, Run: stage((*build).fail)},
		}},
	}
}
