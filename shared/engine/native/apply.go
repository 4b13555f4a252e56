package native

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/muniment-archive/muniment/shared/batch"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/engine"
)

// Apply implements engine.Engine. Only ops with content have anything to do before Commit.
func (e *Engine) Apply(ctx context.Context, _ string, plan *engine.Plan, b engine.Batch) (engine.Progress, error) {
	base, err := e.openBase(ctx, plan)
	if err != nil {
		return engine.Progress{}, err
	}
	t := &transfer{draft: e.draftOf(plan), plan: plan, places: place(plan, base), done: b.Done}
	t.failed.Store(b.CheckOnly)
	t.progress.Next, t.progress.Resume, err = batch.Work{
		From: b.From, To: b.To, Until: b.Until, Resume: b.Resume, Workers: batch.Workers(e.root),
		Size: func(i int) int64 { return plan.Ops[i].Sum.Size }, Do: t.apply,
	}.Run(ctx)
	if err != nil {
		return engine.Progress{}, err
	}
	// The caller saves a cursor next, which says that this much need never be copied again.
	if t.wrote.Load() && !t.failed.Load() {
		if err := e.blobs.Flush(ctx, t.work); err != nil {
			return engine.Progress{}, fmt.Errorf("making the files durable: %w", err)
		}
	}
	return t.progress, nil
}

type transfer struct {
	draft
	plan          *engine.Plan
	places        []string
	done          func(engine.Op)
	failed, wrote atomic.Bool

	mu       sync.Mutex
	progress engine.Progress
}

// A paused op's token says which kind of work it belongs to, as a copy turns into a check once the job has failed.
const (
	copyToken  = "copy:"
	checkToken = "check:"
)

func (t *transfer) apply(ctx context.Context, i int, pause blob.Pause) (resume string, err error) {
	op := t.plan.Ops[i]
	if op.HasContent() {
		kind := copyToken
		if t.places[i] == "" || t.failed.Load() {
			kind = checkToken
		}
		if token, ok := strings.CutPrefix(pause.Resume, kind); ok {
			pause.Resume = token
		} else {
			pause.Resume = ""
		}
		if kind == copyToken {
			t.wrote.Store(true)
			resume, err = t.blobs.Copy(ctx, t.work.Join(t.places[i]), op.Origin, op.Sum, blob.CopyOptions{Pause: pause, ContentType: op.ContentType, Bulk: true})
		} else {
			resume, err = blob.Verify(ctx, t.blobs, op.Origin, op.Sum, pause)
		}
		if err == nil && resume != "" {
			return kind + resume, nil
		}
	}
	if item, ok := engine.OriginFault(op, err); ok {
		t.failed.Store(true)
		t.mu.Lock()
		t.progress.Faults = append(t.progress.Faults, item)
		t.mu.Unlock()
	} else if err != nil {
		return "", fmt.Errorf("storing %q: %w", op.Path, err)
	}
	if t.done != nil {
		t.done(op)
	}
	return "", nil
}
