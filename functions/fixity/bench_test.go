package fixity_test

import (
	"crypto/sha256"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// BenchmarkFixity checks 40 files of 25 MiB from the page cache, from request to result, and
// hashes as many bytes in memory on every core. The target for their ratio is 80%.
func BenchmarkFixity(b *testing.B) {
	const files, size = 40, 25 << 20
	s := start(b, replicas())
	for first := 0; first < files; first += 10 {
		version := map[string]string{}
		for i := first; i < first+10; i++ {
			version[fmt.Sprint(i)] = fmt.Sprintf("%08d", i) + strings.Repeat("x", size-8)
		}
		s.add(book, version)
	}
	buffer, cores := make([]byte, 256<<10), runtime.GOMAXPROCS(0)
	var ours, raw time.Duration
	for b.Loop() {
		began := time.Now()
		check := s.check(book, false)
		ours += time.Since(began)
		require.Equal(b, 1, check.Intact)
		require.Greater(b, check.Bytes, int64(files*size))

		began = time.Now()
		var hashing sync.WaitGroup
		for range cores {
			hashing.Go(func() {
				digest := sha256.New()
				for range files * size / len(buffer) / cores {
					digest.Write(buffer)
				}
			})
		}
		hashing.Wait()
		raw += time.Since(began)
	}
	megabytes := float64(b.N) * files * size / 1e6
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(megabytes/ours.Seconds(), "fixity-MB/s")
	b.ReportMetric(megabytes/raw.Seconds(), "sha256-MB/s")
	b.ReportMetric(100*raw.Seconds()/ours.Seconds(), "%-of-sha256")
}
