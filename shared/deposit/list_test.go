package deposit

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/table"
)

// BenchmarkList lists among 50,000 active deposits, one for each group.
func BenchmarkList(b *testing.B) {
	const count = 50_000
	h := testhost.New(b, nil).Host.Host
	ops := []table.Op{table.Put(countsKey, counts{All: count, Active: count}, table.Always)}
	for i := range count {
		r := newRecord("ann")
		r.Group, r.GroupName = fmt.Sprint("lib/", i), fmt.Sprint("Accession ", i)
		for _, k := range append(r.indexKeys(), newRow(r.ID).Key) {
			ops = append(ops, table.Put(k, r, table.Always))
		}
	}
	for chunk := range slices.Chunk(ops, table.MaxTransactionOps) {
		require.NoError(b, h.Table.Write(b.Context(), chunk...))
	}
	for _, c := range []struct {
		name    string
		listing Listing
		total   int
	}{
		{"default", Listing{Page: 1}, count},
		{"last page", Listing{Page: count / 100}, count},
		{"one group", Listing{Page: 1, Filter: Filter{Group: "lib/25000"}}, 1},
		{"another order", Listing{Page: 1, OrderBy: "lastModified"}, count},
	} {
		c.listing.PageSize, c.listing.Active = 100, new(true)
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				page, total, err := List(b.Context(), h, auth.Principal{}, c.listing)
				require.NoError(b, err)
				require.Equal(b, []int{min(100, c.total), c.total}, []int{len(page), total})
			}
		})
	}
}
