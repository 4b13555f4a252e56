package aws

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/sfn"
	"github.com/aws/aws-sdk-go-v2/service/sfn/types"

	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// runTask runs the stage to its end with no deadline, and tells the state machine how it
// went. It fails only if it could not tell.
func (s *stage) runTask(ctx context.Context, h *host.Host, client *sfn.Client, token, input string) error {
	work, stop := context.WithCancel(ctx)
	defer stop()
	go heartbeat(work, h.Log, client, token, stop)

	output, err := s.runToEnd(work, h, input)
	if err != nil {
		report := stageError(err)
		_, err = client.SendTaskFailure(ctx, &sfn.SendTaskFailureInput{TaskToken: &token, Error: &report.Type, Cause: &report.Message})
	} else {
		_, err = client.SendTaskSuccess(ctx, &sfn.SendTaskSuccessInput{TaskToken: &token, Output: aws.String(string(output))})
	}
	if err != nil {
		return fmt.Errorf("reporting to the state machine: %w", err)
	}
	return nil
}

func (s *stage) runToEnd(ctx context.Context, h *host.Host, input string) (output []byte, err error) {
	var state workflow.State
	if err := json.Unmarshal([]byte(input), &state); err != nil {
		return nil, fmt.Errorf("reading %s: %w", wiring.TaskState, err)
	}
	for {
		if state, err = s.workflow.Invoke(ctx, h, s.Stage, state, time.Time{}); err != nil {
			return nil, err
		}
		if !state.More || state.Restart {
			return json.Marshal(state)
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(time.Duration(state.Wait) * time.Second):
		}
	}
}

// heartbeat stops the work once the execution no longer waits for it: the catch stage may be
// rolling the job back by then.
func heartbeat(ctx context.Context, log *slog.Logger, client *sfn.Client, token string, stop func()) {
	for {
		_, err := client.SendTaskHeartbeat(ctx, &sfn.SendTaskHeartbeatInput{TaskToken: &token})
		_, timedOut := errors.AsType[*types.TaskTimedOut](err)
		_, gone := errors.AsType[*types.TaskDoesNotExist](err)
		if timedOut || gone {
			stop()
		} else if err != nil && ctx.Err() == nil {
			log.WarnContext(ctx, "a heartbeat was lost", slog.String("error", err.Error()))
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(wiring.TaskHeartbeatSeconds * time.Second):
		}
	}
}
