package e2e

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/cmd/muniment/cli"
)

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(request *http.Request) (*http.Response, error) { return f(request) }

// through runs the CLI with a transport that a test can break.
func through(ctx context.Context, carry roundTripper, args ...string) outcome {
	var out bytes.Buffer
	status := cli.Run(ctx, args, cli.Environment{Stdout: io.Discard, Stderr: &out, Getenv: func(string) string { return "" }, Transport: carry})
	return outcome{Status: status, Stderr: out.String()}
}

// TestAnIngestCutOffAtAnyWriteCanBeRunAgain lets each write in turn reach the server, and then
// interrupts the command and takes its network away, so that it cannot tidy up.
func TestAnIngestCutOffAtAnyWriteCanBeRunAgain(t *testing.T) {
	t.Parallel()
	d := use(t)
	path := d.container(t) + "/group"
	runner(d.cli).ingest(t, tree{"old 0": "old"}.write(t), path)
	for cut := int32(1); ; cut++ {
		files := tree{fmt.Sprint("old ", cut): "old", "file": fmt.Sprint(cut)}
		source := files.write(t)
		ctx, interrupt := context.WithCancel(t.Context())
		var writes atomic.Int32
		first := through(ctx, func(request *http.Request) (*http.Response, error) {
			if writes.Load() >= cut {
				return nil, errors.New("the network is down")
			}
			response, err := transport.RoundTrip(request)
			if err == nil && request.Method != http.MethodGet && request.Method != http.MethodHead && writes.Add(1) == cut {
				interrupt()
				return nil, errors.Join(errors.New("the reply was lost"), response.Body.Close())
			}
			return response, err
		}, "ingest", source, path, "--connection", d.ConnectionFile)
		interrupt()

		version := runner(d.remoteCLI).ingest(t, source, path).Version
		require.Equal(t, fmt.Sprint("v", cut+1), version, "cut at write %d: %s", cut, first.Stderr)
		require.Equal(t, files, runner(d.cli).objects(t, path, version))
		left, err := d.Client.Deposits(t.Context(), url.Values{"showAll": {"true"}, "archivalGroupPath": {path}})
		require.NoError(t, err)
		require.Empty(t, left.Deposits, "cut at write %d", cut)
		if first.Status == cli.ExitOK {
			assert.Greater(t, cut, int32(6))
			return
		}
		require.Equal(t, cli.ExitInterrupted, first.Status, first.Stderr)
	}
}

func TestAKilledIngestCanBeRunAgain(t *testing.T) {
	t.Parallel()
	dir, files := dataDir(t), tree{}
	for i := range 300 {
		files[fmt.Sprint("file ", i)] = strings.Repeat(fmt.Sprint(i), 1000)
	}
	source := files.write(t)
	process := program(t.Context(), "ingest", source, "group", "--data", dir)
	require.NoError(t, process.Start())
	ended := make(chan error, 1)
	go func() { ended <- process.Wait() }()
	workspaces := filepath.Join(dir, "s3", "working", "deposits", "*", "objects", "file *")
	eventually(t, "the ingest has begun to copy", func() bool {
		found, err := filepath.Glob(workspaces)
		return err != nil || len(found) > 0 || len(ended) > 0
	})
	if err := process.Process.Kill(); !errors.Is(err, os.ErrProcessDone) {
		require.NoError(t, err)
	}
	t.Log("the first run ended with:", <-ended)

	assert.Equal(t, "v1", onDir(dir).ingest(t, source, "group").Version)
	assert.Equal(t, files, onDir(dir).objects(t, "group", "v1"))
	left, err := filepath.Glob(workspaces)
	require.NoError(t, err)
	assert.Empty(t, left)
}

func TestARunningIngestIsNotTakenForALeftover(t *testing.T) {
	t.Parallel()
	d := use(t)
	path, source := d.container(t)+"/group", tree{"a": "first"}.write(t)
	var rival outcome
	through(t.Context(), func(request *http.Request) (*http.Response, error) {
		if strings.HasSuffix(request.URL.Path, "/diff") {
			rival = d.cli(t, "ingest", tree{"a": "second"}.write(t), path)
		}
		return transport.RoundTrip(request)
	}, "ingest", source, path, "--connection", d.ConnectionFile).succeeds(t)
	assert.Contains(t, rival.fails(t), "may still be running")
	assert.Equal(t, tree{"a": "first"}, runner(d.cli).objects(t, path, "v1"))
}

func TestAFileThatChangesDuringAnIngestIsRefused(t *testing.T) {
	t.Parallel()
	d := serve(t)
	source := tree{"log.txt": "line 1\n"}.write(t)
	complaint := through(t.Context(), func(request *http.Request) (*http.Response, error) {
		if request.Method == http.MethodPost && request.URL.Path == "/deposits" {
			tree{"log.txt": "line 1\nline 2\n"}.writeTo(t, source)
		}
		return transport.RoundTrip(request)
	}, "ingest", source, "group", "--data", d.Data).fails(t)
	assert.Contains(t, complaint, "log.txt changed while")
	assert.Equal(t, "v1", runner(d.cli).ingest(t, source, "group").Version)
}
