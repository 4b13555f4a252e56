// Package registry holds the records of the Archivematica Storage Service API: its users,
// pipelines, spaces, locations, packages, requests and jobs. All are in table.Packages.
package registry

import (
	"bytes"
	"context"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/table"
)

const stateFolder = "archivematica"

// What the package's functions need.
var (
	ReadNeeds  = need.Table(table.Packages, need.Read)
	WriteNeeds = need.Table(table.Packages, need.Write)
)

// NotesNeeds is the need for what Notes holds.
func NotesNeeds(access need.Access) need.Set { return need.State(stateFolder, access) }

// Notes returns the folder for what is known of a package and is too large for its record.
func Notes(h *host.Host, id string) blob.URI { return h.State.Join(stateFolder, id) }

func key(partition, sort string) table.Key {
	return table.Key{Table: table.Packages, Partition: partition, Sort: sort}
}

func all[T any](ctx context.Context, h *host.Host, partition string) ([]T, error) {
	return table.Values[T](ctx, h.Table, table.Query{Table: table.Packages, Partition: partition})
}

// find loads the record of a kind with a UUID, in any of the forms that ParseUUID reads.
func find[T any](ctx context.Context, h *host.Host, kind, id string) (*T, error) {
	if canonical, err := ParseUUID(id); err == nil {
		if row, err := table.Load[T](ctx, h.Table, key(kind, canonical)); err != nil || row.Exists() {
			return &row.Value, err
		}
	}
	return nil, fault.New(fault.NotFound, "there is no %s %.100q", kind, id)
}

// ParseUUID returns a UUID in lower case with hyphens.
func ParseUUID(text string) (string, error) {
	id, err := uuid.Parse(strings.TrimSpace(text))
	if err != nil {
		return "", fault.New(fault.Invalid, "%.100q is not a UUID", text)
	}
	return id.String(), nil
}

// Tx gathers changes to records, which are written together or not at all. Its methods
// return records to change in place. If one could not be read, it is zero, and Change fails.
type Tx struct {
	ctx   context.Context
	host  *host.Host
	edits map[table.Key]*edit
	// tallied holds each package's class as it was read.
	tallied map[*Package]Class
	more    []table.Op
	err     error
}

type edit struct {
	value    any
	revision table.Revision
	before   []byte
	put      func() table.Op
	removed  bool
	expires  time.Time
}

// Change calls plan and writes what it changed, provided that all it read still stands.
// Otherwise it calls plan again, so plan must have no other effect.
func Change(ctx context.Context, h *host.Host, plan func(tx *Tx) error) error {
	return table.Transact(ctx, h.Table, func() ([]table.Op, error) {
		tx := &Tx{ctx: ctx, host: h, edits: map[table.Key]*edit{}, tallied: map[*Package]Class{}}
		err := plan(tx)
		if err == nil {
			tx.retally()
		}
		if tx.err != nil {
			return nil, tx.err
		} else if err != nil {
			return nil, err
		}
		return tx.ops(), nil
	})
}

// Also adds ops on other tables.
func (tx *Tx) Also(ops ...table.Op) { tx.more = append(tx.more, ops...) }

func open[T any](tx *Tx, k table.Key) *T {
	if e, ok := tx.edits[k]; ok {
		return e.value.(*T)
	}
	row, err := table.Load[T](tx.ctx, tx.host.Table, k)
	if err != nil {
		tx.err = err
	}
	e := &edit{value: &row.Value, revision: row.Revision, put: func() table.Op { return row.Put() }}
	e.before, tx.edits[k] = e.put().Value, e
	return &row.Value
}

func remove[T any](tx *Tx, k table.Key) {
	open[T](tx, k)
	tx.edits[k].removed = true
}

func (tx *Tx) ops() []table.Op {
	ops := tx.more
	var checks []table.Op
	for k, e := range tx.edits {
		switch put := e.put(); {
		case e.removed:
			ops = append(ops, table.Delete(k, e.revision))
		case put.Err != nil || !bytes.Equal(put.Value, e.before):
			put.Expires = e.expires
			ops = append(ops, put)
		default:
			checks = append(checks, table.Check(k, e.revision))
		}
	}
	if len(ops) == 0 {
		return nil
	}
	return append(ops, checks...)
}

// next counts from 1. Clients hold these numbers in 32 bits.
func (tx *Tx) next(counter string) int {
	last := open[struct{ Last int }](tx, key("counter", counter))
	last.Last++
	return last.Last
}
