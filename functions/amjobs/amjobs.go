// Package amjobs holds the workflow behind the Archivematica Storage Service API.
//
// Storing, moving, copying, reingesting, recovering and finalising all come down to listing
// some files and making verified copies of them, so one workflow serves every kind of job, and
// a stage passes over a job that has no need of it. A job that makes several copies, such as
// an AIP and its replicas, goes round once for each.
package amjobs

import (
	"github.com/muniment-archive/muniment/shared/archivematica/holding"
	"github.com/muniment-archive/muniment/shared/archivematica/operations"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/removal"
	"github.com/muniment-archive/muniment/shared/unit"
	"github.com/muniment-archive/muniment/shared/workflow"
)

var (
	readNeeds  = need.Of(registry.WriteNeeds, job.WriteNeeds, holding.ReadNeeds)
	noteNeeds  = need.Of(readNeeds, registry.NotesNeeds(need.Write))
	writeNeeds = need.Of(noteNeeds, holding.SpaceNeeds(need.Write))
)

// Unit describes the package's functions.
func Unit() unit.Unit {
	return unit.Unit{Name: "amjobs", Workflows: []workflow.Definition{{
		Name: registry.Workflow,
		Stages: []workflow.Stage{
			// Recovery puts good bytes back in the storage root, and so this stage can write there.
			{Name: "check", Title: "Check fixity, and recover", Needs: need.Of(writeNeeds, need.OCFL(need.Write), need.Alerts()), Long: true, Heavy: true, Run: firstRound((*run).check)},
			{Name: "gather", Title: "Gather the files", Needs: need.Of(writeNeeds, operations.DownloadNeeds(need.Write)), Long: true, Heavy: true, Run: firstRound((*run).gather)},
			{Name: "hash", Title: "Compute the digests", Needs: readNeeds, Run: firstRound((*run).hash)},
			{Name: "plan", Title: "Plan the copies", Needs: readNeeds, Long: true, Heavy: true, Run: firstRound((*run).plan)},
			{Name: "deliver", Title: "Make and record a copy", Needs: need.Of(writeNeeds, catalogue.ContainerNeeds, imports.SubmitNeeds), Run: stage((*run).deliver)},
			{Name: "clear", Title: "Remove what is replaced or deleted", Run: stage((*run).clear), Needs: need.Of(
				writeNeeds, operations.DownloadNeeds(need.Write), imports.SubmitNeeds, removal.ApproveNeeds)},
			{Name: "finish", Title: "Tell the pipeline, and end the job", Needs: writeNeeds, Run: stage((*run).finish)},
		},
		Catch: workflow.Stage{Name: "undo", Title: "Undo and record the error", Needs: writeNeeds, Run: stage((*run).undo)},
	}}}
}
