package e2e

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/cmd/muniment/server"
	"github.com/muniment-archive/muniment/shared/model"
)

// noise makes a folder of files that are all different and do not compress.
func noise(b *testing.B, files int, size int64) string {
	dir, random := b.TempDir(), rand.NewChaCha8([32]byte{})
	for i := range files {
		folder := filepath.Join(dir, fmt.Sprint(i/100))
		require.NoError(b, os.MkdirAll(folder, 0o777))
		file, err := os.Create(filepath.Join(folder, fmt.Sprint(i, ".bin")))
		require.NoError(b, err)
		_, err = io.CopyN(file, random, size)
		require.NoError(b, errors.Join(err, file.Sync(), file.Close()))
	}
	return dir
}

// runProgram runs a command as a process that must succeed.
func runProgram(b *testing.B, args ...string) *exec.Cmd {
	command := program(b.Context(), args...)
	output, err := command.CombinedOutput()
	require.NoError(b, err, "%s", output)
	return command
}

// residentMB is the most memory that a process which has ended held at once.
func residentMB(command *exec.Cmd) float64 {
	peak := float64(command.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)
	if runtime.GOOS != "darwin" {
		peak *= 1024
	}
	return peak / 1e6
}

// BenchmarkIngest times the whole process on files of 4 KiB. Ten times the files should take at most twelve times as long.
func BenchmarkIngest(b *testing.B) {
	for _, files := range []int{1000, 10_000} {
		b.Run(fmt.Sprint(files, "files"), func(b *testing.B) {
			source := noise(b, files, 4<<10)
			var process *exec.Cmd
			for b.Loop() {
				process = runProgram(b, "ingest", source, "group", "--data", dataDir(b))
			}
			b.ReportMetric((process.ProcessState.UserTime() + process.ProcessState.SystemTime()).Seconds(), "CPU-s")
			b.ReportMetric(residentMB(process), "MB-resident")
		})
	}
}

// BenchmarkHugeFile uploads 3 GiB to a server and downloads it again. The server should stay under 150 MB resident.
func BenchmarkHugeFile(b *testing.B) {
	const size = 3 << 30
	source := noise(b, 1, size)
	sum := func(path string) []byte {
		file, err := os.Open(path)
		require.NoError(b, err)
		digest := sha256.New()
		_, err = io.Copy(digest, file)
		require.NoError(b, errors.Join(err, file.Close()))
		return digest.Sum(nil)
	}
	for b.Loop() {
		dir, dest := dataDir(b), b.TempDir()
		serving := program(b.Context(), "serve", "--data", dir, "--port", "0")
		require.NoError(b, serving.Start())
		eventually(b, "the server is ready", func() bool {
			_, running, err := server.Running(dir)
			return err == nil && running
		})
		connection := filepath.Join(dir, model.ConnectionFile)
		in := runProgram(b, "ingest", source, "film", "--connection", connection)
		out := runProgram(b, "export", "film", dest, "--connection", connection)
		require.NoError(b, errors.Join(serving.Process.Signal(os.Interrupt), serving.Wait()))

		require.True(b, bytes.Equal(sum(filepath.Join(source, "0", "0.bin")), sum(filepath.Join(dest, "objects", "0", "0.bin"))))
		b.ReportMetric(residentMB(serving), "server-MB")
		b.ReportMetric(max(residentMB(in), residentMB(out)), "client-MB")
	}
}
