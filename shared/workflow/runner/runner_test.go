package runner_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/table/bolt"
	"github.com/muniment-archive/muniment/shared/workflow"
	"github.com/muniment-archive/muniment/shared/workflow/runner"
)

type body = func(context.Context, *workflow.Step) error

// rig runs one workflow, "w", and notes each invocation as "stage:cursor".
type rig struct {
	*runner.Runner
	t    *testing.T
	host *host.Host

	mu    sync.Mutex
	calls []string
}

func newRig(t *testing.T) *rig {
	store, err := bolt.Open(filepath.Join(t.TempDir(), "db"))
	require.NoError(t, err)
	r := &rig{t: t, host: &host.Host{Table: store, Log: slog.New(slog.DiscardHandler)}}
	t.Cleanup(func() {
		r.Close()
		assert.NoError(t, store.Close())
	})
	return r
}

func (r *rig) stage(name string, run body) workflow.Stage {
	return workflow.Stage{Name: name, FanOut: name == "parts", Run: func(ctx context.Context, step *workflow.Step) error {
		r.mu.Lock()
		r.calls = append(r.calls, name+":"+step.Cursor+step.Cause)
		r.mu.Unlock()
		if run == nil {
			return nil
		}
		return run(ctx, step)
	}}
}

// boot stops the runner, if there is one, and starts another on the same table.
func (r *rig) boot(stages ...workflow.Stage) {
	if r.Runner != nil {
		r.Close()
	}
	definition := workflow.Definition{Name: "w", Stages: stages, Catch: r.stage("catch", nil)}
	r.Runner = runner.New(r.host, []workflow.Definition{definition}, runner.Options{RetryInterval: time.Microsecond, WaitUnit: time.Millisecond})
	require.NoError(r.t, r.Resume(r.t.Context()))
}

func (r *rig) start() { require.NoError(r.t, r.Start(r.t.Context(), "w", "job")) }

func (r *rig) finish() []string {
	require.NoError(r.t, r.Idle(r.t.Context()))
	status, err := r.Status(r.t.Context(), "w", "job", 0)
	require.NoError(r.t, err)
	assert.Equal(r.t, host.Ended, status)
	return r.calls
}

func split(cursors ...string) body {
	return func(_ context.Context, step *workflow.Step) error {
		step.Split(cursors...)
		return nil
	}
}

// hang says that it has been reached, and waits to be stopped.
func hang(ctx context.Context, reached chan<- struct{}) error {
	reached <- struct{}{}
	<-ctx.Done()
	return ctx.Err()
}

func TestStagesRunInOrderAndOnlyOnce(t *testing.T) {
	r := newRig(t)
	stages := []workflow.Stage{r.stage("a", func(_ context.Context, step *workflow.Step) error {
		switch step.Cursor {
		case "":
			step.Continue("1")
		case "1":
			step.Wait(time.Second, "2")
		}
		return nil
	}), r.stage("parts", nil), r.stage("b", nil)}
	r.boot(stages...)
	r.start()
	r.start()
	r.finish()
	r.boot(stages...)
	r.start()
	assert.Equal(t, []string{"a:", "a:1", "a:2", "b:"}, r.finish())
}

func TestFailures(t *testing.T) {
	flaky := func(failures int, err error) body {
		return func(context.Context, *workflow.Step) error {
			if failures--; failures >= 0 {
				return err
			}
			return nil
		}
	}
	tries := slices.Repeat([]string{"a:"}, 1+workflow.Retries)
	for name, test := range map[string]struct {
		run  body
		want []string
	}{
		"the last retry may succeed": {flaky(workflow.Retries, errors.New("blip")), append(slices.Clone(tries), "b:")},
		"retries run out":            {flaky(99, errors.New("down")), append(slices.Clone(tries), "catch:down")},
		"a fault is not retried":     {flaky(1, fault.New(fault.Invalid, "bad")), []string{"a:", "catch:bad"}},
		"a panic is a failure":       {func(context.Context, *workflow.Step) error { panic("oops") }, append(slices.Clone(tries), "catch:the stage panicked: oops")},
		"too many parts": {
			split(make([]string, workflow.MaxParts+1)...),
			[]string{"a:", fmt.Sprintf("catch:the stage a asked for %d parts; the limit is %d", workflow.MaxParts+1, workflow.MaxParts)},
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.boot(r.stage("a", test.run), r.stage("b", nil))
			r.start()
			assert.Equal(t, test.want, r.finish())
		})
	}
}

func TestARestartGoesOnFromTheCursorEvenAfterAnUpgrade(t *testing.T) {
	r, reached := newRig(t), make(chan struct{})
	r.boot(r.stage("a", nil), r.stage("b", func(ctx context.Context, step *workflow.Step) error {
		if step.Cursor == "half" {
			return hang(ctx, reached)
		}
		step.Continue("half")
		return nil
	}))
	r.start()
	<-reached
	r.boot(r.stage("new", nil), r.stage("a", nil), r.stage("b", nil), r.stage("c", nil))
	assert.Equal(t, []string{"a:", "b:", "b:half", "b:half", "c:"}, r.finish())
}

func TestPartsRunSideBySideAndResumeFromTheirOwnCursors(t *testing.T) {
	r, reached := newRig(t), make(chan struct{})
	r.boot(r.stage("a", split("x", "y")), r.stage("parts", func(ctx context.Context, step *workflow.Step) error {
		if strings.HasSuffix(step.Cursor, "2") {
			return hang(ctx, reached)
		}
		step.Continue(step.Cursor + "2")
		return nil
	}), r.stage("b", nil))
	r.start()
	<-reached
	<-reached
	r.boot(r.stage("a", nil), r.stage("parts", nil), r.stage("b", nil))
	calls := r.finish()
	assert.ElementsMatch(t, []string{"a:", "parts:x", "parts:y", "parts:x2", "parts:y2", "parts:x2", "parts:y2", "b:"}, calls)
	assert.Equal(t, "b:", calls[len(calls)-1])
}

func TestAFailedPartStopsTheOthersBeforeTheCatch(t *testing.T) {
	r, reached := newRig(t), make(chan struct{})
	r.boot(r.stage("a", split("slow", "bad")), r.stage("parts", func(ctx context.Context, step *workflow.Step) error {
		if step.Cursor == "slow" {
			return errors.Join(hang(ctx, reached), r.stage("stopped", nil).Run(ctx, step))
		}
		<-reached
		return fault.New(fault.Invalid, "broken")
	}), r.stage("b", nil))
	r.start()
	assert.Equal(t, []string{"stopped:slow", "catch:broken"}, r.finish()[3:])
}

func TestRecoverRunsOnlyTheCatchStage(t *testing.T) {
	r := newRig(t)
	r.boot(r.stage("a", nil))
	for range 2 {
		require.NoError(t, r.Recover(t.Context(), "w", "job", 1, "lost"))
		require.NoError(t, r.Idle(t.Context()))
	}
	assert.Equal(t, []string{"catch:lost"}, r.calls)
}

type fullDisk struct {
	table.Store
	refusals atomic.Int32
}

func (d *fullDisk) Write(ctx context.Context, ops ...table.Op) error {
	if d.refusals.Add(-1) >= 0 {
		return errors.New("no space left on device")
	}
	return d.Store.Write(ctx, ops...)
}

func TestNoStageBeginsUntilTheLastIsSaved(t *testing.T) {
	r := newRig(t)
	disk := &fullDisk{Store: r.host.Table}
	r.host.Table = disk
	r.boot(r.stage("a", func(context.Context, *workflow.Step) error {
		disk.refusals.Store(10)
		return nil
	}), r.stage("b", func(context.Context, *workflow.Step) error {
		assert.Negative(t, disk.refusals.Load())
		return nil
	}))
	r.start()
	assert.Equal(t, []string{"a:", "b:"}, r.finish())
}
