package table

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"iter"
	mathrand "math/rand/v2"
	"time"

	"github.com/muniment-archive/muniment/shared/record"
)

// Put stores a value as a versioned record, if the condition holds.
func Put[T any](key Key, value T, condition Revision) Op {
	data, err := record.Marshal(value)
	return Op{Action: ActionPut, Item: Item{Key: key, Value: data, Revision: Revision(rand.Text())}, If: condition, Err: err}
}

// Delete removes an item, if the condition holds.
func Delete(key Key, condition Revision) Op {
	return Op{Action: ActionDelete, Item: Item{Key: key}, If: condition}
}

// Check makes a write depend on an item that it does not change.
func Check(key Key, condition Revision) Op {
	return Op{Action: ActionCheck, Item: Item{Key: key}, If: condition}
}

// Row is a decoded item.
type Row[T any] struct {
	Key      Key
	Value    T
	Revision Revision
}

// Exists reports whether the item was there.
func (r Row[T]) Exists() bool { return r.Revision != Absent }

// Put writes the row's value back, provided that the item is still as it was read.
func (r Row[T]) Put() Op { return Put(r.Key, r.Value, r.Revision) }

// Delete removes the item, provided that it is still as it was read.
func (r Row[T]) Delete() Op { return Delete(r.Key, r.Revision) }

// Check makes a write depend on the item still being as it was read.
func (r Row[T]) Check() Op { return Check(r.Key, r.Revision) }

// Decode reads an item that Put made.
func Decode[T any](item Item) (Row[T], error) {
	value, err := record.Unmarshal[T](item.Value)
	if err != nil {
		return Row[T]{}, fmt.Errorf("reading %s %q %q: %w", item.Table, item.Partition, item.Sort, err)
	}
	return Row[T]{Key: item.Key, Value: value, Revision: item.Revision}, nil
}

// Load reads a record. A missing one is no error: the row does not exist, and its Put creates it.
func Load[T any](ctx context.Context, store Store, key Key) (Row[T], error) {
	item, err := store.Get(ctx, key)
	if errors.Is(err, ErrNotFound) {
		return Row[T]{Key: key}, nil
	}
	if err != nil {
		return Row[T]{}, err
	}
	return Decode[T](item)
}

// Rows yields the records that a query selects.
func Rows[T any](ctx context.Context, store Store, query Query) iter.Seq2[Row[T], error] {
	return func(yield func(Row[T], error) bool) {
		for item, err := range store.Query(ctx, query) {
			var row Row[T]
			if err == nil {
				row, err = Decode[T](item)
			}
			if !yield(row, err) || err != nil {
				return
			}
		}
	}
}

// Values returns the values that a query selects.
func Values[T any](ctx context.Context, store Store, query Query) ([]T, error) {
	var values []T
	for row, err := range Rows[T](ctx, store, query) {
		if err != nil {
			return nil, err
		}
		values = append(values, row.Value)
	}
	return values, nil
}

// Number writes n so that sort keys order as numbers do.
func Number(n int) string { return fmt.Sprintf("%012d", n) }

const maxAttempts = 200

// Transact writes the ops that plan returns. When another writer got there first,
// it calls plan again, so plan must read afresh and have no other effect. No ops
// means that there is nothing to do.
func Transact(ctx context.Context, store Store, plan func() ([]Op, error)) error {
	for attempt := 1; ; attempt++ {
		ops, err := plan()
		if err != nil || len(ops) == 0 {
			return err
		}
		if err = store.Write(ctx, ops...); !errors.Is(err, ErrConflict) || attempt == maxAttempts {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(mathrand.N(time.Duration(min(attempt, 50)) * 2 * time.Millisecond)):
		}
	}
}

// Update changes one record, which may not exist yet, and returns its new value.
func Update[T any](ctx context.Context, store Store, key Key, change func(row *Row[T]) error) (T, error) {
	var row Row[T]
	err := Transact(ctx, store, func() (ops []Op, err error) {
		if row, err = Load[T](ctx, store, key); err != nil {
			return nil, err
		}
		if err := change(&row); err != nil {
			return nil, err
		}
		return []Op{row.Put()}, nil
	})
	return row.Value, err
}
