package machines

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/sfn"
	"github.com/aws/aws-sdk-go-v2/service/sfn/types"

	"github.com/muniment-archive/muniment/infra/rehearsal/ledger"
)

// Execution is one run of a machine.
type Execution struct {
	MachineARN, ARN, Name string
	// Status is set once it has ended.
	Status string
	// events is the length that its history would have on AWS.
	events int
}

// key identifies a job in a machine. kumo does not tell an activity which execution it is
// for, but every state holds the job's id.
func key(machineARN string, state []byte) [2]string {
	var named struct{ Job string }
	_ = json.Unmarshal(state, &named) // states without a job are counted together
	return [2]string{machineARN, named.Job}
}

func executionARN(machineARN, name string) string {
	return strings.Replace(machineARN, ":stateMachine:", ":execution:", 1) + ":" + name
}

// RefuseStarts makes StartExecution fail, as it can on AWS, until it is called with false.
func (r *Runner) RefuseStarts(refuse bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.refusing = refuse
}

// Starting is told of an execution before it can enter its first state.
func (r *Runner) Starting(machineARN, name, input string) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.refusing {
		return errors.New("the rehearsal was told to refuse new executions")
	}
	if job := key(machineARN, []byte(input)); r.latest[job] == nil || r.latest[job].Name != name {
		r.latest[job] = &Execution{MachineARN: machineARN, ARN: executionARN(machineARN, name), Name: name, events: 2}
	}
	return nil
}

// Started watches an execution, and reports its end.
func (r *Runner) Started(machineARN, name, _ string) {
	execution := Execution{MachineARN: machineARN, ARN: executionARN(machineARN, name), Name: name}
	r.Ledger.Busy(1)
	r.working.Go(func() {
		defer r.Ledger.Busy(-1)
		for pause := 20 * time.Millisecond; ; pause = min(pause*3/2, 250*time.Millisecond) {
			time.Sleep(pause)
			described, err := r.Client.DescribeExecution(r.life, &sfn.DescribeExecutionInput{ExecutionArn: &execution.ARN})
			if err != nil {
				return // the rehearsal has ended; if kumo has, poll says so
			}
			if described.Status != types.ExecutionStatusRunning {
				if described.Error != nil && *described.Error == "States.Runtime" {
					_ = r.Ledger.Violate(name, fmt.Errorf("the state machine broke down: %s", *described.Cause))
				}
				execution.Status = string(described.Status)
				r.Ended(execution)
				return
			}
		}
	})
}

// record counts a step, and refuses it if the history is full.
func (r *Runner) record(s step, input []byte) error {
	events := eventsPerAttempt
	if s.resource == "" {
		events = eventsPerState
		r.Ledger.Count(ledger.Entry{Service: "states", Operation: ledger.Transition, Function: s.machine.name})
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	execution := r.latest[key(s.machine.arn, input)]
	if execution == nil {
		return nil
	}
	execution.events += events
	return ledger.Within("the number of events in the history of "+execution.Name, execution.events, ledger.MaxHistory)
}

// Stop stops a job's executions, as an operator would in the console.
func (r *Runner) Stop(ctx context.Context, job string) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	err := fmt.Errorf("the job %s has no execution", job)
	for id, execution := range r.latest {
		if id[1] == job {
			if _, err = r.Client.StopExecution(ctx, &sfn.StopExecutionInput{ExecutionArn: &execution.ARN}); err != nil {
				break
			}
		}
	}
	return err
}
