package s3gateway_test

import (
	"io"
	"math/rand/v2"
	"net/http"
	"runtime"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/s3gateway/s3test"
)

// BenchmarkHugeUpload sends 3 GiB in one request or in parts, and reads it back. The peak
// is the whole process's so far, with the client in it.
func BenchmarkHugeUpload(b *testing.B) {
	const size = 3 << 30
	for _, way := range []string{"whole", "parts"} {
		b.Run(way, func(b *testing.B) {
			store, uri := s3test.Start(b, working.Bucket).Store(), working.Join("huge")
			b.SetBytes(size)
			for b.Loop() {
				body := io.LimitReader(rand.NewChaCha8([32]byte{}), size)
				if way == "parts" {
					_, err := store.Put(b.Context(), uri, body, blob.PutOptions{})
					require.NoError(b, err)
				} else {
					url, _, err := store.SignPut(b.Context(), uri, "", time.Hour)
					require.NoError(b, err)
					request, err := http.NewRequestWithContext(b.Context(), http.MethodPut, url, body)
					require.NoError(b, err)
					request.ContentLength = size
					response, err := http.DefaultClient.Do(request)
					require.NoError(b, err)
					require.NoError(b, response.Body.Close())
				}
				sum, _, err := blob.Hash(b.Context(), store, uri, blob.Pause{})
				require.NoError(b, err)
				require.EqualValues(b, size, sum.Size)
			}
			var usage syscall.Rusage
			require.NoError(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
			if runtime.GOOS != "darwin" {
				usage.Maxrss <<= 10
			}
			b.ReportMetric(float64(usage.Maxrss)/1e6, "peak-MB")
		})
	}
}
