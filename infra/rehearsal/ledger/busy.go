package ledger

import (
	"context"
	"fmt"
	"time"
)

// Busy adds to the work that nobody is waiting for: messages, executions and scheduled runs.
// Work that leads to more announces that before it takes itself away.
func (l *Ledger) Busy(change int) { l.busy.Add(int64(change)) }

// Idle waits until there is no such work.
func (l *Ledger) Idle(ctx context.Context) error {
	for l.busy.Load() > 0 {
		select {
		case <-ctx.Done():
			return fmt.Errorf("%d messages, executions or tasks have not ended: %w", l.busy.Load(), ctx.Err())
		case <-time.After(10 * time.Millisecond):
		}
	}
	return nil
}
