package rehearsal

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/infra/rehearsal/ledger"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
)

// samples are the files in events/, each named for the function that takes it, in the order that
// they are replayed. Each has a part of the reply, or of the error, that it must get.
var samples = []struct{ file, reply, failure string }{
	{file: "get-health.json", reply: `"statusCode":200`},
	{file: "create-container.json", reply: `"statusCode":201`},
	{file: "get-resource.json", reply: `\"name\":\"Maps \u0026 plans\"`},
	{file: "authorizer.json", failure: "Unauthorized"},
	{file: "containers.json", reply: "{}"},
	{file: "sweep-jobs.json", reply: "null"},
	{file: "settle-deposits.json", reply: "null"},
	{file: "refresh-deposits.json", reply: "null"},
	{file: "import-validate.json", failure: "PermanentError"},
}

func TestEveryEventIsReplayed(t *testing.T) {
	t.Parallel()
	d := deploy(t, wiring.EngineNative, noSchedules)
	var replayed []string
	for _, sample := range samples {
		replayed = append(replayed, d.Path("events", sample.file))
		event, err := os.ReadFile(d.Path("events", sample.file))
		require.NoError(t, err)
		function, _, _ := strings.Cut(sample.file, ".")
		reply, err := d.Invoke(d.context(), function, event)
		if sample.failure != "" {
			assert.ErrorContains(t, err, sample.failure, sample.file)
		} else if assert.NoError(t, err, sample.file) {
			assert.Contains(t, string(reply), sample.reply, sample.file)
		}
	}
	assert.Positive(t, d.Ledger.Counts().Sum(ledger.Entry{Service: "dynamodb", Function: "refresh-deposits"}), "the notification must lead to its deposit")
	files, err := filepath.Glob(d.Path("events", "*"))
	require.NoError(t, err)
	assert.ElementsMatch(t, files, replayed, "add each new file to samples")
}
