package rehearsal

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestSmokeScript(t *testing.T) {
	t.Parallel()
	d := deploy(t, engines[0], noSchedules)
	program := d.Output(filepath.Join("cli", "muniment"))
	require.NoError(t, d.Build(t.Context(), program, "./cmd/muniment"))
	d.run([]string{"MUNIMENT=" + program}, d.Path("scripts", "smoke"), d.ConnectionFile())
}
