package fixity

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/muniment-archive/muniment/shared/batch"
	"github.com/muniment-archive/muniment/shared/fixity"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// rest is the schedule's pause after a check that failed as a whole.
const rest = time.Hour

// run is one invocation of a stage.
type run struct {
	step   *workflow.Step
	host   *host.Host
	ledger job.Ledger
	check  *fixity.Check
}

// stage loads the check for a stage, which has nothing to do once the check has ended.
func stage(do func(*run, context.Context) error) func(context.Context, *workflow.Step) error {
	return func(ctx context.Context, step *workflow.Step) error {
		check, err := fixity.Load(ctx, step.Host, step.Job)
		if err != nil || check.Ended() {
			return err
		}
		return do(&run{step: step, host: step.Host, ledger: job.Open(step.Host, step.Job), check: check}, ctx)
	}
}

// cursor is what is left of a list of tasks. The first of them has got as far as Task, if that is set.
type cursor struct {
	batch.Span
	Task   *fixity.Task  `json:"task,omitempty"`
	Totals fixity.Totals `json:"totals"`
}

func (r *run) read(ctx context.Context) error {
	at, err := workflow.DecodeCursor[cursor](r.step.Cursor)
	if err != nil {
		return err
	}
	p, err := r.savedPlan(ctx)
	if err != nil {
		return err
	}
	return r.work(ctx, fmt.Sprint("read-", r.step.Part), at, func(i int) fixity.Task { return p.Targets[i].Task })
}

func (r *run) conclude(ctx context.Context) error {
	at, err := workflow.DecodeCursor[cursor](r.step.Cursor)
	if err != nil {
		return err
	}
	p, err := r.savedPlan(ctx)
	if err != nil || len(p.Last) == 0 {
		return err
	}
	at.To = len(p.Last)
	return r.work(ctx, "conclude", at, func(i int) fixity.Task { return p.Last[i] })
}

// work does tasks in turn while there is time, and asks for the stage again if any are left.
func (r *run) work(ctx context.Context, name string, at cursor, task func(i int) fixity.Task) error {
	before := at.Totals
	read, err := r.ledger.Work(ctx, name, at.Done(), func(ctx context.Context, counter *job.Counter) error {
		audit := fixity.NewAudit(r.step, r.check, counter)
		for first := at.From; at.From < at.To && !r.step.Spent(at.From-first); at.From, at.Task = at.From+1, nil {
			if at.Task == nil {
				at.Task = new(task(at.From))
			}
			event, done, err := audit.Run(ctx, at.Task)
			if err != nil {
				return fmt.Errorf("checking %q: %w", "/"+at.Task.Path, err)
			}
			if !done {
				break
			}
			if event != nil {
				at.Totals.Add(event)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	if at.Files, at.Bytes = read.Files, read.Bytes; at.From < at.To {
		r.step.Continue(workflow.EncodeCursor(at))
	}
	if at.Totals == before {
		return nil
	}
	if err := fixity.DeliverAlerts(ctx, r.host); err != nil {
		r.step.Log.WarnContext(ctx, "an alert was not delivered", slog.String("error", err.Error()))
	}
	return r.check.SaveTotals(ctx, r.host, name, at.Totals)
}

func (r *run) finish(ctx context.Context) error {
	return r.update(ctx, func(check *fixity.Check) { check.Finished = host.Now() })
}

// fail ends a check that could not go on, once nothing more is being written.
func (r *run) fail(ctx context.Context) error {
	if quiet, err := r.ledger.Outwait(ctx, r.step); err != nil || !quiet {
		return err
	}
	if err := fixity.NewAudit(r.step, r.check, nil).Abandon(ctx); err != nil {
		return err
	}
	cause := cmp.Or(r.step.Cause, "the job failed; the server's log has the cause")
	if err := r.host.Alert(ctx, "A fixity check failed", fmt.Sprintf("Check %s could not check everything: %s", r.check.ID, cause)); err != nil {
		r.step.Log.WarnContext(ctx, "the alert was not delivered", slog.String("error", err.Error()))
	}
	return r.update(ctx, func(check *fixity.Check) { check.Finished, check.Error = host.Now(), cause })
}

// update changes the check unless it has ended, and closes it if the change ends it.
func (r *run) update(ctx context.Context, change func(*fixity.Check)) error {
	return table.Transact(ctx, r.host.Table, func() ([]table.Op, error) {
		row, err := table.Load[fixity.Check](ctx, r.host.Table, fixity.Key(r.host, r.step.Job))
		check := &row.Value
		if err != nil || check.Ended() {
			return nil, err
		}
		check.Begun = cmp.Or(check.Begun, host.Now())
		if change(check); !check.Ended() {
			return []table.Op{row.Put()}, nil
		}
		ops, err := job.Turn{Workflow: check.Workflow()}.End(ctx, r.host, check.ID, check.Error, rest)
		return append(ops, row.Put()), err
	})
}
