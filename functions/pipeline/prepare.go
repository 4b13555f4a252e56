package pipeline

import (
	"cmp"
	"context"

	"github.com/muniment-archive/muniment/shared/batch"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/deposit"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// prepare fixes the list of files, and shares it out.
func (r *run) prepare(ctx context.Context) error {
	if err := r.update(ctx, func(j *deposit.PipelineJob) { j.Status, j.Begun = model.StatusProcessing, cmp.Or(j.Begun, host.Now()) }); err != nil {
		return err
	}
	survey, err := r.files.Fresh(ctx)
	if err != nil {
		return err
	}
	subjects, refused, err := survey.Subjects(ctx)
	if err != nil {
		return err
	}
	if err := r.ledger.AddErrors(ctx, "prepare", refused); err != nil {
		return err
	}
	if len(subjects) == 0 {
		return fault.New(fault.Unprocessable, "the deposit has no files to examine; upload some, and run the pipeline again")
	}
	if _, err := blob.Save(ctx, r.host.Blobs, r.subjectsURI(), subjects, blob.PutOptions{}); err != nil {
		return err
	}
	batch.Split(r.step, len(subjects), workflow.MaxParts, func(i int) int64 { return stagedSize(&subjects[i]) })
	return survey.Save(ctx)
}
