package aws

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/aws/aws-lambda-go/lambda/messages"

	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/workflow"
)

const (
	// maxMargin is the most time that a stage is given to finish what it has begun and save its place.
	maxMargin = 3 * time.Minute
	// maxCause keeps an error, once wrapped in JSON, within the 32,768 characters that Step Functions keeps.
	maxCause = 24 << 10
	// maxTaskState keeps a state, escaped and with its task token, within ECS's 8,192 characters of overrides.
	maxTaskState = 6 << 10
	// transientErrorName is the name of the errors that a state machine retries.
	transientErrorName = "TransientError"
)

type stage struct {
	workflow *workflow.Definition
	*workflow.Stage
}

func stageFunction(s *stage) function {
	f := function{needs: s.Needs, handler: func(h *host.Host) any {
		return func(ctx context.Context, in workflow.State) (workflow.State, error) {
			out, err := s.invoke(ctx, h, in)
			if err != nil {
				return workflow.State{}, stageError(err)
			}
			return out, nil
		}
	}}
	if s.Long {
		f.stage = s
	}
	return f
}

func (s *stage) invoke(ctx context.Context, h *host.Host, in workflow.State) (workflow.State, error) {
	var until time.Time
	if deadline, ok := ctx.Deadline(); ok {
		until = deadline.Add(-min(time.Until(deadline)/4, maxMargin))
	}
	ctx, cancel := beforeKill(ctx)
	defer cancel()
	out, err := s.workflow.Invoke(ctx, h, s.Stage, in, until)
	if err == nil && out.Unbounded && escapedSize(out.Cursor) > maxTaskState {
		return out, fmt.Errorf("the cursor of %d bytes is too long to hand to a Fargate task", len(out.Cursor))
	}
	return out, err
}

// stageError names an error as the state machine expects, and cuts it to fit.
func stageError(err error) messages.InvokeResponse_Error {
	report := messages.InvokeResponse_Error{Type: transientErrorName, Message: err.Error()}
	if _, permanent := errors.AsType[*workflow.PermanentError](err); permanent {
		report.Type = workflow.PermanentErrorName
	}
	for kept := min(len(report.Message), maxCause); escapedSize(report.Message) > maxCause; kept = kept * 3 / 4 {
		report.Message = strings.ToValidUTF8(err.Error()[:kept], "") + "… (cut short; the log has the rest)"
	}
	return report
}

func escapedSize(text string) int {
	escaped, _ := json.Marshal(text) // a string always marshals
	return len(escaped)
}
