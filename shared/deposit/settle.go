package deposit

import (
	"context"
	"errors"
	"fmt"

	"github.com/muniment-archive/muniment/shared/exports"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
)

// settle takes in the outcome of the deposit's job, if that has ended. The storage side knows nothing
// of deposits, so every read does this, and no reader sees a finished job beside a deposit that awaits it.
func (r *Record) settle(ctx context.Context, h *host.Host) error {
	switch {
	case r.Import != "":
		job, err := imports.Load(ctx, h, r.Import)
		if err != nil || !job.Ended() {
			return err
		}
		ended := ocfl.Stamp{Time: job.Finished, Agent: job.Agent}
		if r.Import, r.Modified = "", ended; !job.Failed {
			r.Status, r.Preserved, r.Closed, r.Lock = model.DepositPreserved, ended, job.Finished, ocfl.Stamp{}
			r.VersionPreserved = max(job.NewVersion, job.Base)
		}
	case r.Status == model.DepositExporting:
		job, err := exports.Load(ctx, h, r.Export)
		if err != nil || !job.Ended() {
			return err
		}
		// An incomplete export must not be worked on: its diff would delete what is missing.
		if r.Status, r.Filled = model.DepositNew, job.Finished; job.Failed {
			r.Status, r.Closed = model.DepositError, job.Finished
		}
	}
	return nil
}

// Settle stores the outcome of a deposit's job, if that has ended.
func Settle(ctx context.Context, h *host.Host, id string) (*Record, error) {
	return update(ctx, h, id, func(*Record) ([]table.Op, error) { return nil, nil })
}

// SettleAll is Settle for every deposit that awaits a job. It brings the listings up to date.
func SettleAll(ctx context.Context, h *host.Host) error {
	return eachIn(ctx, h, table.Query{Partition: waitingPartition}, func(r *Record) error {
		if err := r.settle(ctx, h); err != nil || r.awaitsJob() {
			return err
		}
		if _, err := Settle(ctx, h, r.ID); !fault.Is(err, fault.NotFound) {
			return err
		}
		return nil
	})
}

// eachIn visits the records in a partition. One that fails does not hold up the rest.
func eachIn(ctx context.Context, h *host.Host, query table.Query, visit func(*Record) error) error {
	var errs []error
	query.Table = table.Deposits
	for found, err := range table.Rows[Record](ctx, h.Table, query) {
		if err != nil || ctx.Err() != nil {
			return errors.Join(append(errs, err, ctx.Err())...)
		}
		if err := visit(&found.Value); err != nil {
			errs = append(errs, fmt.Errorf("deposit %s: %w", found.Value.ID, err))
		}
	}
	return errors.Join(errs...)
}
