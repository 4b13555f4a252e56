package runner

import (
	"context"
	"sync"
)

// Work counts what a process is busy with, so that a caller can wait until there is
// nothing. Work that causes more must begin that before it ends. The zero value is ready.
type Work struct {
	mu           sync.Mutex
	own, resumed int
	changed      chan struct{}
}

// Begin counts one piece of work, until end is called.
func (w *Work) Begin() (end func()) { return w.begin(&w.own) }

func (w *Work) begin(count *int) (end func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	*count++
	return func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		if *count--; *count == 0 && w.changed != nil {
			close(w.changed)
			w.changed = nil
		}
	}
}

// Idle waits until there is no work.
func (w *Work) Idle(ctx context.Context) error {
	return w.wait(ctx, func() bool { return w.own+w.resumed == 0 })
}

// Settled is Idle that does not wait for executions that an earlier process began.
func (w *Work) Settled(ctx context.Context) error {
	return w.wait(ctx, func() bool { return w.own == 0 })
}

func (w *Work) wait(ctx context.Context, done func() bool) error {
	for {
		w.mu.Lock()
		if done() {
			w.mu.Unlock()
			return nil
		}
		if w.changed == nil {
			w.changed = make(chan struct{})
		}
		changed := w.changed
		w.mu.Unlock()
		select {
		case <-changed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
