package bolt

import (
	"context"
	"errors"
	"fmt"

	"go.etcd.io/bbolt"

	"github.com/muniment-archive/muniment/shared/table"
)

// write is one call of Write.
type write struct {
	ops  []table.Op
	err  error
	done chan struct{}
}

// Write implements table.Store. A lone writer commits at once. Those that arrive
// during a commit go together in the next, and share its fsyncs.
func (s *Store) Write(ctx context.Context, ops ...table.Op) error {
	if err := errors.Join(ctx.Err(), table.ValidateWrite(ops)); err != nil || len(ops) == 0 {
		return err
	}
	w := &write{ops: ops, done: make(chan struct{})}
	s.mutex.Lock()
	s.waiting = append(s.waiting, w)
	s.mutex.Unlock()
	select {
	case <-w.done:
	case s.turn <- struct{}{}:
		s.commitWaiting()
	}
	return w.err
}

var errNothingToCommit = errors.New("nothing to commit")

func (s *Store) commitWaiting() {
	s.mutex.Lock()
	batch := s.waiting
	s.waiting = nil
	s.mutex.Unlock()

	err := errors.New("the commit was interrupted") // what the others hear if bbolt panics
	defer func() {
		for _, w := range batch {
			if err != nil && !errors.Is(err, errNothingToCommit) {
				w.err = fmt.Errorf("writing to %s: %w", w.ops[0].Table, err)
			}
			close(w.done)
		}
		<-s.turn
	}()
	if len(batch) == 0 {
		return
	}
	err = s.db.Update(func(tx *bbolt.Tx) error {
		outcome := errNothingToCommit
		for _, w := range batch {
			if w.err = check(tx, w.ops); w.err != nil {
				continue
			}
			for _, op := range w.ops {
				if op.Action != table.ActionCheck {
					if outcome = apply(tx, op); outcome != nil {
						return outcome
					}
				}
			}
		}
		return outcome
	})
}

func check(tx *bbolt.Tx, ops []table.Op) error {
	for _, op := range ops {
		if op.If == table.Always {
			continue
		}
		found, err := decode(op.Key, lookUp(tx, op.Key))
		if err != nil {
			return err
		}
		if found.revision != op.If {
			return fmt.Errorf("%s %q %q: %w", op.Table, op.Partition, op.Sort, table.ErrConflict)
		}
	}
	return nil
}

func apply(tx *bbolt.Tx, op table.Op) error {
	bucket, err := tx.CreateBucketIfNotExists([]byte(op.Table))
	if err != nil {
		return err
	}
	key := encodeKey(op.Partition, op.Sort)
	if op.Action == table.ActionDelete {
		return bucket.Delete(key)
	}
	item := stored{revision: op.Revision, value: op.Value}
	if !op.Expires.IsZero() {
		item.expires = uint64(max(op.Expires.Unix(), 1))
		if err := schedule(tx, item.expires, op.Table, key); err != nil {
			return err
		}
	}
	return bucket.Put(key, item.encode())
}
