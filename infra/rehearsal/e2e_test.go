package rehearsal

import (
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/infra/rehearsal/ledger"
)

func TestEndToEnd(t *testing.T) {
	for _, engine := range engines {
		t.Run(engine, func(t *testing.T) {
			t.Parallel()
			d := deploy(t, engine)
			for _, f := range d.Functions() {
				require.NoError(t, d.Host.Probe(f), "%s must start with the environment that its template gives it", f.Name)
			}
			d.run(nil, "go", "test", "-count=1", "-timeout=15m", "./e2e/...")

			counts := d.Ledger.Counts()
			t.Log("calls made:\n" + d.Report())
			invoked := func(function string) int {
				return counts.Sum(ledger.Entry{Operation: ledger.Invocation, Function: function})
			}
			assert.Positive(t, invoked("import-publish"), "the tests must have used this deployment")
			assert.Zero(t, counts.Sum(ledger.Entry{Operation: "Scan"}))
		})
	}
}

func (d *deployment) run(variables []string, program string, args ...string) {
	d.t.Helper()
	command := exec.CommandContext(d.t.Context(), program, args...)
	command.Dir, command.Env = d.Path(), append(append(os.Environ(), d.TestVariables()...), variables...)
	out, err := command.CombinedOutput()
	require.NoError(d.t, err, "%s", out)
}
