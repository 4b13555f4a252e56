package e2e

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/cmd/muniment/server"
	"github.com/muniment-archive/muniment/shared/blob"
)

// The cap that docs/limits.md states, and what tells Go's collector of it.
const (
	memoryCap = 1 << 30
	softLimit = "GOMEMLIMIT=600MiB"
	// childVariable names the test that a capped child process is to be.
	childVariable = "MUNIMENT_TEST_CAPPED"
)

// capped puts a command under the cap. Threads' stacks count towards it, so they are kept small.
func capped(t *testing.T, command *exec.Cmd) *exec.Cmd {
	localOnly(t)
	if info, _ := debug.ReadBuildInfo(); runtime.GOOS != "linux" || slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("the memory cap needs Linux, and leaves no room for the race detector")
	}
	script := fmt.Sprintf(`ulimit -d %d && ulimit -s 1024 && exec "$0" "$@"`, memoryCap>>10)
	command.Path, command.Args, command.Env = "/bin/sh", append([]string{"sh", "-c", script}, command.Args...), append(command.Env, softLimit)
	return command
}

// asCappedChild runs the test again in a process under the cap. In that process it returns true.
func asCappedChild(t *testing.T) (isChild bool, output string, err error) {
	if os.Getenv(childVariable) == t.Name() {
		return true, "", nil
	}
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), childVariable+"="+t.Name())
	said, err := capped(t, child).CombinedOutput()
	return false, string(said), err
}

func TestTheMemoryCapBinds(t *testing.T) {
	t.Parallel()
	isChild, output, err := asCappedChild(t)
	if isChild {
		var held [][]byte
		for tenths := 1; tenths <= 12; tenths++ {
			held = append(held, make([]byte, memoryCap/10))
			fmt.Println(tenths, "tenths fit")
		}
		runtime.KeepAlive(held)
		return
	}
	require.Error(t, err)
	assert.Regexp(t, `(?s)5 tenths fit.*(out of memory|cannot allocate memory)`, output)
}

// cappedServer is `muniment serve` as a process under the cap, with the container "lib".
type cappedServer struct {
	*deployment
	t   *testing.T
	pid int
	log *syncBuffer
}

func serveCapped(t *testing.T) *cappedServer {
	base := t.TempDir()
	d := &deployment{base: base, Data: filepath.Join(base, "data"), Allowed: blob.File(t.TempDir())}
	d.Root = blob.File(d.Data).Join("ocfl")
	s := &cappedServer{deployment: d, t: t, log: &syncBuffer{}}
	process := capped(t, program(context.Background(), "serve", "--data", d.Data, "--port", "0", "--allow", d.Allowed.Path()))
	process.Stderr = s.log
	require.NoError(t, process.Start())
	d.stop = func() error { return errors.Join(process.Process.Signal(syscall.SIGTERM), process.Wait()) }
	t.Cleanup(func() { assert.NoError(t, d.close(), "%.3000s", s.log) })
	eventually(t, "the server runs", func() (running bool) {
		var err error
		d.Connection, running, err = server.Running(d.Data)
		require.NoError(t, err)
		return running
	})
	require.NoError(t, d.connect())
	s.pid = process.Process.Pid
	require.Regexp(t, fmt.Sprintf(`Max data size +%d `, memoryCap), s.proc("limits"))
	_, err := d.Client.CreateContainer(t.Context(), "lib", "")
	require.NoError(t, err)
	return s
}

// in returns the server for a subtest.
func (s cappedServer) in(t *testing.T) *cappedServer {
	s.t = t
	return &s
}

func (s *cappedServer) proc(name string) string {
	data, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", s.pid, name))
	require.NoError(s.t, err)
	return string(data)
}

// requireAlive returns the most that the server has had, as Go never gives back address space. Linux
// lets one allocation cross the cap and fails the next, so being alive is not proof enough.
func (s *cappedServer) requireAlive() (mebibytes int) {
	s.t.Helper()
	require.NoError(s.t, s.Client.Health(s.t.Context()), "%.3000s", s.log)
	_, line, _ := strings.Cut(s.proc("status"), "VmData:")
	var kibibytes int
	_, err := fmt.Sscan(line, &kibibytes)
	require.NoError(s.t, err)
	require.Less(s.t, kibibytes<<10, memoryCap)
	return kibibytes >> 10
}

// unread holds that the server answers without reading, from sockets and files together, as much as 1 MiB.
func (s *cappedServer) unread(send func() answer) answer {
	s.t.Helper()
	read := func() (count int) {
		_, err := fmt.Sscanf(s.proc("io"), "rchar: %d", &count)
		require.NoError(s.t, err)
		return count
	}
	before := read()
	got := send()
	assert.Less(s.t, read()-before, 1<<20, "bytes that the server read")
	return got
}

// call sends a value as JSON.
func (s *cappedServer) call(method, url string, body any, headers ...string) answer {
	data, err := json.Marshal(body)
	require.NoError(s.t, err)
	return s.send(method, url, bytes.NewReader(data), len(data), headers...)
}

func (s *cappedServer) get(url string, headers ...string) answer {
	return s.send(http.MethodGet, url, nil, 0, headers...)
}

// declare announces a body, and never sends it.
func (s *cappedServer) declare(method, url string, length int, headers ...string) answer {
	return s.unread(func() answer { return s.send(method, url, nil, length, headers...) })
}

// send makes a request as the administrator. A length of -1 is not declared.
func (s *cappedServer) send(method, url string, body io.Reader, length int, headers ...string) answer {
	if strings.HasPrefix(url, "/") {
		url = s.Preservation + url
	}
	request, err := http.NewRequest(method, url, body)
	require.NoError(s.t, err)
	token, err := s.Client.Token(s.t.Context())
	require.NoError(s.t, err)
	request.ContentLength = int64(length)
	request.Header.Set("Authorization", "Bearer "+token)
	for pair := range slices.Chunk(headers, 2) {
		request.Header.Set(pair[0], pair[1])
	}
	return s.exchange(request)
}

// exchange reads the reply while it sends, since a refusal may come first and end the connection.
func (s *cappedServer) exchange(request *http.Request) answer {
	conn, err := net.Dial("tcp", request.URL.Host)
	require.NoError(s.t, err, "%.3000s", s.log)
	defer func() { _ = conn.Close() }()
	require.NoError(s.t, conn.SetDeadline(time.Now().Add(patience)))
	if request.Body == nil && request.ContentLength > 0 {
		never, end := io.Pipe()
		defer func() { _ = end.Close() }()
		request.Body = never
	}
	go func() { _ = request.Write(conn) }() // only the reply matters
	response, err := http.ReadResponse(bufio.NewReader(conn), request)
	require.NoError(s.t, err, "%.3000s", s.log)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if response.StatusCode != http.StatusRequestHeaderFieldsTooLarge { // whose body ends with the connection
		require.NoError(s.t, err)
	}
	return answer{response.StatusCode, string(body)}
}
