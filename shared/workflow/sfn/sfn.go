// Package sfn runs workflows on AWS Step Functions.
package sfn

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/sfn"
	"github.com/aws/aws-sdk-go-v2/service/sfn/types"

	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// lostExecution is the name of the failure that a recovery starts with.
const lostExecution = "LostExecution"

// Workflows is host.Workflows on Standard state machines, which refuse to use an
// execution's name twice within 90 days.
type Workflows struct {
	client *sfn.Client
	prefix string
}

// New returns the port. The prefix, followed by a workflow's name, is its state machine's ARN.
func New(client *sfn.Client, prefix string) *Workflows {
	return &Workflows{client: client, prefix: prefix}
}

// Start implements host.Workflows.
func (w *Workflows) Start(ctx context.Context, name, job string) error {
	return w.start(ctx, name, 0, workflow.State{Job: job, Parts: []workflow.State{}})
}

// Recover implements host.Workflows.
func (w *Workflows) Recover(ctx context.Context, name, job string, attempt int, cause string) error {
	failure := &workflow.Failure{Error: lostExecution, Cause: cause}
	return w.start(ctx, name, attempt, workflow.State{Job: job, Parts: []workflow.State{}, Failure: failure})
}

func (w *Workflows) start(ctx context.Context, name string, attempt int, state workflow.State) error {
	input, err := json.Marshal(state)
	if err != nil {
		return fmt.Errorf("starting %s job %s: %w", name, state.Job, err)
	}
	_, err = w.client.StartExecution(ctx, &sfn.StartExecutionInput{
		StateMachineArn: aws.String(w.prefix + name),
		Name:            aws.String(executionName(state.Job, attempt)),
		Input:           aws.String(string(input)),
	})
	if _, again := errors.AsType[*types.ExecutionAlreadyExists](err); err != nil && !again {
		return fmt.Errorf("starting %s job %s: %w", name, state.Job, err)
	}
	return nil
}

// Status implements host.Workflows.
func (w *Workflows) Status(ctx context.Context, name, job string, attempt int) (host.Execution, error) {
	arn := strings.Replace(w.prefix, ":stateMachine:", ":execution:", 1) + name + ":" + executionName(job, attempt)
	execution, err := w.client.DescribeExecution(ctx, &sfn.DescribeExecutionInput{ExecutionArn: aws.String(arn)})
	if _, missing := errors.AsType[*types.ExecutionDoesNotExist](err); missing {
		return host.NotStarted, nil
	}
	if err != nil {
		return host.NotStarted, fmt.Errorf("asking after %s job %s: %w", name, job, err)
	}
	if execution.Status == types.ExecutionStatusRunning || execution.Status == types.ExecutionStatusPendingRedrive {
		return host.Running, nil
	}
	return host.Ended, nil
}

// executionName joins with an underscore, which no job id has.
func executionName(job string, attempt int) string {
	if attempt == 0 {
		return job
	}
	return fmt.Sprintf("%s_recovery_%d", job, attempt)
}
