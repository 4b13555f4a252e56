package local

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"slices"
	"time"

	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/unit"
	"github.com/muniment-archive/muniment/shared/workflow/runner"
)

// runLimit is the deadline of one run of a task or a listener.
const runLimit = 5 * time.Minute

// signal asks a loop for one more run, which counts as work from the asking. Whoever
// receives from it calls what it got when the run is over.
type signal struct {
	work   *runner.Work
	raised chan func()
}

func newSignal(work *runner.Work) signal { return signal{work, make(chan func(), 1)} }

func (s signal) raise() {
	end := s.work.Begin()
	select {
	case s.raised <- end:
	default:
		end()
	}
}

type task struct {
	unit.Task
	wanted signal
}

func (h *Host) repeat(t *task) {
	var tick <-chan time.Time
	if !h.options.ShortLived {
		tick = time.Tick(t.Every)
	}
	for {
		select {
		case <-h.ctx.Done():
			return
		case <-tick:
			t.wanted.raise()
		case end := <-t.wanted.raised:
			if err := h.runTask(h.ctx, t); err != nil && h.ctx.Err() == nil {
				h.Log.Warn("task failed", slog.String("task", t.Name), slog.String("error", err.Error()))
			}
			end()
		}
	}
}

func (h *Host) workflowEnded(workflow, _ string) {
	for _, t := range h.tasks {
		if slices.Contains(t.After, workflow) {
			t.wanted.raise()
		}
	}
}

// RunTask runs a task now, and returns its error.
func (h *Host) RunTask(ctx context.Context, name string) error {
	i := slices.IndexFunc(h.tasks, func(t *task) bool { return t.Name == name })
	if i < 0 {
		return fmt.Errorf("this server runs no task called %q", name)
	}
	return h.runTask(ctx, h.tasks[i])
}

// Settle waits for the work that this process began, then runs the tasks that settle and
// waits for what they start. It returns those tasks' errors.
func (h *Host) Settle(ctx context.Context) error {
	if err := h.work.Settled(ctx); err != nil {
		return err
	}
	var errs []error
	for _, t := range h.tasks {
		if t.Settles {
			if err := h.runTask(ctx, t); err != nil {
				errs = append(errs, fmt.Errorf("%s: %w", t.Name, err))
			}
		}
	}
	return errors.Join(append(errs, h.work.Settled(ctx))...)
}

func (h *Host) runTask(ctx context.Context, t *task) error {
	return invoke(ctx, t.Name, t.Needs, func(ctx context.Context) error { return t.Run(ctx, h.Host) })
}

// invoke runs a function as Lambda would: with its grant and a deadline, and alone in its failure.
func invoke(ctx context.Context, name string, needs need.Set, run func(context.Context) error) (err error) {
	ctx, cancel := context.WithTimeout(need.With(ctx, name, needs), runLimit)
	defer cancel()
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%s panicked: %v\n%s", name, cause, debug.Stack())
		}
	}()
	return run(ctx)
}
