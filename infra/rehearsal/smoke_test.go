package rehearsal

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
)

func TestSmokeScript(t *testing.T) {
	t.Parallel()
	testenv.Tool(t, "curl")
	d := deploy(t, wiring.EngineNative, noSchedules)
	program := d.Output(filepath.Join("cli", "muniment"))
	require.NoError(t, d.Build(t.Context(), program, "./cmd/muniment"))
	smoke := func(d *deployment) (string, error) {
		command := exec.CommandContext(t.Context(), d.Path("scripts", "smoke"), d.ConnectionFile())
		command.Env = append(os.Environ(), "MUNIMENT="+program, "AWS_EC2_METADATA_DISABLED=true")
		out, err := command.CombinedOutput()
		return string(out), err
	}
	out, err := smoke(d)
	require.NoError(t, err, out)

	t.Run("broken", func(t *testing.T) {
		d := deploy(t, wiring.EngineNative, noSchedules, withoutGrant(t, "create-container", "lambda:InvokeFunction"))
		d.expected = []string{"create-container: no policy allows lambda:InvokeFunction"}
		out, err := smoke(d)
		assert.Error(t, err)
		assert.Contains(t, out, "FAILED: v1 goes into smoke-tests/")
	})
}
