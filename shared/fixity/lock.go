package fixity

import (
	"context"
	"errors"
	"fmt"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/copies"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
)

// A repair holds the group's lock, so that no import or removal runs beside it. A row in the
// job's ledger, written and deleted with the lock, lets the catch stage find it.
const holdPrefix = "hold#/"

type held struct {
	Path string `json:"path"`
}

func (a *Audit) holdKey(path string) table.Key {
	return job.Open(a.Host, a.Check.ID).Key(holdPrefix + path)
}

// hold begins the repair of an object, or says why it cannot be begun now.
func (a *Audit) hold(ctx context.Context, node *catalogue.Node) (refusal string, err error) {
	cat := catalogue.New(a.Host)
	err = table.Transact(ctx, a.Host.Table, func() ([]table.Op, error) {
		note := table.Put(a.holdKey(node.Path), held{node.Path}, table.Always)
		if refusal = ""; node.Kind != ocfl.KindGroup {
			return []table.Op{note}, nil
		}
		row, err := cat.Load(ctx, node.Path)
		if err != nil || !copies.Same(node, &row.Value) {
			return nil, err
		}
		if lock := row.Value.Lock; lock != "" && lock != a.Check.ID {
			refusal = fmt.Sprintf("not repaired: the group is busy with job %s; try again when that has finished", lock)
			return nil, nil
		}
		row.Value.Lock = a.Check.ID
		return []table.Op{row.Put(), note}, nil
	})
	return refusal, err
}

// release returns the ops that end what hold began, if it did.
func (a *Audit) release(ctx context.Context, path string) ([]table.Op, error) {
	if !a.Check.Repair {
		return nil, nil
	}
	ops, err := catalogue.New(a.Host).Unlock(ctx, path, a.Check.ID)
	return append(ops, table.Delete(a.holdKey(path), table.Always)), err
}

// Abandon ends the repairs of a check that has failed. Each is recorded as far as it is known to
// have got, and its lock is freed.
func (a *Audit) Abandon(ctx context.Context) error {
	key := a.holdKey("")
	holds, err := table.Values[held](ctx, a.Host.Table, table.Query{Table: key.Table, Partition: key.Partition, Prefix: key.Sort})
	if err != nil {
		return err
	}
	for _, h := range holds {
		d, err := a.loadDraft(ctx, h.Path)
		if err == nil {
			_, err = a.publish(ctx, d)
		}
		if errors.Is(err, blob.ErrNotFound) {
			err = nil
		}
		err = errors.Join(err, table.Transact(ctx, a.Host.Table, func() ([]table.Op, error) { return a.release(ctx, h.Path) }))
		if err != nil {
			return err
		}
	}
	return nil
}
