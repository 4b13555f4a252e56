// Package tabletest is the contract that every table.Store passes.
package tabletest

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/table"
)

// subject is a Store within one test, which has a partition of its own.
type subject struct {
	table.Store
	*testing.T
	ctx context.Context
}

// Run tests the contract on an empty Store that has every table.
func Run(t *testing.T, store table.Store) {
	for name, test := range map[string]func(subject){
		"RoundTrip": roundTrip, "Conditions": conditions, "AllOrNone": allOrNone, "Limits": limits,
		"Query": query, "Pages": pages, "Races": races,
	} {
		t.Run(name, func(t *testing.T) { test(subject{store, t, t.Context()}) })
	}
}

func (s subject) key(sort string) table.Key {
	return table.Key{Table: table.Jobs, Partition: s.Name(), Sort: sort}
}

// value returns "" for an absent item.
func (s subject) value(key table.Key) string {
	row, err := table.Load[string](s.ctx, s.Store, key)
	require.NoError(s, err)
	return row.Value
}

func (s subject) sorts(q table.Query) (sorts []string) {
	q.Table, q.Partition = table.Jobs, s.Name()
	for item, err := range s.Query(s.ctx, q) {
		require.NoError(s, err)
		require.Equal(s, s.key(item.Sort), item.Key)
		sorts = append(sorts, item.Sort)
	}
	return sorts
}

func raw(key table.Key, value []byte) table.Op {
	op := table.Put(key, "", table.Always)
	op.Value = value
	return op
}

func roundTrip(s subject) {
	_, err := s.Get(s.ctx, s.key("a"))
	require.ErrorIs(s, err, table.ErrNotFound)
	for _, value := range []string{"\x00\xff not text", ""} {
		op := raw(s.key("a"), []byte(value))
		op.Expires = time.Now().Add(time.Hour)
		require.NoError(s, s.Write(s.ctx, op))
		item, err := s.Get(s.ctx, op.Key)
		require.NoError(s, err)
		require.Equal(s, []any{op.Key, op.Revision, value}, []any{item.Key, item.Revision, string(item.Value)})
	}
	// No two of these keys may be taken for one.
	keys := []table.Key{{Table: table.Audit, Partition: "ab", Sort: "c"}, {Table: table.Audit, Partition: "a", Sort: "bc"}, {Table: table.Access, Partition: "ab", Sort: "c"}}
	for _, name := range testenv.AwkwardNames {
		keys = append(keys, table.Key{Table: table.Audit, Partition: name, Sort: name})
	}
	for i, key := range keys {
		require.NoError(s, s.Write(s.ctx, table.Put(key, fmt.Sprint(i), table.Absent)))
	}
	for i, key := range keys {
		require.Equal(s, fmt.Sprint(i), s.value(key))
	}
	require.NoError(s, s.Write(s.ctx))
}

// conditions tries every action with every condition, alone and in a transaction.
func conditions(s subject) {
	key := s.key("item")
	for _, together := range []bool{false, true} {
		for _, exists := range []bool{false, true} {
			for choice := range 12 {
				before, setUp := "", table.Delete(key, table.Always)
				current := table.Put(key, "before", table.Always)
				if exists {
					before, setUp = "before", current
				}
				require.NoError(s, s.Write(s.ctx, setUp))
				condition := []table.Revision{table.Always, table.Absent, current.Revision, "stale"}[choice%4]
				holds := []bool{true, !exists, exists, false}[choice%4]
				ops := []table.Op{table.Put(key, "after", condition), table.Delete(key, condition), table.Check(key, condition)}[choice/4:][:1]
				after := []string{"after", "", before}[choice/4]
				if together {
					ops = append(ops, table.Put(s.key("other"), "x", table.Always))
				}
				what := fmt.Sprintf("action %d if %q, exists %v, together %v", ops[0].Action, condition, exists, together)
				if err := s.Write(s.ctx, ops...); holds {
					require.NoError(s, err, what)
					require.Equal(s, after, s.value(key), what)
				} else {
					require.ErrorIs(s, err, table.ErrConflict, what)
					require.Equal(s, before, s.value(key), what)
				}
			}
		}
	}
}

func allOrNone(s subject) {
	elsewhere := table.Key{Table: table.Catalogue, Partition: s.Name(), Sort: "b"}
	require.NoError(s, s.Write(s.ctx, table.Put(s.key("old"), "old", table.Absent)))
	write := func(last table.Op) error {
		return s.Write(s.ctx, table.Put(s.key("a"), "a", table.Absent), table.Put(elsewhere, "b", table.Always), table.Delete(s.key("old"), table.Always), last)
	}
	state := func() []string { return []string{s.value(s.key("a")), s.value(elsewhere), s.value(s.key("old"))} }
	err := write(table.Check(s.key("culprit"), "stale"))
	require.ErrorIs(s, err, table.ErrConflict)
	require.ErrorContains(s, err, "culprit")
	require.Error(s, write(table.Put(s.key("c"), make(chan int), table.Always)))
	require.Equal(s, []string{"", "", "old"}, state())
	require.NoError(s, write(table.Check(s.key("c"), table.Absent)))
	require.Equal(s, []string{"a", "b", ""}, state())
}

func limits(s subject) {
	many := func(count, size int) (ops []table.Op) {
		for i := range count {
			ops = append(ops, raw(s.key(table.Number(i)), make([]byte, size)))
		}
		return ops
	}
	for _, key := range []table.Key{
		s.key(""), s.key("\xff"), s.key(strings.Repeat("é", table.MaxSort/2+1)), {Table: "unknown", Partition: "a", Sort: "a"},
		{Table: table.Jobs, Sort: "a"}, {Table: table.Jobs, Partition: strings.Repeat("p", table.MaxPartition+1), Sort: "a"},
	} {
		_, err := s.Get(s.ctx, key)
		require.ErrorIs(s, err, table.ErrLimit)
		require.ErrorIs(s, s.Write(s.ctx, raw(key, nil)), table.ErrLimit)
	}
	for _, ops := range [][]table.Op{
		many(1, table.MaxItem), many(table.MaxTransactionOps+1, 1), many(11, 390<<10), append(many(1, 1), many(1, 1)...), {{Item: table.Item{Key: s.key("a")}}},
	} {
		require.ErrorIs(s, s.Write(s.ctx, ops...), table.ErrLimit)
	}
	_, err := table.Values[string](s.ctx, s.Store, table.Query{Table: table.Jobs})
	require.ErrorIs(s, err, table.ErrLimit)
	require.Empty(s, s.sorts(table.Query{}))

	longest := table.Key{Table: table.Jobs, Partition: strings.Repeat("p", table.MaxPartition), Sort: strings.Repeat("s", table.MaxSort)}
	require.NoError(s, errors.Join(s.Write(s.ctx, raw(longest, make([]byte, 390<<10))), s.Write(s.ctx, many(table.MaxTransactionOps, 1)...)))
	require.Len(s, s.sorts(table.Query{}), table.MaxTransactionOps)
}

// query compares every mix of bounds with a plain filter.
func query(s subject) {
	all := []string{"10", "9", "B", "a", "a/", "a/b", "a/\uffff", "a/\U0010ffff\U0010ffffz", "a0", "b", "é", "\uffff", "🙂"}
	require.True(s, slices.IsSorted(all))
	for _, sort := range all {
		neighbour := s.key(sort + "!")
		neighbour.Partition += "a"
		require.NoError(s, s.Write(s.ctx, raw(s.key(sort), nil), raw(neighbour, nil)))
	}
	for _, prefix := range []string{"", "a/", "zz"} {
		for _, from := range []string{"", "a", "a/a", "b"} {
			for _, to := range []string{"", "A", "a/b", "é"} {
				for variant := range 4 {
					q := table.Query{Prefix: prefix, From: from, To: to, Descending: variant%2 == 1, Limit: variant / 2 * 2}
					var want []string
					for _, sort := range all {
						if strings.HasPrefix(sort, prefix) && sort >= from && (to == "" || sort <= to) {
							want = append(want, sort)
						}
					}
					if q.Descending {
						slices.Reverse(want)
					}
					if q.Limit > 0 {
						want = want[:min(q.Limit, len(want))]
					}
					require.Equal(s, want, s.sorts(q), "%+v", q)
				}
			}
		}
	}
}

func pages(s subject) {
	var want []string
	var ops []table.Op
	for i := range 1100 {
		want, ops = append(want, table.Number(i)), append(ops, raw(s.key(table.Number(i)), []byte("x")))
	}
	for batch := range slices.Chunk(ops, table.MaxTransactionOps) {
		require.NoError(s, s.Write(s.ctx, batch...))
	}
	require.Equal(s, want, s.sorts(table.Query{}))
	require.Equal(s, want[:1050], s.sorts(table.Query{Limit: 1050}))
	backward := s.sorts(table.Query{Descending: true})
	slices.Reverse(backward)
	require.Equal(s, want, backward)

	everything, seen := table.Query{Table: table.Jobs, Partition: s.Name()}, 0
	for item, err := range s.Query(s.ctx, everything) {
		if require.NoError(s, err); seen%100 == 0 {
			require.NoError(s, s.Write(s.ctx, table.Delete(item.Key, item.Revision)))
		}
		seen++
	}
	require.Equal(s, len(want), seen)
	for _, err := range s.Query(s.ctx, everything) {
		require.NoError(s, err)
		break // the runtime panics if the Store goes on
	}
}

func races(s subject) {
	const writers, turns = 8, 5
	var group errgroup.Group
	var claimed atomic.Int32
	for range writers {
		group.Go(func() error {
			if err := s.Write(s.ctx, table.Put(s.key("claim"), "mine", table.Absent)); err == nil {
				claimed.Add(1)
			} else if !errors.Is(err, table.ErrConflict) {
				return err
			}
			for range turns {
				_, alone := table.Update(s.ctx, s.Store, s.key("count"), func(row *table.Row[int]) error { row.Value++; return nil })
				together := table.Transact(s.ctx, s.Store, func() ([]table.Op, error) {
					row, err := table.Load[int](s.ctx, s.Store, s.key("count"))
					row.Value++
					return []table.Op{row.Put(), table.Put(s.key("log/"+table.Number(row.Value)), 0, table.Always)}, err
				})
				if err := errors.Join(alone, together); err != nil {
					return err
				}
			}
			return nil
		})
	}
	require.NoError(s, group.Wait())
	require.EqualValues(s, 1, claimed.Load())
	count, err := table.Load[int](s.ctx, s.Store, s.key("count"))
	require.NoError(s, err)
	require.Equal(s, 2*writers*turns, count.Value)
	require.Len(s, s.sorts(table.Query{Prefix: "log/"}), writers*turns)
}
