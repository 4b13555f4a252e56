package sfn

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/sfn"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/host"
)

const account = "arn:aws:states:us-east-1:000000000000:"

// executions answers as Step Functions does. It holds each one's input, by ARN; recoveries end at once.
type executions map[string]string

func (e executions) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var in struct{ StateMachineArn, ExecutionArn, Name, Input string }
	_ = json.NewDecoder(r.Body).Decode(&in)
	started := strings.Replace(in.StateMachineArn, "stateMachine", "execution", 1) + ":" + in.Name
	answer := map[string]string{"status": "RUNNING"}
	switch {
	case strings.HasSuffix(in.StateMachineArn, "missing"):
		answer["__type"] = "StateMachineDoesNotExist"
	case in.Name != "" && e[started] != "":
		answer["__type"] = "ExecutionAlreadyExists"
	case in.Name != "":
		e[started] = in.Input
	case e[in.ExecutionArn] == "":
		answer["__type"] = "ExecutionDoesNotExist"
	case strings.Contains(in.ExecutionArn, "recovery"):
		answer["status"] = "FAILED"
	}
	if answer["__type"] != "" {
		w.WriteHeader(http.StatusBadRequest)
	}
	_ = json.NewEncoder(w).Encode(answer)
}

func TestEachAttemptIsOneExecution(t *testing.T) {
	started := executions{}
	server := httptest.NewServer(started)
	defer server.Close()
	w := New(sfn.New(sfn.Options{Region: "us-east-1", BaseEndpoint: &server.URL, Credentials: aws.AnonymousCredentials{}}), account+"stateMachine:dev-")
	status := func(attempt int) host.Execution {
		got, err := w.Status(t.Context(), "import", "j1", attempt)
		require.NoError(t, err)
		return got
	}

	assert.Equal(t, host.NotStarted, status(0))
	for range 2 {
		require.NoError(t, w.Start(t.Context(), "import", "j1"))
		require.NoError(t, w.Recover(t.Context(), "import", "j1", 1, "it was stopped"))
	}
	assert.Equal(t, []host.Execution{host.Running, host.Ended, host.NotStarted}, []host.Execution{status(0), status(1), status(2)})
	assert.Len(t, started, 2)
	assert.NotContains(t, started[account+"execution:dev-import:j1"], "failure")
	assert.Contains(t, started[account+"execution:dev-import:j1_recovery_1"], `"Cause":"it was stopped"`)

	assert.ErrorContains(t, w.Start(t.Context(), "missing", "j1"), "starting missing job j1")
}
