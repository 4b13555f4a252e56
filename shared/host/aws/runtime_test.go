package aws

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"testing"
	"time"

	"github.com/aws/aws-lambda-go/events"
	"github.com/aws/aws-lambda-go/lambda"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/unit"
)

func TestEveryMissingVariableIsNamed(t *testing.T) {
	t.Setenv(wiring.Function, "thing")
	t.Setenv(wiring.Environment, "dev")
	t.Setenv("MUNIMENT_WORKING", "")
	err := checkVariables(function{needs: need.Of(need.Table(table.Jobs, need.Read), need.Working(need.Read))})
	assert.ErrorContains(t, err, "lacks MUNIMENT_TABLE_JOBS, MUNIMENT_WORKING;")
}

func TestAnAlertIsAMetric(t *testing.T) {
	var log bytes.Buffer
	logAlert(t.Context(), newLog(&log, "check"), "prod", "Damage", "a file")
	var line map[string]json.RawMessage
	require.NoError(t, json.Unmarshal(log.Bytes(), &line))
	var format struct{ CloudWatchMetrics json.RawMessage }
	require.NoError(t, json.Unmarshal(line["_aws"], &format))
	assert.JSONEq(t, `[{"Namespace":"Muniment","Dimensions":[["Environment"]],"Metrics":[{"Name":"Alerts","Unit":"Count"}]}]`, string(format.CloudWatchMetrics))
	assert.Equal(t, `"prod"`, string(line["Environment"]))
	assert.Equal(t, "1", string(line["Alerts"]))
}

func TestAListenerGetsDecodedKeys(t *testing.T) {
	var got []unit.Change
	f := listenerFunction(unit.Listener{Run: func(_ context.Context, _ *host.Host, changes []unit.Change) error {
		got = changes
		return nil
	}})
	event, err := json.Marshal(events.SQSEvent{Records: []events.SQSMessage{
		{Body: `{"Service":"Amazon S3","Event":"s3:TestEvent"}`},
		{Body: `not JSON`},
		{Body: `{"Records":[{"eventTime":"2026-01-02T03:04:05.000Z","s3":{"bucket":{"name":"working"},"object":{"key":"d/a+b%2Bc%25.txt"}}}]}`},
	}})
	require.NoError(t, err)
	_, err = lambda.NewHandler(f.handler(&host.Host{Log: newLog(io.Discard, "listen")})).Invoke(t.Context(), event)
	require.NoError(t, err)
	assert.Equal(t, []unit.Change{{Object: blob.S3("working", "d/a b+c%.txt"), Time: time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)}}, got)
}
