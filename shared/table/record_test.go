package table_test

import (
	"context"
	"errors"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/table/bolt"
)

var key = table.Key{Table: table.Jobs, Partition: "p", Sort: "s"}

func open(t *testing.T) table.Store {
	store, err := bolt.Open(filepath.Join(t.TempDir(), "db"))
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, store.Close()) })
	return store
}

func TestARowWritesOnlyOverWhatItRead(t *testing.T) {
	ctx, store := t.Context(), open(t)
	absent, err := table.Load[int](ctx, store, key)
	require.NoError(t, err)
	require.False(t, absent.Exists())
	require.NoError(t, store.Write(ctx, absent.Put()))
	stale, err := table.Load[int](ctx, store, key)
	require.NoError(t, err)
	require.True(t, stale.Exists())
	// The value stays the same, and the revision does not.
	require.NoError(t, store.Write(ctx, stale.Put()))
	for _, op := range []table.Op{absent.Put(), absent.Check(), stale.Put(), stale.Delete(), stale.Check()} {
		require.ErrorIs(t, store.Write(ctx, op), table.ErrConflict)
	}
}

func TestARecordOfAnotherShapeIsNamed(t *testing.T) {
	store := open(t)
	require.NoError(t, store.Write(t.Context(), table.Put(key, "text", table.Always)))
	_, err := table.Values[int](t.Context(), store, table.Query{Table: key.Table, Partition: key.Partition})
	require.ErrorContains(t, err, `jobs "p" "s"`)
}

func TestUpdateStartsAfreshAfterAConflict(t *testing.T) {
	store, calls := open(t), 0
	value, err := table.Update(t.Context(), store, key, func(row *table.Row[int]) error {
		if row.Value++; calls == 0 {
			require.NoError(t, store.Write(t.Context(), table.Put(key, 10, table.Always)))
		}
		calls++
		return nil
	})
	require.NoError(t, err)
	require.Equal(t, []int{11, 2}, []int{value, calls})

	refusal := errors.New("no")
	_, err = table.Update(t.Context(), store, key, func(row *table.Row[int]) error { row.Value = 0; return refusal })
	require.ErrorIs(t, err, refusal)
	row, err := table.Load[int](t.Context(), store, key)
	require.NoError(t, err)
	require.Equal(t, 11, row.Value)
}

func TestTransactEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	calls := 0
	err := table.Transact(ctx, open(t), func() ([]table.Op, error) {
		if calls++; calls == 3 {
			cancel()
		}
		return []table.Op{table.Check(key, "never")}, nil
	})
	require.ErrorIs(t, err, context.Canceled)
	require.Equal(t, 3, calls)
}

func TestNumbersSortAsNumbers(t *testing.T) {
	require.IsIncreasing(t, []string{table.Number(0), table.Number(9), table.Number(10), table.Number(999_999_999_999)})
}
