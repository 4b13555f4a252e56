package bolt

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.etcd.io/bbolt"

	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/table/tabletest"
)

func open(t *testing.T, path string) *Store {
	store, err := Open(path)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, store.Close()) })
	return store
}

func key(sort string) table.Key { return table.Key{Table: table.Jobs, Partition: "p", Sort: sort} }

func TestContract(t *testing.T) { tabletest.Run(t, open(t, filepath.Join(t.TempDir(), "db"))) }

func TestTheFileHasOneUserAndKeepsItsItems(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "folder", "db")
	first := open(t, path)
	require.NoError(t, first.Write(t.Context(), table.Put(key("a"), "kept", table.Absent)))
	_, err := Open(path)
	require.ErrorIs(t, err, ErrLocked)
	require.NoError(t, first.Close())
	require.Error(t, first.Write(t.Context(), table.Put(key("a"), "late", table.Always)))

	row, err := table.Load[string](t.Context(), open(t, path), key("a"))
	require.NoError(t, err)
	require.Equal(t, "kept", row.Value)
}

func TestSweepDropsOnlyWhatIsStillDue(t *testing.T) {
	store, now := open(t, filepath.Join(t.TempDir(), "db")), time.Now()
	put := func(sort string, life time.Duration) {
		op := table.Put(key(sort), sort, table.Always)
		if life > 0 {
			op.Expires = now.Add(life)
		}
		require.NoError(t, store.Write(t.Context(), op))
	}
	for _, sort := range []string{"due", "extended", "permanent"} {
		put(sort, time.Hour)
	}
	put("extended", 3*time.Hour)
	put("permanent", 0)
	_, err := store.sweep(now.Add(2 * time.Hour))
	require.NoError(t, err)
	left, err := table.Values[string](t.Context(), store, table.Query{Table: table.Jobs, Partition: "p"})
	require.NoError(t, err)
	require.Equal(t, []string{"extended", "permanent"}, left)
}

func TestADamagedItemIsNotTakenForAnAbsentOne(t *testing.T) {
	store := open(t, filepath.Join(t.TempDir(), "db"))
	require.NoError(t, store.Write(t.Context(), table.Put(key("a"), 1, table.Always)))
	require.NoError(t, store.db.Update(func(tx *bbolt.Tx) error {
		return tx.Bucket([]byte(table.Jobs)).Put(encodeKey("p", "a"), []byte{format + 1})
	}))
	_, err := store.Get(t.Context(), key("a"))
	require.ErrorContains(t, err, "damaged")
	require.ErrorContains(t, store.Write(t.Context(), table.Put(key("a"), 2, table.Absent)), "damaged")
}
