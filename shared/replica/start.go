package replica

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/table"
)

// Workflow is the name of the workflow that works through the queues.
const Workflow = "replicate"

// StartNeeds is what Start needs.
var StartNeeds = need.Of(QueueNeeds, need.Start(Workflow))

// Turn lets one job write the replicas at a time.
var Turn = job.Turn{Workflow: Workflow}

// Start starts a job if anything in the queues is due and none is running.
func Start(ctx context.Context, h *host.Host) error {
	if free, err := Turn.Free(ctx, h); err != nil || !free {
		return err
	}
	for _, q := range Queues(h) {
		for row, err := range q.From(ctx, "") {
			if err != nil {
				return err
			}
			if row.Value.Due() {
				return Turn.Start(ctx, h, func(string) []table.Op { return nil })
			}
		}
	}
	return nil
}

// Follow queues what has changed, and starts copying it.
func Follow(ctx context.Context, h *host.Host) error {
	if len(h.Replicas) == 0 {
		return nil
	}
	var errs []error
	for _, q := range Queues(h) {
		errs = append(errs, remember(ctx, h, q.Replica), q.Fill(ctx))
	}
	return errors.Join(append(errs, Start(ctx, h))...)
}

// Retry makes due now whatever has failed, in what a caller reaches, and starts copying.
func Retry(ctx context.Context, h *host.Host, caller auth.Principal) error {
	for _, q := range Queues(h) {
		if err := q.Retry(ctx, caller.Reaches); err != nil {
			return err
		}
	}
	if err := Turn.Rouse(ctx, h); err != nil {
		return err
	}
	return Start(ctx, h)
}

// Failures returns a fault that names what could not be copied, or nil if there is nothing.
func Failures(ctx context.Context, h *host.Host) error {
	var errs []error
	for _, q := range Queues(h) {
		failed := fault.New(fault.Upstream, "the replica %s is not up to date; mend the cause, and run `muniment replicas --retry`", q.Replica)
		for row, err := range q.From(ctx, "") {
			if err != nil {
				return err
			}
			if p := &row.Value; p.Error != "" {
				failed.Items = append(failed.Items, fault.Item{Path: p.Path, Message: p.Error})
			}
		}
		if len(failed.Items) > 0 {
			errs = append(errs, failed)
		}
	}
	return errors.Join(errs...)
}

// CatchUp is for a process that is about to exit. It gives whatever failed earlier another try,
// and waits until each replica has everything or has failed again, even if the copying is a job
// that an earlier process began.
func CatchUp(ctx context.Context, h *host.Host) error {
	if len(h.Replicas) == 0 {
		return nil
	}
	if err := Retry(ctx, h, auth.Principal{}); err != nil {
		return err
	}
	for pause := 5 * time.Millisecond; ; pause = min(2*pause, 250*time.Millisecond) {
		if err := Follow(ctx, h); err != nil {
			return err
		}
		state, err := Turn.State(ctx, h)
		switch {
		case err != nil:
			return err
		case state.Job == "" && state.Resting():
			return fmt.Errorf("the replicas are not up to date: %s", state.Failure)
		case state.Job == "":
			if waiting, err := untried(ctx, h); err != nil || !waiting {
				return err
			}
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
	}
}

// untried reports whether any queue holds something that is due and has not failed.
func untried(ctx context.Context, h *host.Host) (bool, error) {
	for _, q := range Queues(h) {
		for row, err := range q.From(ctx, "") {
			if err != nil || row.Value.Due() && row.Value.Error == "" {
				return true, err
			}
		}
	}
	return false, nil
}
