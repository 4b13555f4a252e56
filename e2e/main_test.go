package e2e

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/cmd/muniment/cli"
)

// programVariable makes the test binary be the muniment program, which spares building that.
const programVariable = "MUNIMENT_TEST_BE_PROGRAM"

var shared struct {
	once       sync.Once
	deployment *deployment
	err        error
}

func TestMain(m *testing.M) {
	if os.Getenv(programVariable) != "" {
		os.Exit(cli.Main())
	}
	os.Exit(runTests(m))
}

func runTests(m *testing.M) int {
	status := m.Run()
	var err error
	if d := shared.deployment; d != nil {
		err = d.close()
		if d.Data != "" {
			err = errors.Join(err, os.RemoveAll(d.base))
		}
	}
	if err = errors.Join(err, observed()); err != nil {
		fmt.Fprintf(os.Stderr, "--- FAIL: after the tests\n%v\n", err)
		return 1
	}
	return status
}

// use returns the deployment that tests share, starting it if need be.
func use(t testing.TB) *deployment {
	t.Helper()
	shared.once.Do(func() {
		if isRemote() {
			shared.deployment, shared.err = openRemote()
		} else if base, err := os.MkdirTemp("", "muniment-e2e-"); err != nil {
			shared.err = err
		} else {
			shared.deployment, shared.err = openLocal(base)
		}
	})
	require.NoError(t, shared.err)
	return shared.deployment
}

func isRemote() bool { return os.Getenv("MUNIMENT_TEST_CONNECTION") != "" }

// localOnly skips a test that is about the local host.
func localOnly(t testing.TB) {
	t.Helper()
	if isRemote() {
		t.Skip("this test is of the local host")
	}
}

// program returns the muniment program as a process of its own, for a test to signal or kill.
func program(ctx context.Context, args ...string) *exec.Cmd {
	command := exec.CommandContext(ctx, os.Args[0], args...)
	command.Env = []string{programVariable + "=1", "PATH=" + os.Getenv("PATH"), "TMPDIR=" + os.TempDir(), "AWS_EC2_METADATA_DISABLED=true"}
	return command
}
