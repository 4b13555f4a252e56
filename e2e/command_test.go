package e2e

import (
	"bytes"
	"context"
	"encoding/json"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/cmd/muniment/cli"
)

// outcome is what a run of the CLI did.
type outcome struct {
	Status         int
	Stdout, Stderr string
}

// muniment runs the CLI in this process, with no variables set.
func muniment(t testing.TB, args ...string) outcome { return munimentWith(t.Context(), nil, args...) }

func munimentWith(ctx context.Context, env map[string]string, args ...string) outcome {
	var stdout, stderr syncBuffer
	status := cli.Run(ctx, args, cli.Environment{Stdout: &stdout, Stderr: &stderr, Getenv: func(name string) string { return env[name] }, Transport: transport})
	return outcome{status, stdout.String(), stderr.String()}
}

// cli runs a command on the deployment: by its data directory if that is on this machine.
func (d *deployment) cli(t testing.TB, args ...string) outcome {
	if d.Data == "" {
		return d.remoteCLI(t, args...)
	}
	return muniment(t, slices.Concat(args, []string{"--data", d.Data})...)
}

// remoteCLI runs a command as from another machine, with uploads and downloads.
func (d *deployment) remoteCLI(t testing.TB, args ...string) outcome {
	return muniment(t, slices.Concat(args, []string{"--connection", d.ConnectionFile})...)
}

// succeeds returns what a command that must have worked printed.
func (o outcome) succeeds(t require.TestingT) string {
	require.Equal(t, cli.ExitOK, o.Status, "%s%s", o.Stdout, o.Stderr)
	return o.Stdout
}

// fails returns the complaint of a command that must have failed.
func (o outcome) fails(t require.TestingT) string {
	require.Equal(t, cli.ExitFailure, o.Status, "%s%s", o.Stdout, o.Stderr)
	return o.Stderr
}

// decode returns what a command with --json, which must have worked, printed.
func decode[T any](t require.TestingT, o outcome) (value T) {
	require.NoError(t, json.Unmarshal([]byte(o.succeeds(t)), &value), o.Stdout)
	return value
}

type syncBuffer struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (b *syncBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.Write(p)
}

func (b *syncBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.String()
}
