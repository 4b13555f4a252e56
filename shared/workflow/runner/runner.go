// Package runner runs workflows in one process. It saves each step in the Jobs table,
// and goes on from there when the process starts again.
package runner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime"
	"sync"
	"time"

	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// sideBySide is the most invocations of one stage that run at once. Each stage has its own
// allowance, so one that waits for another workflow cannot starve it.
const sideBySide = 16

// Options adjust a Runner. The zero value is right for a server.
type Options struct {
	// RetryInterval is the first pause before a retry. 0 means workflow.RetryInterval.
	RetryInterval time.Duration
	// WaitUnit is how long one second of a stage's Wait lasts. 0 means a second.
	WaitUnit time.Duration
	// Slice is the time that each invocation is given. 0 means a minute.
	Slice time.Duration
	// Ended, if set, is told when an execution has ended, however it did. It must not block.
	Ended func(workflow, job string)
	// Work, if set, counts the executions along with the caller's own work.
	Work *Work
}

// Runner is a host.Workflows. Only one may use a table at a time.
type Runner struct {
	host        *host.Host
	options     Options
	definitions map[string]*workflow.Definition
	slots       map[*workflow.Stage]chan struct{}

	ctx     context.Context
	stop    context.CancelFunc
	running sync.WaitGroup

	mu     sync.Mutex
	active map[name]bool
}

// New returns a runner whose stages are given h. Call Resume before starting anything.
func New(h *host.Host, definitions []workflow.Definition, options Options) *Runner {
	options.RetryInterval = cmp.Or(options.RetryInterval, workflow.RetryInterval)
	options.WaitUnit = cmp.Or(options.WaitUnit, time.Second)
	options.Slice = cmp.Or(options.Slice, time.Minute)
	options.Work = cmp.Or(options.Work, &Work{})
	r := &Runner{
		host: h, options: options, active: map[name]bool{},
		definitions: map[string]*workflow.Definition{}, slots: map[*workflow.Stage]chan struct{}{},
	}
	r.ctx, r.stop = context.WithCancel(context.Background())
	for i := range definitions {
		d := &definitions[i]
		r.definitions[d.Name] = d
		r.allot(&d.Catch)
		for j := range d.Stages {
			r.allot(&d.Stages[j])
		}
	}
	return r
}

func (r *Runner) allot(stage *workflow.Stage) {
	limit := sideBySide
	if stage.Heavy {
		limit = min(limit, max(2, runtime.GOMAXPROCS(0)))
	}
	r.slots[stage] = make(chan struct{}, limit)
}

// Resume goes on with the executions that an earlier process left unfinished.
func (r *Runner) Resume(ctx context.Context) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	saved, err := table.Values[progress](need.Without(ctx), r.host.Table, table.Query{Table: table.Jobs, Partition: runningPartition})
	if err != nil {
		return fmt.Errorf("reading the unfinished workflows: %w", err)
	}
	for _, p := range saved {
		if r.definitions[p.Workflow] == nil {
			r.host.Log.WarnContext(ctx, "a job waits for a workflow that this program lacks", slog.String("workflow", p.Workflow), slog.String("job", p.Job))
		} else if !r.active[p.name] {
			r.launch(p, nil)
		}
	}
	return nil
}

// Start implements host.Workflows. If the execution cannot be saved it says so, and goes on trying.
func (r *Runner) Start(ctx context.Context, workflow, job string) error {
	return r.start(ctx, name{Workflow: workflow, Job: job}, nil)
}

// Recover implements host.Workflows.
func (r *Runner) Recover(ctx context.Context, workflowName, job string, attempt int, cause string) error {
	return r.start(ctx, name{Workflow: workflowName, Job: job, Attempt: attempt}, &workflow.Failure{Error: "ExecutionLost", Cause: cause})
}

func (r *Runner) start(ctx context.Context, n name, failure *workflow.Failure) error {
	d := r.definitions[n.Workflow]
	if d == nil {
		return fmt.Errorf("there is no workflow called %q", n.Workflow)
	}
	first := progress{name: n}
	if failure != nil {
		first.enterCatch(failure)
	} else {
		first.enter(d, 0, nil)
	}

	r.mu.Lock()
	status, err := r.status(ctx, n)
	if err = cmp.Or(err, r.ctx.Err()); err != nil || status != host.NotStarted {
		r.mu.Unlock()
		return err
	}
	saved := make(chan error, 1)
	r.launch(first, saved)
	r.mu.Unlock()
	return <-saved
}

// launch runs an execution. A new one is saved first, and saved is told how the first try went.
func (r *Runner) launch(p progress, saved chan<- error) {
	count := &r.options.Work.own
	if saved == nil {
		count = &r.options.Work.resumed
	}
	end := r.options.Work.begin(count)
	r.active[p.name] = true
	r.running.Go(func() {
		defer end()
		e := &execution{Runner: r, definition: r.definitions[p.Workflow], progress: p}
		if saved != nil {
			err := r.host.Table.Write(r.ctx, p.put())
			saved <- err
			if err != nil && r.write(p.name, p.put()) != nil {
				return
			}
		}
		if e.run() != nil {
			return
		}
		r.mu.Lock()
		delete(r.active, p.name)
		r.mu.Unlock()
		if r.options.Ended != nil {
			r.options.Ended(p.Workflow, p.Job)
		}
	})
}

// Status implements host.Workflows.
func (r *Runner) Status(ctx context.Context, workflow, job string, attempt int) (host.Execution, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.status(ctx, name{Workflow: workflow, Job: job, Attempt: attempt})
}

func (r *Runner) status(ctx context.Context, n name) (host.Execution, error) {
	if r.active[n] {
		return host.Running, nil
	}
	for partition, status := range map[string]host.Execution{endedPartition: host.Ended, runningPartition: host.Running} {
		if _, err := r.host.Table.Get(need.Without(ctx), n.key(partition)); !errors.Is(err, table.ErrNotFound) {
			return status, err
		}
	}
	return host.NotStarted, nil
}

// Idle waits until nothing is running.
func (r *Runner) Idle(ctx context.Context) error { return r.options.Work.Idle(ctx) }

// Close stops the stages that are running and waits for them. Their jobs do not fail:
// each goes on from its last saved step at the next Resume.
func (r *Runner) Close() {
	r.mu.Lock()
	r.stop()
	r.mu.Unlock()
	r.running.Wait()
}
