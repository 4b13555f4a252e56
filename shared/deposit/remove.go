package deposit

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"time"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/workspace"
)

// RemoveNeeds is what Delete, Expire and PurgeAll need.
var RemoveNeeds = need.Of(ReadNeeds, need.Table(table.Deposits, need.Write), workspace.WriteNeeds)

const (
	// DefaultExpiry is how long an inactive deposit's files are kept, unless Settings.DepositExpiry says.
	DefaultExpiry = 365 * 24 * time.Hour
	// purgePartition has the deposits whose files are yet to be removed.
	purgePartition = "purge"
	// purgePatience is how long a request spends on that, before it leaves the rest to PurgeAll.
	purgePatience = 15 * time.Second
)

func (r *Record) purgeLater() table.Op { return table.Put(key(purgePartition, r.ID), r, table.Always) }

// Delete removes a deposit. Its files go at once, unless they are very many or a job is using them.
func Delete(ctx context.Context, h *host.Host, p auth.Principal, id string) error {
	var r *Record
	err := table.Transact(ctx, h.Table, func() (ops []table.Op, err error) {
		var stored row
		if stored, r, err = load(ctx, h, id); err != nil {
			return nil, err
		}
		if !r.VisibleTo(p) {
			return nil, errNotFound(id)
		}
		if err := r.CheckLock(p.Agent); err != nil {
			return nil, err
		}
		ops, err = save(ctx, h, stored, nil)
		return append(ops, r.purgeLater()), err
	})
	if err != nil {
		return err
	}
	soon, cancel := context.WithTimeout(ctx, purgePatience)
	defer cancel()
	if err := r.purge(soon, h); err != nil {
		h.Log.WarnContext(ctx, "the deposit's files will be removed later", slog.String("deposit", id), slog.String("error", err.Error()))
	}
	return nil
}

// purge removes a deleted or expired deposit's files, once no job is using them. An expired one keeps its items.
func (r *Record) purge(ctx context.Context, h *host.Host) error {
	if err := r.settle(ctx, h); err != nil || r.awaitsJob() {
		return err
	}
	if err := r.Workspace(h).Purge(ctx); err != nil {
		return err
	}
	var ops []table.Op
	for item, err := range h.Table.Query(ctx, table.Query{Table: table.Deposits, Partition: workspace.Partition(r.ID)}) {
		if err != nil {
			return err
		}
		ops = append(ops, table.Delete(item.Key, table.Always))
	}
	if slices.ContainsFunc(ops, func(op table.Op) bool { return op.Key == newRow(r.ID).Key }) {
		ops = nil
	}
	for chunk := range slices.Chunk(append(ops, table.Delete(key(purgePartition, r.ID), table.Always)), table.MaxTransactionOps) {
		if err := h.Table.Write(ctx, chunk...); err != nil {
			return err
		}
	}
	return nil
}

// PurgeAll removes the files that Delete and Expire have left.
func PurgeAll(ctx context.Context, h *host.Host) error {
	return eachIn(ctx, h, table.Query{Partition: purgePartition}, func(r *Record) error { return r.purge(ctx, h) })
}

// expiryBatch bounds one run of Expire.
const expiryBatch = 1000

// Expire archives the deposits that have been inactive for longer than the operator allows, and removes their files.
func Expire(ctx context.Context, h *host.Host) error {
	limit := host.Now().Add(-cmp.Or(h.DepositExpiry, DefaultExpiry))
	err := eachIn(ctx, h, table.Query{Partition: closedPartition, To: sortTime(limit), Limit: expiryBatch}, func(found *Record) error {
		_, err := update(ctx, h, found.ID, func(r *Record) ([]table.Op, error) {
			if r.Active() || r.Closed.After(limit) || !r.Archived.IsZero() {
				return nil, nil
			}
			r.Status, r.Archived = model.DepositArchived, host.Now()
			return []table.Op{r.purgeLater()}, nil
		})
		if fault.Is(err, fault.NotFound) {
			return nil
		}
		return err
	})
	return errors.Join(err, PurgeAll(ctx, h))
}
