package deposit

import (
	"context"
	"slices"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/table"
)

const (
	pipelinePrefix = "pipeline#"
	// A pipeline job's record keeps this many errors, each of at most so many characters.
	maxPipelineErrors = 50
	maxPipelineError  = 1000
)

// PipelineJob is one run of the tools over a deposit. It has ended once Finished is set.
type PipelineJob struct {
	ID    string `json:"id"`
	Agent string `json:"agent"`
	// Status is one of model's pipeline statuses.
	Status string `json:"status"`
	job.Times
	Errors []string             `json:"errors,omitempty"`
	Tools  []model.PipelineTool `json:"tools,omitempty"`
}

// BeginPipeline records a waiting job, whose id is from names.Mint, in one transaction with any
// further ops. Until the job has ended the deposit refuses edits, imports and other pipelines.
func BeginPipeline(ctx context.Context, h *host.Host, p auth.Principal, id, jobID string, with ...table.Op) error {
	_, err := updateAs(ctx, h, p, id, func(r *Record) ([]table.Op, error) {
		err := r.CheckEditable(p.Agent)
		r.Pipeline = jobID
		waiting := PipelineJob{ID: jobID, Agent: p.Agent, Status: model.StatusWaiting, Times: job.Times{Created: host.Now()}}
		return append([]table.Op{table.Put(itemKey(id, pipelinePrefix+jobID), waiting, table.Absent)}, with...), err
	})
	return err
}

// UpdatePipeline changes a job, in one transaction with any further ops, and frees the deposit if
// the job has ended. If the deposit has been deleted it is a fault.NotFound, and writes nothing.
func UpdatePipeline(ctx context.Context, h *host.Host, id, jobID string, apply func(*PipelineJob), with ...table.Op) error {
	_, err := update(ctx, h, id, func(r *Record) ([]table.Op, error) {
		stored, err := r.loadPipeline(ctx, h, jobID)
		if err != nil {
			return nil, err
		}
		run := &stored.Value
		apply(run)
		run.Errors = bounded(run.Errors)
		if run.Ended() && r.Pipeline == jobID {
			r.Pipeline, r.Modified = "", stamp(run.Agent)
		}
		return append([]table.Op{stored.Put()}, with...), nil
	})
	return err
}

func bounded(messages []string) []string {
	kept := slices.Clone(messages[:min(len(messages), maxPipelineErrors)])
	for i, message := range kept {
		if runes := []rune(message); len(runes) > maxPipelineError {
			kept[i] = string(runes[:maxPipelineError-1]) + "…"
		}
	}
	if len(messages) > maxPipelineErrors {
		kept[len(kept)-1] = "There were more errors than can be listed."
	}
	return kept
}

func (r *Record) loadPipeline(ctx context.Context, h *host.Host, jobID string) (stored table.Row[PipelineJob], err error) {
	if names.IsMinted(jobID) {
		if stored, err = table.Load[PipelineJob](ctx, h.Table, itemKey(r.ID, pipelinePrefix+jobID)); err != nil || stored.Exists() {
			return stored, err
		}
	}
	return stored, fault.New(fault.NotFound, "deposit %s has no pipeline job %.50q", r.ID, jobID)
}

// PipelineJob returns one of the deposit's pipeline jobs, or a fault.NotFound.
func (r *Record) PipelineJob(ctx context.Context, h *host.Host, jobID string) (PipelineJob, error) {
	stored, err := r.loadPipeline(ctx, h, jobID)
	return stored.Value, err
}

// PipelineJobs returns the deposit's pipeline jobs, oldest first.
func (r *Record) PipelineJobs(ctx context.Context, h *host.Host) ([]PipelineJob, error) {
	jobs, err := table.Values[PipelineJob](ctx, h.Table, r.items(pipelinePrefix))
	slices.SortFunc(jobs, func(a, b PipelineJob) int { return a.Created.Compare(b.Created) })
	return jobs, err
}
