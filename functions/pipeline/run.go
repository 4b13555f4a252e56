package pipeline

import (
	"context"
	"strconv"
	"strings"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/cache"
	"github.com/muniment-archive/muniment/shared/deposit"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/workflow"
	"github.com/muniment-archive/muniment/shared/workspace"
)

// execution returns the workflow's name for a job.
func execution(depositID, jobID string) string { return depositID + "-" + jobID }

// run is one invocation of a stage.
type run struct {
	step   *workflow.Step
	host   *host.Host
	ledger job.Ledger
	files  *workspace.Workspace
	job    deposit.PipelineJob
	// deleted says that the deposit has gone, and its job with it.
	deleted bool
}

func load(ctx context.Context, step *workflow.Step) (*run, error) {
	h := step.Host
	depositID, jobID, _ := strings.Cut(step.Job, "-")
	r := &run{step: step, host: h, ledger: job.Open(h, step.Job), files: &workspace.Workspace{Host: h, ID: depositID}}
	record, err := deposit.Load(ctx, h, depositID)
	if r.deleted = fault.Is(err, fault.NotFound); r.deleted {
		return r, nil
	}
	if err != nil {
		return nil, err
	}
	r.files = record.Workspace(h)
	r.job, err = record.PipelineJob(ctx, h, jobID)
	return r, err
}

// stage runs a stage under a lease, so that it can be stopped. It has nothing to do once the job is over.
func stage(do func(*run, context.Context) error) func(context.Context, *workflow.Step) error {
	return func(ctx context.Context, step *workflow.Step) error {
		r, err := load(ctx, step)
		if err != nil || r.deleted || r.job.Ended() {
			return err
		}
		_, err = r.ledger.Work(ctx, strconv.Itoa(step.Part), job.Tally{}, func(ctx context.Context, _ *job.Counter) error { return do(r, ctx) })
		return r.ledger.Itemise(ctx, err)
	}
}

// update changes the job's record, unless it has ended.
func (r *run) update(ctx context.Context, change func(*deposit.PipelineJob)) error {
	return deposit.UpdatePipeline(ctx, r.host, r.files.ID, r.job.ID, func(j *deposit.PipelineJob) {
		if !j.Ended() {
			change(j)
		}
	})
}

func (r *run) subjectsURI() blob.URI { return r.ledger.Folder().Join("subjects.json") }

// subjects returns the files as they were when the job began.
func (r *run) subjects(ctx context.Context) ([]workspace.Subject, error) {
	const weight = 400
	return cache.Get(ctx, r.host.Cache, r.subjectsURI().String(), func() ([]workspace.Subject, int64, error) {
		subjects, _, err := blob.Load[[]workspace.Subject](ctx, r.host.Blobs, r.subjectsURI())
		return subjects, int64(weight * len(subjects)), err
	})
}
