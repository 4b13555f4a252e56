package workflow

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/table"
)

// openJob marks a job that has not reached an end. It is written with the job and
// removed with its last change, so Sweep can find whatever was dropped in between.
type openJob struct {
	Workflow string `json:"workflow"`
	Job      string `json:"job"`
	// Attempt counts the recoveries begun.
	Attempt int       `json:"attempt"`
	Since   time.Time `json:"since"`
}

const openPartition = "open"

func openKey(workflow, job string) table.Key {
	return table.Key{Table: table.Jobs, Partition: openPartition, Sort: workflow + "#" + job}
}

// Open is the op to write in the transaction that saves a new job. A job id is at most 60
// letters, digits and hyphens.
func Open(workflow, job string) table.Op {
	return table.Put(openKey(workflow, job), openJob{Workflow: workflow, Job: job, Since: host.Now()}, table.Always)
}

// Close is the op to write in the transaction that ends a job, in the last stage and in the catch stage.
func Close(workflow, job string) table.Op { return table.Delete(openKey(workflow, job), table.Always) }

// Start starts a job that was saved with Open. It cannot fail: a job that does not start now
// is started by Sweep.
func Start(ctx context.Context, h *host.Host, workflow, job string) {
	if err := h.Workflows.Start(context.WithoutCancel(ctx), workflow, job); err != nil {
		h.Log.WarnContext(ctx, "the job is saved and will be started later",
			slog.String("workflow", workflow), slog.String("job", job), slog.String("error", err.Error()))
	}
}

// SweepNeeds is what Sweep needs.
var SweepNeeds = need.Of(need.Start(""), need.Alerts())

// alertAttempt is the recovery at which a person is called.
const alertAttempt = 3

// Sweep starts each open job that was never started, and runs the catch stage for each whose
// execution was stopped, timed out or failed to close it.
func Sweep(ctx context.Context, h *host.Host) error {
	var errs []error
	for row, err := range table.Rows[openJob](ctx, h.Table, table.Query{Table: table.Jobs, Partition: openPartition}) {
		if err != nil {
			return errors.Join(append(errs, err)...)
		}
		if err := sweepJob(ctx, h, row); err != nil {
			errs = append(errs, fmt.Errorf("sweeping %s job %s: %w", row.Value.Workflow, row.Value.Job, err))
		}
	}
	return errors.Join(errs...)
}

func sweepJob(ctx context.Context, h *host.Host, row table.Row[openJob]) error {
	job := &row.Value
	status, err := h.Workflows.Status(ctx, job.Workflow, job.Job, job.Attempt)
	switch {
	case err != nil || status == host.Running:
		return err
	case status == host.NotStarted && job.Attempt == 0:
		return h.Workflows.Start(ctx, job.Workflow, job.Job)
	case status == host.Ended:
		job.Attempt++
		// A job that closed since it was listed fails this condition.
		if err := h.Table.Write(ctx, row.Put()); errors.Is(err, table.ErrConflict) {
			return nil
		} else if err != nil {
			return err
		}
	}
	h.Log.WarnContext(ctx, "closing a job whose execution ended early", slog.String("workflow", job.Workflow), slog.String("job", job.Job))
	err = h.Workflows.Recover(ctx, job.Workflow, job.Job, job.Attempt, "the job's execution was stopped or timed out")
	if job.Attempt == alertAttempt {
		detail := fmt.Sprintf("The %s job %s, open since %s, cannot be closed.", job.Workflow, job.Job, job.Since.Format(time.RFC3339))
		err = errors.Join(err, h.Alert(ctx, "A job is stuck", detail))
	}
	return err
}
