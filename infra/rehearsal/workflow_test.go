package rehearsal

import (
	"encoding/json"
	"io"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/infra/rehearsal/ledger"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// These tests cover what can happen to a job only on AWS.

// requireGroup reads every file of a group back through the API.
func (d *deployment) requireGroup(group string, want map[string]string) {
	d.t.Helper()
	found, err := d.api.Group(d.context(), "shelf/"+group, "")
	require.NoError(d.t, err)
	require.Len(d.t, found.Binaries, len(want))
	for _, binary := range found.Binaries {
		body, err := d.api.Open(d.context(), &binary, "")
		require.NoError(d.t, err)
		content, err := io.ReadAll(body)
		require.NoError(d.t, err)
		require.NoError(d.t, body.Close())
		require.True(d.t, want[binary.Name] == string(content), "%s has changed", binary.Name)
	}
}

func (d *deployment) sweep() {
	d.t.Helper()
	_, err := d.Invoke(d.context(), "sweep-jobs", []byte("{}"))
	require.NoError(d.t, err)
}

func TestAJobContinuesFromItsCursor(t *testing.T) {
	t.Parallel()
	d := deploy(t, wiring.EngineNative, noSchedules)
	files := someFiles(10)
	// One is too large for a reply that is not streamed, and one for a stream.
	files["streamed"], files["redirected"] = strings.Repeat("s", 7<<20), strings.Repeat("r", 33<<20)
	require.NoError(t, d.await(d.submit(d.newJob("group", files))))
	assert.GreaterOrEqual(t, d.Ledger.Counts().Sum(ledger.Entry{Operation: ledger.Invocation, Function: "import-transfer"}), 4, "12 files, 3 at a time")
	d.requireGroup("group", files)
}

func TestAStoppedExecutionIsRolledBack(t *testing.T) {
	for _, engine := range engines {
		t.Run(engine, func(t *testing.T) {
			t.Parallel()
			d := deploy(t, engine, noSchedules)
			stopped := make(chan error, 1)
			d.Machines.Intercept(func(function string, input []byte, run func() ([]byte, error)) ([]byte, error) {
				if function != "import-commit" {
					return run()
				}
				var state workflow.State
				err := json.Unmarshal(input, &state)
				stopped <- d.Machines.Stop(d.context(), state.Job)
				return input, err
			})
			files := someFiles(2)
			job := d.newJob("group", files)
			result := d.submit(job)
			d.waitIdle()
			require.Len(t, stopped, 1)
			require.NoError(t, <-stopped)
			d.Machines.Intercept(nil)

			d.sweep()
			assert.ErrorContains(t, d.await(result), "stopped or timed out")
			require.NoError(t, d.await(d.submit(job)), "the lock must be free, and nothing left in the way")
			d.requireGroup("group", files)
		})
	}
}

func TestAJobThatWasNeverStartedIsStarted(t *testing.T) {
	t.Parallel()
	d := deploy(t, wiring.EngineNative, noSchedules)
	d.Machines.RefuseStarts(true)
	result := d.submit(d.newJob("group", someFiles(1)))
	d.waitIdle()
	require.Zero(t, d.Ledger.Counts().Sum(ledger.Entry{Operation: ledger.Transition}))
	d.Machines.RefuseStarts(false)
	d.sweep()
	assert.NoError(t, d.await(result))
}

func TestALongTransferMovesToFargate(t *testing.T) {
	t.Parallel()
	d := deploy(t, wiring.EngineFedora, noSchedules)
	// No file here takes 15 minutes, so the stage's first answer is changed to the one that such a file gets.
	var once sync.Once
	d.Machines.Intercept(func(function string, _ []byte, run func() ([]byte, error)) ([]byte, error) {
		output, err := run()
		if function == "import-transfer" {
			once.Do(func() { output = []byte(strings.Replace(string(output), `"unbounded":false`, `"unbounded":true`, 1)) })
		}
		return output, err
	})
	files := someFiles(8)
	require.NoError(t, d.await(d.submit(d.newJob("group", files))))
	counts := d.Ledger.Counts()
	assert.Equal(t, 1, counts.Sum(ledger.Entry{Operation: "RunTask"}))
	assert.GreaterOrEqual(t, counts.Sum(ledger.Entry{Operation: "GetObject", Function: "import-transfer on Fargate"}), 5, "it reads the files after the first 3")
	d.requireGroup("group", files)
}
