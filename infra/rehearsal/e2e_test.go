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
			tests := exec.CommandContext(t.Context(), "go", "test", "-count=1", "-timeout=15m", "./e2e/...")
			tests.Dir, tests.Env = d.Path(), append(os.Environ(), d.TestVariables()...)
			out, err := tests.CombinedOutput()
			require.NoError(t, err, "%s", out)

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
