package local

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/unit"
	"github.com/muniment-archive/muniment/shared/workflow"
)

const (
	// maxBatch is the most changes that SQS gives a function at once.
	maxBatch = 10_000
	// maxQuiets bounds the wait for a burst to end, as a multiple of Options.Quiet.
	maxQuiets = 8
)

type listener struct {
	unit.Listener
	wanted signal

	mu sync.Mutex
	// pending has the latest change to each object.
	pending map[blob.URI]time.Time
	heard   int
}

// Notify tells the listeners of changes in the working bucket. It does not block.
func (h *Host) Notify(changes ...unit.Change) {
	for _, l := range h.listeners {
		l.mu.Lock()
		if l.pending == nil {
			l.pending = map[blob.URI]time.Time{}
		}
		for _, change := range changes {
			if !change.Time.Before(l.pending[change.Object]) {
				l.pending[change.Object] = change.Time
			}
		}
		l.heard++
		l.mu.Unlock()
		l.wanted.raise()
	}
}

func (h *Host) listen(l *listener) {
	for {
		select {
		case <-h.ctx.Done():
			return
		case end := <-l.wanted.raised:
			for batch := range slices.Chunk(h.gather(l), maxBatch) {
				h.deliver(l, batch)
			}
			end()
		}
	}
}

// gather waits for a lull, so that a burst of uploads is a few batches, and takes what is pending.
func (h *Host) gather(l *listener) []unit.Change {
	l.mu.Lock()
	defer l.mu.Unlock()
	for waits, before := 0, -1; waits < maxQuiets && before != l.heard && len(l.pending) > 0; waits++ {
		before = l.heard
		l.mu.Unlock()
		h.pause(h.options.Quiet)
		l.mu.Lock()
	}
	changes := make([]unit.Change, 0, len(l.pending))
	for object, at := range l.pending {
		changes = append(changes, unit.Change{Object: object, Time: at})
	}
	l.pending = nil
	return changes
}

// deliver repeats a batch that fails, and in the end gives it up with an alert, as a dead-letter queue would.
func (h *Host) deliver(l *listener, batch []unit.Change) {
	for retries, pause := 0, h.options.RetryInterval; h.ctx.Err() == nil; retries, pause = retries+1, pause*workflow.RetryBackoff {
		err := invoke(h.ctx, l.Name, l.Needs, func(ctx context.Context) error { return l.Run(ctx, h.Host, slices.Clone(batch)) })
		if err == nil || h.ctx.Err() != nil {
			return
		}
		if retries == workflow.Retries {
			detail := fmt.Sprintf("%s could not take in %d changes, among them %s: %v", l.Name, len(batch), batch[0].Object, err)
			if err := h.Alert(h.ctx, "Changes in the working bucket were dropped", detail); err != nil {
				h.Log.Warn("the alert was not sent", slog.String("error", err.Error()))
			}
			return
		}
		h.Log.Warn("listener failed", slog.String("listener", l.Name), slog.String("error", err.Error()))
		h.pause(pause)
	}
}

func (h *Host) pause(d time.Duration) {
	select {
	case <-h.ctx.Done():
	case <-time.After(d):
	}
}
