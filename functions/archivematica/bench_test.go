package archivematica_test

import (
	"archive/tar"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"runtime"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
)

// The server and its client share this process, so run each benchmark alone: the peak is of both.

func (s *site) drain(path string, size int64) {
	request, err := http.NewRequest(http.MethodGet, s.url(path), nil)
	require.NoError(s.t, err)
	request.SetBasicAuth(user, s.key)
	reply, err := http.DefaultClient.Do(request)
	require.NoError(s.t, err)
	defer reply.Body.Close()
	n, err := io.Copy(io.Discard, reply.Body)
	require.NoError(s.t, err)
	require.GreaterOrEqual(s.t, n, size)
}

// BenchmarkLargePackage stores 3 GiB as a folder in the repository and as a tar in a folder, and
// then downloads each, extracts its large file and checks its fixity.
func BenchmarkLargePackage(b *testing.B) {
	const size = 3 << 30
	s := newSite(b, testhost.SkipValidation())
	noise := func() io.Reader { return io.LimitReader(rand.NewChaCha8([32]byte{}), size) }
	for b.Loop() {
		for origin, location := range map[string]string{"aip": repository, "aip.tar": s.location("AS", "aips")} {
			path := "shared/aip.tar"
			if origin == "aip" {
				path = "shared/aip/data/large"
			}
			out, err := os.Create(s.WriteFile(path, "").Path())
			require.NoError(b, err)
			writer := io.Writer(out)
			if origin == "aip.tar" {
				archive := tar.NewWriter(out)
				require.NoError(b, archive.WriteHeader(&tar.Header{Name: "aip/data/large", Size: size}))
				writer = archive
			}
			_, err = io.Copy(writer, noise())
			require.NoError(b, err)
			require.NoError(b, out.Close())
			file := s.store(origin, location)
			require.NoError(b, os.Remove(out.Name()))
			s.drain(file+"download/", size)
			s.drain(file+"extract_file/?relative_path_to_file=aip/data/large", size)
			require.NotNil(b, s.fixity(file).Success)
			s.approve(s.ask(file, "delete_aip"))
		}
	}
	var usage syscall.Rusage
	require.NoError(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	if runtime.GOOS == "linux" {
		usage.Maxrss *= 1024
	}
	b.ReportMetric(float64(usage.Maxrss)/1e6, "peak-MB")
}

// BenchmarkBrowse lists a folder with 120,000 files below it, and one that holds 100,000 of them itself.
func BenchmarkBrowse(b *testing.B) {
	s := newSite(b)
	for i := range 120_000 {
		folder := "flat"
		if i >= 100_000 {
			folder = fmt.Sprint(i % 100)
		}
		s.WriteFile(fmt.Sprintf("shared/top/%s/%d", folder, i), "")
	}
	for name, path := range map[string]string{"above": "", "within": "top/flat"} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				s.drain(s.processing+"browse/?path="+encoded(path), 50)
			}
		})
	}
	b.Log(s.text(s.processing + "browse/"))
}
