package depositevents

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/muniment-archive/muniment/shared/deposit"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/unit"
	"github.com/muniment-archive/muniment/shared/workspace"
)

// refresh lists, once, each workspace that a batch of changes touches. An event only says where
// to look, so it does not matter how late it is, how often it comes or in what order.
func refresh(ctx context.Context, h *host.Host, changes []unit.Change) error {
	var errs []error
	done := map[string]bool{}
	for _, change := range changes {
		id, ok := workspace.Owner(h, change.Object)
		if !ok || done[id] {
			continue
		}
		done[id] = true
		// Sending the batch again would not mend a fault, which the next request will meet and report.
		if err := refreshOne(ctx, h, id); fault.KindOf(err) != "" {
			h.Log.WarnContext(ctx, "the workspace could not be listed", slog.String("deposit", id), slog.String("error", err.Error()))
		} else if err != nil {
			errs = append(errs, fmt.Errorf("refreshing deposit %s: %w", id, err))
		}
	}
	return errors.Join(errs...)
}

func refreshOne(ctx context.Context, h *host.Host, id string) error {
	r, err := deposit.Load(ctx, h, id)
	if fault.Is(err, fault.NotFound) || err == nil && !r.Archived.IsZero() {
		return nil
	}
	if err != nil {
		return err
	}
	w := r.Workspace(h)
	if _, err := w.Refresh(ctx); err != nil {
		return err
	}
	// The deposit may have been deleted meanwhile, and its cache must not come back.
	if _, err = deposit.Load(ctx, h, id); fault.Is(err, fault.NotFound) {
		return w.Forget(ctx)
	}
	return err
}
