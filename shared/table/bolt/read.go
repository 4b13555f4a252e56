package bolt

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"iter"

	"go.etcd.io/bbolt"

	"github.com/muniment-archive/muniment/shared/table"
)

// Get implements table.Store.
func (s *Store) Get(ctx context.Context, key table.Key) (item table.Item, err error) {
	if err := errors.Join(ctx.Err(), key.Validate()); err != nil {
		return item, err
	}
	err = s.db.View(func(tx *bbolt.Tx) error {
		data := lookUp(tx, key)
		if data == nil {
			return fmt.Errorf("%s %q %q: %w", key.Table, key.Partition, key.Sort, table.ErrNotFound)
		}
		found, err := decode(key, data)
		item = found.item(key)
		return err
	})
	return item, err
}

func lookUp(tx *bbolt.Tx, key table.Key) []byte {
	if bucket := tx.Bucket([]byte(key.Table)); bucket != nil {
		return bucket.Get(encodeKey(key.Partition, key.Sort))
	}
	return nil
}

// A page is read in one short transaction, so a slow caller holds up no writer.
const (
	pageItems = 256
	pageBytes = 1 << 20
)

// Query implements table.Store.
func (s *Store) Query(ctx context.Context, query table.Query) iter.Seq2[table.Item, error] {
	return func(yield func(table.Item, error) bool) {
		// The range is from low up to, but not including, high. No UTF-8 text has the byte 0xff.
		low, high := max(query.Prefix, query.From), query.Prefix+"\xff"
		if query.To != "" {
			high = min(high, query.To+"\x00")
		}
		for count := 0; query.Limit <= 0 || count < query.Limit; {
			limit := pageItems
			if query.Limit > 0 {
				limit = min(limit, query.Limit-count)
			}
			page, more, err := s.page(query, low, high, limit)
			if err = errors.Join(ctx.Err(), err); err != nil {
				yield(table.Item{}, err)
				return
			}
			for _, item := range page {
				if !yield(item, nil) {
					return
				}
			}
			if !more {
				return
			}
			count += len(page)
			if last := page[len(page)-1].Sort; query.Descending {
				high = last
			} else {
				low = last + "\x00"
			}
		}
	}
}

func (s *Store) page(query table.Query, low, high string, limit int) (page []table.Item, more bool, err error) {
	if err := query.Validate(); err != nil {
		return nil, false, err
	}
	first, end := encodeKey(query.Partition, low), encodeKey(query.Partition, high)
	err = s.db.View(func(tx *bbolt.Tx) error {
		bucket := tx.Bucket([]byte(query.Table))
		if bucket == nil {
			return nil
		}
		cursor := bucket.Cursor()
		k, v := cursor.Seek(first)
		step := cursor.Next
		if query.Descending {
			step = cursor.Prev
			if k, _ = cursor.Seek(end); k == nil {
				k, v = cursor.Last()
			} else {
				k, v = cursor.Prev()
			}
		}
		for size := 0; k != nil && bytes.Compare(k, first) >= 0 && bytes.Compare(k, end) < 0; k, v = step() {
			if more = len(page) == limit || size >= pageBytes; more {
				break
			}
			key := table.Key{Table: query.Table, Partition: query.Partition, Sort: string(k[2+len(query.Partition):])}
			found, err := decode(key, v)
			if err != nil {
				return err
			}
			page, size = append(page, found.item(key)), size+len(v)
		}
		return nil
	})
	return page, more, err
}
