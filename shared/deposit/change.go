package deposit

import (
	"cmp"
	"context"
	"time"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
)

func change(ctx context.Context, h *host.Host, p auth.Principal, id string, apply func(*Record) error) error {
	_, err := updateAs(ctx, h, p, id, func(r *Record) ([]table.Op, error) { return nil, apply(r) })
	return err
}

// Patch sets the group, its name and the submission text, where they are given. It also needs catalogue.NodeNeeds.
func Patch(ctx context.Context, h *host.Host, p auth.Principal, id string, request model.DepositRequest) (*Record, error) {
	return updateAs(ctx, h, p, id, func(r *Record) ([]table.Op, error) {
		if err := r.CheckEditable(p.Agent); err != nil {
			return nil, err
		}
		_, err := r.describe(ctx, h, p, request)
		return nil, err
	})
}

// Touch records that a caller has changed a deposit's files.
func Touch(ctx context.Context, h *host.Host, p auth.Principal, id string) error {
	return change(ctx, h, p, id, func(r *Record) error {
		r.Modified = stamp(p.Agent)
		return nil
	})
}

// Lock gives the caller the lock. Only force takes it from someone else.
func Lock(ctx context.Context, h *host.Host, p auth.Principal, id string, force bool) error {
	return change(ctx, h, p, id, func(r *Record) error {
		if err := r.CheckLock(p.Agent); err != nil && !force {
			return err
		}
		if r.Lock.Agent != p.Agent {
			r.Lock = stamp(p.Agent)
		}
		return nil
	})
}

// Unlock frees the lock, whoever holds it.
func Unlock(ctx context.Context, h *host.Host, p auth.Principal, id string) error {
	return change(ctx, h, p, id, func(r *Record) error {
		r.Lock = ocfl.Stamp{}
		return nil
	})
}

// Deactivate sets a deposit aside, which lets its group have another and starts its time to expiry.
func Deactivate(ctx context.Context, h *host.Host, p auth.Principal, id string) error {
	return change(ctx, h, p, id, func(r *Record) error {
		if !r.Active() {
			return nil
		}
		r.Closed = host.Now()
		return cmp.Or(r.checkIdle(), r.CheckLock(p.Agent))
	})
}

// Activate lets an inactive deposit be worked on and imported again.
func Activate(ctx context.Context, h *host.Host, p auth.Principal, id string) error {
	return change(ctx, h, p, id, func(r *Record) error {
		switch {
		case r.Active():
			return nil
		case r.Status == model.DepositArchived:
			return fault.New(fault.Conflict, "deposit %s has expired, and its files are gone; make a new deposit", id)
		case r.Status == model.DepositError:
			return fault.New(fault.Conflict, "the export to deposit %s failed, so its files are incomplete; export again", id)
		}
		r.Status, r.Closed = model.DepositNew, time.Time{}
		return r.CheckLock(p.Agent)
	})
}
