package aws

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/aws/aws-lambda-go/lambda"
	"github.com/aws/aws-lambda-go/lambda/messages"
	"github.com/aws/aws-lambda-go/lambdacontext"
	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/sfn"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/workflow"
)

func testStage(run func(context.Context, *workflow.Step) error) *stage {
	return &stage{&workflow.Definition{Name: "work"}, &workflow.Stage{Name: "do", Long: true, Run: run}}
}

func invokeStage(ctx context.Context, s *stage, log io.Writer) ([]byte, error) {
	return lambda.NewHandler(stageFunction(s).handler(&host.Host{Log: newLog(log, "work-do")})).Invoke(ctx, []byte(`{"job":"j1"}`))
}

func TestAStageIsToldToStopBeforeItsDeadline(t *testing.T) {
	deadline := time.Now().Add(15 * time.Minute)
	ctx, cancel := context.WithDeadline(t.Context(), deadline)
	defer cancel()
	out, err := invokeStage(ctx, testStage(func(_ context.Context, step *workflow.Step) error {
		assert.Equal(t, maxMargin, deadline.Sub(step.Until))
		step.Continue("7")
		return nil
	}), io.Discard)
	require.NoError(t, err)
	assert.JSONEq(t, `{"job":"j1","cursor":"7","more":true,"wait":0,"unbounded":false,"restart":false,"part":0,"parts":[]}`, string(out))
}

func TestAStagesErrorIsNamedLoggedAndCutToFit(t *testing.T) {
	for name, cause := range map[string]error{
		workflow.PermanentErrorName: fault.New(fault.Invalid, "%s", strings.Repeat("<é", 50_000)),
		transientErrorName:          errors.New("the connection broke"),
	} {
		var log bytes.Buffer
		ctx := lambdacontext.NewContext(t.Context(), &lambdacontext.LambdaContext{AwsRequestID: "r1"})
		_, err := invokeStage(ctx, testStage(func(context.Context, *workflow.Step) error { return cause }), &log)
		report, ok := errors.AsType[messages.InvokeResponse_Error](err)
		require.True(t, ok)
		assert.Equal(t, name, report.Type)
		assert.LessOrEqual(t, escapedSize(report.Message), maxCause)
		assert.Equal(t, cause.Error()[:20], report.Message[:20])

		var line struct{ Job, Function, RequestID, Error string }
		require.NoError(t, json.Unmarshal(log.Bytes(), &line))
		assert.Equal(t, []string{"j1", "work-do", "r1", cause.Error()}, []string{line.Job, line.Function, line.RequestID, line.Error})
	}
}

// runAsTask returns the body of each call to Step Functions, by operation.
func runAsTask(t *testing.T, s *stage, heartbeatError string) map[string]string {
	var mu sync.Mutex
	calls := map[string]string{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		_, operation, _ := strings.Cut(r.Header.Get("X-Amz-Target"), ".")
		mu.Lock()
		defer mu.Unlock()
		if calls[operation] = string(body); operation == "SendTaskHeartbeat" && heartbeatError != "" {
			w.Header().Set("X-Amzn-ErrorType", heartbeatError)
			w.WriteHeader(http.StatusBadRequest)
		}
		_, _ = io.WriteString(w, "{}")
	}))
	client := sfn.New(sfn.Options{Region: "us-east-1", BaseEndpoint: &server.URL, Credentials: aws.AnonymousCredentials{}})
	require.NoError(t, s.runTask(t.Context(), &host.Host{Log: newLog(io.Discard, "work-do")}, client, "token", `{"job":"j1","cursor":"a"}`))
	server.Close()
	return calls
}

func TestAFargateTaskRunsTheStageToItsEnd(t *testing.T) {
	var cursors []string
	calls := runAsTask(t, testStage(func(_ context.Context, step *workflow.Step) error {
		assert.True(t, step.Until.IsZero())
		if cursors = append(cursors, step.Cursor); len(cursors) < 3 {
			step.Continue(step.Cursor + "a")
		}
		return nil
	}), "")
	assert.Equal(t, []string{"a", "aa", "aaa"}, cursors)
	assert.Contains(t, calls["SendTaskSuccess"], `\"more\":false`)
}

func TestAFargateTaskStopsWhenNobodyWaitsForIt(t *testing.T) {
	calls := runAsTask(t, testStage(func(ctx context.Context, _ *workflow.Step) error {
		<-ctx.Done()
		return ctx.Err()
	}), "TaskTimedOut")
	assert.Empty(t, calls["SendTaskSuccess"])
	assert.Contains(t, calls["SendTaskFailure"], transientErrorName)
}
