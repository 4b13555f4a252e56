package pipeline

import (
	"bytes"
	"cmp"
	"context"
	"slices"

	"github.com/muniment-archive/muniment/shared/deposit"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/tooloutput"
	"github.com/muniment-archive/muniment/shared/toolrun"
	"github.com/muniment-archive/muniment/shared/workspace"
)

// carried is the key, among a batch's reports, of the lines that are taken over from the earlier virus log.
const carried = "carried"

// reports are what the pipeline may write, each with its tool.
var reports = []struct{ path, tool string }{
	{tooloutput.FormatReport, tooloutput.SourceSiegfried},
	{tooloutput.VirusDefinitions, tooloutput.SourceClamAV},
	{tooloutput.VirusLog, tooloutput.SourceClamAV},
	{tooloutput.ExifReport, tooloutput.SourceExifTool},
}

// report joins the batches' reports, and writes them into the deposit.
func (r *run) report(ctx context.Context) error {
	batches, err := job.Gather[toolrun.Result](ctx, r.ledger, batchesFolder)
	if err != nil {
		return err
	}
	var all toolrun.Result
	for i := range batches {
		all.Add(batches[i])
		batches[i] = toolrun.Result{}
	}
	if log, ok := all.Reports[tooloutput.VirusLog]; ok {
		all.Reports[tooloutput.VirusLog] = slices.Concat(all.Reports[carried], log)
		// Every batch says which signatures it had.
		lines := slices.Collect(bytes.Lines(all.Reports[tooloutput.VirusDefinitions]))
		all.Reports[tooloutput.VirusDefinitions] = slices.Concat(slices.CompactFunc(lines, bytes.Equal)...)
	}
	var tools []model.PipelineTool
	var failures []fault.Item
	for _, tool := range all.Tools {
		tools = append(tools, model.PipelineTool{Name: tool.Name, Status: string(tool.Status), Detail: cmp.Or(tool.Problem, tool.Version)})
		if tool.Status == toolrun.Unusable {
			failures = append(failures, fault.Item{Message: tool.Name + " did not do its work: " + tool.Problem})
		}
	}
	if err := r.ledger.AddErrors(ctx, "tools", failures); err != nil {
		return err
	}
	if err := r.update(ctx, func(j *deposit.PipelineJob) { j.Status, j.Tools = model.StatusMetadataCreated, tools }); err != nil {
		return err
	}

	survey, err := r.files.Fresh(ctx)
	if err != nil {
		return err
	}
	var written []string
	for _, report := range reports {
		data, made := all.Reports[report.path]
		if !made {
			continue
		}
		path := names.Join(survey.Root, report.path)
		if err := survey.WriteReport(ctx, path, r.job.ID, data); err != nil {
			return err
		}
		written = append(written, path)
		if kept := workspace.KeptAs(path, r.job.ID); survey.File(kept) != nil {
			tool := &tools[slices.IndexFunc(tools, func(t model.PipelineTool) bool { return t.Name == report.tool })]
			tool.Detail += "; the report that was there is now " + kept
			written = append(written, kept)
		}
	}
	if err := survey.Save(ctx); err != nil {
		return err
	}
	if err := r.saveWritten(ctx, written); err != nil {
		return err
	}
	return r.update(ctx, func(j *deposit.PipelineJob) { j.Tools = tools })
}
