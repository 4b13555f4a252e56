package pipeline

import (
	"context"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/deposit"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// finish ends the job, unless someone has, and clears away all that it kept.
func finish(ctx context.Context, step *workflow.Step) error {
	r, err := load(ctx, step)
	switch {
	case err != nil:
	case r.deleted:
		// A report may have been written after the deposit's files were removed.
		err = r.files.Purge(ctx)
	case !r.job.Ended():
		err = r.end(ctx)
	}
	if err != nil {
		return err
	}
	if err := r.host.Blobs.DeleteAll(ctx, r.ledger.Folder()); err != nil {
		return err
	}
	return r.host.Table.Write(ctx, workflow.Close(workflowName, step.Job))
}

func (r *run) end(ctx context.Context) error {
	items, err := r.ledger.Errors(ctx)
	if err != nil {
		return err
	}
	// A record keeps only the first errors, so those about the whole job lead, and then the infections.
	rank := func(item fault.Item) int {
		if item.Path == "" {
			return 0
		}
		if strings.HasPrefix(item.Message, infectedWith) {
			return 1
		}
		return 2
	}
	slices.SortStableFunc(items, func(a, b fault.Item) int { return rank(a) - rank(b) })
	return r.update(ctx, func(j *deposit.PipelineJob) {
		j.Status, j.Finished = model.StatusCompleted, host.Now()
		for _, item := range items {
			j.Status, j.Errors = model.StatusCompletedWithErrors, append(j.Errors, item.String())
		}
	})
}

// fail ends a job that could not go on, once nothing more is being written.
func fail(ctx context.Context, step *workflow.Step) error {
	r, err := load(ctx, step)
	if err != nil {
		return err
	}
	if quiet, err := r.ledger.Outwait(ctx, step); err != nil || !quiet {
		return err
	}
	if err := r.ledger.AddCause(ctx, step.Cause); err != nil {
		return err
	}
	return finish(ctx, step)
}
