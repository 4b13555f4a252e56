package bolt

import (
	"bytes"
	"encoding/binary"
	"errors"
	"log/slog"
	"time"

	"go.etcd.io/bbolt"

	"github.com/muniment-archive/muniment/shared/table"
)

// The expiries bucket lists items by when they expire, so a sweep reads only those that
// are due. Its key is the time in eight bytes, the table, a NUL and the item's key.
var expiries = []byte(".expiries")

const (
	sweepEvery = 10 * time.Minute
	sweepBatch = 1000
)

func schedule(tx *bbolt.Tx, expires uint64, name table.Name, key []byte) error {
	bucket, err := tx.CreateBucketIfNotExists(expiries)
	if err != nil {
		return err
	}
	entry := append(binary.BigEndian.AppendUint64(nil, expires), name+"\x00"...)
	return bucket.Put(append(entry, key...), []byte{})
}

func (s *Store) sweepUntil(stopped <-chan struct{}) {
	for {
		wait := sweepEvery
		if more, err := s.sweep(time.Now()); err != nil {
			slog.Warn("expired records could not be dropped", "error", err)
		} else if more {
			wait = 0
		}
		select {
		case <-stopped:
			return
		case <-time.After(wait):
		}
	}
}

// sweep drops one batch of the items that expired before now, and reports whether there may be more.
func (s *Store) sweep(now time.Time) (more bool, err error) {
	err = s.db.Update(func(tx *bbolt.Tx) error {
		due := dueEntries(tx, uint64(now.Unix()))
		if len(due) == 0 {
			return errNothingToCommit
		}
		more = len(due) == sweepBatch
		for _, entry := range due {
			name, key, _ := bytes.Cut(entry[8:], []byte{0})
			bucket := tx.Bucket(name)
			// An item that was written again has another expiry, or none.
			if found, err := decode(table.Key{}, bucket.Get(key)); err == nil && found.expires == binary.BigEndian.Uint64(entry) {
				if err := bucket.Delete(key); err != nil {
					return err
				}
			}
			if err := tx.Bucket(expiries).Delete(entry); err != nil {
				return err
			}
		}
		return nil
	})
	if errors.Is(err, errNothingToCommit) {
		return false, nil
	}
	return more, err
}

func dueEntries(tx *bbolt.Tx, now uint64) (due [][]byte) {
	if bucket := tx.Bucket(expiries); bucket != nil {
		cursor := bucket.Cursor()
		for k, _ := cursor.First(); k != nil && binary.BigEndian.Uint64(k) < now && len(due) < sweepBatch; k, _ = cursor.Next() {
			due = append(due, bytes.Clone(k))
		}
	}
	return due
}
