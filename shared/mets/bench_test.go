package mets_test

import (
	"fmt"
	"io"
	"runtime"
	"strings"
	"testing"

	"github.com/beevik/etree"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/mets"
)

func pages(n int) []mets.File {
	files := make([]mets.File, n)
	for i := range files {
		files[i] = fileOf(fmt.Sprintf("objects/box%d/page%06d.tif", i/1000, i), fmt.Sprint(i))
		files[i].Format = mets.Format{Name: "Tagged Image File Format", PronomKey: "fmt/353"}
	}
	return files
}

func heap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc) / 1e6
}

// atEachSize times work on a document of n files, and reports the memory that its result holds.
func atEachSize(b *testing.B, work func(b *testing.B, files []mets.File, source string) any) {
	for _, n := range []int{1_000, 10_000, 100_000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			files := pages(n)
			source := written(b, fresh(b, files...))
			before := heap()
			var result any
			for b.Loop() {
				result = work(b, files, source)
			}
			b.ReportMetric(heap()-before, "MB-held")
			runtime.KeepAlive([]any{result, files, source})
		})
	}
}

func discard(b *testing.B, document io.WriterTo) any {
	_, err := document.WriteTo(io.Discard)
	require.NoError(b, err)
	return document
}

func BenchmarkAdd(b *testing.B) {
	atEachSize(b, func(b *testing.B, files []mets.File, _ string) any { return discard(b, fresh(b, files...)) })
}

func BenchmarkRead(b *testing.B) {
	atEachSize(b, func(b *testing.B, _ []mets.File, source string) any { return read(b, source) })
}

func BenchmarkEditOne(b *testing.B) {
	atEachSize(b, func(b *testing.B, files []mets.File, source string) any {
		e := edit(b, source)
		put(b, e, fileOf(files[0].Path, "new"))
		return discard(b, e)
	})
}

func BenchmarkDescribeAll(b *testing.B) {
	atEachSize(b, func(b *testing.B, files []mets.File, source string) any {
		e := edit(b, source)
		for _, f := range files {
			put(b, e, described(f.Path, "new"))
		}
		return discard(b, e)
	})
}

func BenchmarkRemoveAll(b *testing.B) {
	atEachSize(b, func(b *testing.B, _ []mets.File, source string) any {
		e := edit(b, source)
		_, err := e.Remove("objects")
		require.NoError(b, err)
		return discard(b, e)
	})
}

// BenchmarkEtree is the floor for EditOne on a general XML tree: it only loads and writes.
func BenchmarkEtree(b *testing.B) {
	atEachSize(b, func(b *testing.B, _ []mets.File, source string) any {
		document := etree.NewDocument()
		_, err := document.ReadFrom(strings.NewReader(source))
		require.NoError(b, err)
		return discard(b, document)
	})
}
