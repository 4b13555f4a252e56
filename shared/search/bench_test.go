package search

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
)

// grower adds made-up groups to a stored index, as the task would.
type grower struct {
	*follower
	row    table.Row[index]
	groups int
}

func newGrower(t testing.TB) *grower {
	h := testhost.New(t, nil).Host.Host
	return &grower{follower: &follower{host: h, index: index{position: position{Layout: layout}}}, row: table.Row[index]{Key: indexKey}}
}

// add commits some groups of so many paths each. The names are random, so they share little.
func (g *grower) add(t testing.TB, groups, paths int) {
	var found changes
	var nodes []table.Op
	for range groups {
		path := fmt.Sprintf("special-collections/shelf-%d/volume-%07d", g.groups%50, g.groups)
		hits := []Hit{{Type: model.TypeArchivalGroup, Name: "Letters and papers"}}
		for i := 1; i < paths; i++ {
			name := fmt.Sprintf("page-%05d-%s.tif", i, names.Mint())
			hits = append(hits, Hit{Inside: "objects/masters/" + name, Type: model.TypeBinary, Name: name, Created: host.Now(), Size: int64(i), ContentType: "image/tiff"})
		}
		o, err := newObject(path, hits)
		require.NoError(t, err)
		found.objects, g.groups = append(found.objects, o), g.groups+1
		if nodes = append(nodes, table.Put(catalogue.NodeKey(path), catalogue.Node{Path: path, Kind: ocfl.KindGroup, ObjectPath: "x"}, table.Always)); len(nodes) == table.MaxTransactionOps || len(found.objects) == groups {
			require.NoError(t, g.host.Table.Write(t.Context(), nodes...))
			nodes = nil
		}
	}
	require.NoError(t, g.commit(t.Context(), &g.row, found))
}

func TestAPageCanSpanBlocksOfAMergedSegment(t *testing.T) {
	g := newGrower(t)
	g.add(t, 1, 2*blockSize)
	g.add(t, 1, 2*blockSize)
	require.Len(t, g.Segments, 1)
	text, err := ParseText("volume-0000001/objects")
	require.NoError(t, err)
	page, total, err := Find(t.Context(), g.host, Query{Text: text, Page: 1, PageSize: 200})
	require.NoError(t, err)
	require.Equal(t, []int{2*blockSize - 1, 200}, []int{total, len(page)})
	for i, hit := range page {
		require.Equal(t, []any{"special-collections/shelf-1/volume-0000001", int64(201 + i)}, []any{hit.Object, hit.Size})
	}
}

// BenchmarkMillionPaths searches with the local host's cache, and with none.
func BenchmarkMillionPaths(b *testing.B) {
	for _, paths := range []int{1000, 10} {
		b.Run(fmt.Sprint("groups-of-", paths), func(b *testing.B) {
			g := newGrower(b)
			for range 25 {
				g.add(b, 40_000/paths, paths)
			}
			cold := *g.host
			cold.Cache = nil
			for _, c := range []struct {
				name, text string
				host       *host.Host
				total      int
			}{{"none", "nowhere", g.host, 0}, {"one-group", "volume-0000777", g.host, paths}, {"all", "collections", g.host, 1_000_000}, {"cold", "volume-0000777", &cold, paths}} {
				b.Run(c.name, func(b *testing.B) {
					text, err := ParseText(c.text)
					require.NoError(b, err)
					run := func() {
						_, total, err := Find(b.Context(), c.host, Query{Text: text, PageSize: 20})
						require.NoError(b, err)
						require.Equal(b, c.total, total)
					}
					for run(); b.Loop(); {
						run()
					}
					var size int64
					for _, segment := range g.Segments {
						size += segment.Size
					}
					b.ReportMetric(float64(size)/1e6, "names-MB")
				})
			}
		})
	}
}

// BenchmarkImport indexes one group of 100 paths at a time, merges included.
func BenchmarkImport(b *testing.B) {
	for _, paths := range []int{10_000, 1_000_000} {
		b.Run(fmt.Sprint("at-", paths), func(b *testing.B) {
			g := newGrower(b)
			g.add(b, paths/1000, 1000)
			for b.Loop() {
				g.add(b, 1, 100)
			}
		})
	}
}
