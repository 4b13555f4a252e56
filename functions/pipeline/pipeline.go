// Package pipeline runs the characterisation tools over a deposit: it identifies formats, scans for
// viruses and reads embedded metadata, writes the reports into the deposit, and updates managed METS.
package pipeline

import (
	"github.com/muniment-archive/muniment/shared/deposit"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/unit"
	"github.com/muniment-archive/muniment/shared/workflow"
	"github.com/muniment-archive/muniment/shared/workspace"
)

const workflowName = "pipeline"

var (
	lookNeeds   = need.Of(job.WriteNeeds, deposit.ReadNeeds)
	recordNeeds = need.Of(lookNeeds, need.Table(table.Deposits, need.Write))
	writeNeeds  = need.Of(recordNeeds, workspace.WriteNeeds)
)

// Unit describes the package's functions. The routes that show a job are the preservation unit's.
func Unit() unit.Unit {
	return unit.Unit{Name: "pipeline", Routes: []route.Route{runPipeline, stopPipeline}, Workflows: []workflow.Definition{{
		Name: workflowName,
		Stages: []workflow.Stage{
			{Name: "prepare", Title: "List the files", Needs: need.Of(recordNeeds, workspace.ReadNeeds), Run: stage((*run).prepare)},
			// The stage that parses other people's files can change neither a deposit nor its files.
			{Name: "examine", Title: "Run the tools", Needs: need.Of(lookNeeds, workspace.FindNeeds, need.Tools()), FanOut: true, Heavy: true, Run: stage((*run).examine)},
			{Name: "report", Title: "Write the reports", Needs: writeNeeds, Heavy: true, Run: stage((*run).report)},
			{Name: "describe", Title: "Update the METS", Needs: need.Of(writeNeeds, workspace.MeasureNeeds), Heavy: true, Run: stage((*run).describe)},
			{Name: "finish", Title: "Finish", Needs: writeNeeds, Run: finish},
		},
		Catch: workflow.Stage{Name: "fail", Title: "Record the error", Needs: writeNeeds, Run: fail},
	}}}
}
