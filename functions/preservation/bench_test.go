package preservation_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/muniment-archive/muniment/shared/model"
)

var benchSizes = []int{1000, 10_000}

// BenchmarkAddToMETS names files by path alone, so each is read and hashed within the one call.
func BenchmarkAddToMETS(b *testing.B) {
	for _, count := range benchSizes {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			s, files := start(b), numbered(count)
			for b.Loop() {
				b.StopTimer()
				w, paths := s.deposit(model.TemplateRootLevel, "").write(files), keys(files)
				b.StartTimer()
				s.Post(w.ID+"/mets", paths, "If-Match", *w.METSETag).Expect(http.StatusOK)
			}
		})
	}
}

func BenchmarkDiff(b *testing.B) { benchmarkGet(b, "/importjobs/diff") }

func BenchmarkFilesystem(b *testing.B) { benchmarkGet(b, "/filesystem") }

func benchmarkGet(b *testing.B, path string) {
	for _, count := range benchSizes {
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			s, files := start(b), numbered(count)
			w := s.deposit(model.TemplateRootLevel, book).write(files)
			w.add(keys(files)...)
			for b.Loop() {
				s.Get(w.ID + path).Expect(http.StatusOK)
			}
		})
	}
}
