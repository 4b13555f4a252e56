package replicate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/replica"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/workflow"
)

const (
	// maxRuns ends a job between objects while its history is short. The next one goes on.
	maxRuns = 100
	// maxTries is how often a version that is partly copied is taken up again before it is given up.
	maxTries = 3
	// alertAttempt is the failure at which a person is called. Damage calls one at once.
	alertAttempt = 3
	// rest is the pause after a job that failed as a whole.
	rest = time.Minute
)

// cursor is how far one replica's part has got in its queue.
type cursor struct {
	Replica blob.URI `json:"replica"`
	// Path is where to go on. Progress and Tries are that object's.
	Path     string           `json:"path"`
	Progress replica.Progress `json:"progress"`
	Tries    int              `json:"tries,omitempty"`
	Runs     int              `json:"runs,omitempty"`
}

func share(ctx context.Context, step *workflow.Step) error {
	turn, err := replica.Turn.State(ctx, step.Host)
	if err != nil || turn.Job != step.Job {
		return err
	}
	var cursors []string
	for _, uri := range step.Host.Replicas {
		cursors = append(cursors, workflow.EncodeCursor(cursor{Replica: uri}))
	}
	if len(cursors) > workflow.MaxParts {
		return fault.New(fault.Invalid, "there are %d replicas; the limit is %d", len(cursors), workflow.MaxParts)
	}
	step.Split(cursors...)
	return nil
}

// part is one run of one replica's part.
type part struct {
	cursor
	step   *workflow.Step
	queue  replica.Queue
	failed []fault.Item
}

// work goes through a replica's queue. An object that fails is put off, and the rest are still copied.
func work(ctx context.Context, step *workflow.Step) (err error) {
	p := &part{step: step}
	// A job may outlive the process that began it, and the next may have other replicas.
	if p.cursor, err = workflow.DecodeCursor[cursor](step.Cursor); err != nil || !slices.Contains(step.Host.Replicas, p.Replica) {
		return err
	}
	p.queue = replica.Queue{Host: step.Host, Replica: p.Replica}
	p.Runs++
	_, err = job.Open(step.Host, step.Job).Work(ctx, fmt.Sprint("copy-", step.Part), job.Tally{}, func(ctx context.Context, _ *job.Counter) error {
		return p.run(ctx)
	})
	if len(p.failed) > 0 {
		alert(ctx, step, "A replica is falling behind", fault.New(fault.Upstream, "These could not be copied to %s, and will be tried again:", p.Replica).With(p.failed...).Error())
	}
	return err
}

func (p *part) run(ctx context.Context) error {
	handled := 0
	for row, err := range p.queue.From(ctx, p.Path) {
		if err != nil {
			return err
		}
		if row.Value.Path != p.Path {
			if p.Runs > maxRuns {
				return nil
			}
			p.Path, p.Progress, p.Tries = row.Value.Path, replica.Progress{}, 0
		}
		if !row.Value.Due() {
			continue
		}
		if p.step.Spent(handled) {
			p.step.Continue(workflow.EncodeCursor(p.cursor))
			return nil
		}
		if over, err := p.object(ctx, row); err != nil || !over {
			return err
		}
		handled++
	}
	return nil
}

// object tries one object. Unless that is over, for good or ill, it has asked for the stage again.
func (p *part) object(ctx context.Context, row table.Row[replica.Pending]) (over bool, err error) {
	done, err := p.queue.Sync(ctx, p.step, &row.Value, &p.Progress)
	switch {
	case ctx.Err() != nil:
		return false, ctx.Err()
	case errors.Is(err, replica.ErrBusy):
		return true, p.queue.Defer(ctx, row)
	case err == nil && done:
		return true, p.queue.Done(ctx, row)
	case err == nil:
		p.Tries = 0
		p.step.Continue(workflow.EncodeCursor(p.cursor))
		return false, nil
	case fault.KindOf(err) == "" && !errors.Is(err, blob.ErrDenied) && p.Tries < maxTries-1 && (p.Progress.From > 0 || p.Progress.Resume != ""):
		p.Tries++
		p.step.Wait(time.Duration(p.Tries)*time.Second, workflow.EncodeCursor(p.cursor))
		return false, nil
	}
	if clearing := p.queue.Abandon(ctx, p.Path, p.Progress); clearing != nil {
		p.step.Log.WarnContext(ctx, "an unfinished version is left in the replica", slog.String("path", p.Path), slog.String("error", clearing.Error()))
	}
	attempts, recording := p.queue.Fail(ctx, row, err)
	if attempts == alertAttempt || attempts == 1 && fault.Is(err, fault.Damaged) {
		p.failed = append(p.failed, fault.Item{Path: p.Path, Message: err.Error()})
	}
	return true, recording
}

func finish(ctx context.Context, step *workflow.Step) error { return end(ctx, step, "") }

func fail(ctx context.Context, step *workflow.Step) error {
	if quiet, err := job.Open(step.Host, step.Job).Outwait(ctx, step); err != nil || !quiet {
		return err
	}
	cause := cmp.Or(step.Cause, "the job failed; the server's log has the cause")
	if turn, err := replica.Turn.State(ctx, step.Host); err == nil && turn.Job == step.Job {
		alert(ctx, step, "Replication failed", "It will be tried again: "+cause)
	}
	return end(ctx, step, cause)
}

func end(ctx context.Context, step *workflow.Step, failure string) error {
	return table.Transact(ctx, step.Host.Table, func() ([]table.Op, error) {
		return replica.Turn.End(ctx, step.Host, step.Job, failure, rest)
	})
}

func alert(ctx context.Context, step *workflow.Step, subject, detail string) {
	if err := step.Host.Alert(ctx, subject, detail); err != nil {
		step.Log.WarnContext(ctx, "the alert was not delivered", slog.String("error", err.Error()))
	}
}
