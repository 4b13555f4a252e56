// Package job keeps what any long job gathers beside its own record: the files that it
// found wrong, its progress, and which of its stages are at work.
package job

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/table"
)

const stateFolder = "jobs"

// What a Ledger needs.
var (
	ReadNeeds  = need.Of(need.Table(table.Jobs, need.Read), need.State(stateFolder, need.Read))
	WriteNeeds = need.Of(need.Table(table.Jobs, need.Write), need.State(stateFolder, need.Write))
)

// Ledger is one job's share of the table and the state store.
type Ledger struct {
	host *host.Host
	id   string
}

// Open returns a job's ledger.
func Open(h *host.Host, id string) Ledger { return Ledger{h, id} }

// Key names one of the job's table items.
func (l Ledger) Key(name string) table.Key {
	return table.Key{Table: table.Jobs, Partition: "job:" + l.id, Sort: name}
}

// Folder holds the job's blobs.
func (l Ledger) Folder() blob.URI { return l.host.State.Join(stateFolder, l.id) }

// AddErrors keeps some errors, if there are any. A repeated step uses the same name, and so replaces its own.
func (l Ledger) AddErrors(ctx context.Context, name string, items []fault.Item) error {
	if len(items) == 0 {
		return nil
	}
	_, err := blob.Save(ctx, l.host.Blobs, l.Folder().Join("errors", name+".json"), items, blob.PutOptions{})
	return err
}

// Errors returns all the job's errors, by path.
func (l Ledger) Errors(ctx context.Context) ([]fault.Item, error) {
	items, err := Gather[fault.Item](ctx, l, "errors")
	slices.SortFunc(items, func(a, b fault.Item) int {
		return cmp.Or(cmp.Compare(a.Path, b.Path), cmp.Compare(a.Message, b.Message))
	})
	return slices.Compact(items), err
}

// Gather joins the lists that were saved in one folder of a job's.
func Gather[T any](ctx context.Context, l Ledger, folder string) ([]T, error) {
	var all []T
	for info, err := range l.host.Blobs.List(ctx, l.Folder().Join(folder), blob.ListOptions{}) {
		if err != nil {
			return nil, err
		}
		if info.Kind == blob.KindFile {
			list, _, err := blob.Load[[]T](ctx, l.host.Blobs, info.URI)
			if err != nil {
				return nil, err
			}
			all = append(all, list...)
		}
	}
	return all, nil
}

// Times are when a job was accepted, began and ended.
type Times struct {
	Created  time.Time `json:"created"`
	Begun    time.Time `json:"begun,omitzero"`
	Finished time.Time `json:"finished,omitzero"`
}

// Ended reports whether the job has reached an end, good or bad.
func (t Times) Ended() bool { return !t.Finished.IsZero() }
