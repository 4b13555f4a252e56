package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// server is a `muniment serve` process.
type server struct {
	*client.Client
	dir     string
	process *exec.Cmd
	log     bytes.Buffer
	ended   chan error
}

// command returns the program with none of the caller's settings, which could point it at a real archive.
func (b *bench) command(ctx context.Context, args ...string) *exec.Cmd {
	command := exec.CommandContext(ctx, b.program, args...)
	command.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "MUNIMENT_") })
	return command
}

// serve starts a server that may import the inputs and export to the scratch folder's "out".
func (b *bench) serve(ctx context.Context, dir string) (*server, error) {
	s := &server{dir: dir, ended: make(chan error, 1)}
	s.process = b.command(ctx, "serve", "--data", dir, "--port", "0", "--allow", b.kept, "--allow", b.out())
	s.process.Stderr = &s.log
	file := filepath.Join(dir, model.ConnectionFile)
	if err := errors.Join(os.RemoveAll(file), s.process.Start()); err != nil {
		return nil, err
	}
	go func() { s.ended <- s.process.Wait() }()
	for {
		select {
		case err := <-s.ended:
			return nil, errors.Join(fmt.Errorf("the server did not start: %s", &s.log), err)
		case <-time.After(10 * time.Millisecond):
		}
		if connection, err := client.ReadConnection(file); err == nil {
			b.servers = append(b.servers, s)
			if s.Client, err = client.New(connection, client.WithoutCompression()); err != nil {
				return nil, err
			}
			return s, s.EnsureContainer(ctx, shelf)
		}
	}
}

func (b *bench) out() string { return filepath.Join(b.scratch, "out") }

func (b *bench) stopServers() (err error) {
	for _, s := range b.servers {
		if s.Client != nil {
			s.Close()
		}
		if failure := errors.Join(s.process.Process.Signal(os.Interrupt), <-s.ended); failure != nil {
			err = errors.Join(err, fmt.Errorf("the server ended badly: %w\n%s", failure, &s.log))
		}
	}
	b.servers = nil
	return err
}

// rest waits for the work that follows a job, such as indexing, so that it slows no other contender.
func (s *server) rest(ctx context.Context) error {
	for pid := s.process.Process.Pid; ctx.Err() == nil; {
		before := processCPU(pid)
		if time.Sleep(100 * time.Millisecond); processCPU(pid)-before < time.Millisecond {
			break
		}
	}
	return ctx.Err()
}

// content returns the folder of a group's first version in a data directory.
func content(data, group string) string {
	return filepath.Join(data, "ocfl", ocfl.ObjectPath(ocfl.ObjectID(group)), "v1", "content")
}

// runWatched runs a command to its end, and returns the most memory that it held, in MB. It reads
// /proc as the command runs, because the figure from wait4 would include this program's own.
func runWatched(command *exec.Cmd) (resident float64, err error) {
	var output bytes.Buffer
	command.Stdout, command.Stderr = &output, &output
	if err := command.Start(); err != nil {
		return 0, err
	}
	ended := make(chan error, 1)
	go func() { ended <- command.Wait() }()
	for {
		select {
		case err := <-ended:
			if err != nil {
				return 0, fmt.Errorf("%s: %w\n%s", command, err, &output)
			}
			return resident, nil
		case <-time.After(20 * time.Millisecond):
			resident = max(resident, peakMB(command.Process.Pid))
		}
	}
}

func peakMB(pid int) float64 {
	kilobytes, _ := strconv.ParseFloat(strings.TrimSuffix(field(fmt.Sprintf("/proc/%d/status", pid), "VmHWM"), " kB"), 64)
	return kilobytes * 1024 / 1e6
}

// processCPU reads another process's processor clock, as clock_getcpuclockid(3) names it.
func processCPU(pid int) time.Duration {
	const scheduled = 2
	var now unix.Timespec
	if unix.ClockGettime(int32(^pid<<3|scheduled), &now) != nil {
		return 0
	}
	return time.Duration(now.Nano())
}

func processor() string { return field("/proc/cpuinfo", "model name") }

func load() string {
	data, _ := os.ReadFile("/proc/loadavg")
	first, _, _ := strings.Cut(string(data), " ")
	return first
}

// field returns a value from a file of "name: value" lines, or "".
func field(path, name string) string {
	data, _ := os.ReadFile(path)
	for line := range strings.Lines(string(data)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == name {
			return strings.TrimSpace(value)
		}
	}
	return ""
}
