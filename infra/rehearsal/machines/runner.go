// Package machines runs the synthesised state machines on kumo.
package machines

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/sfn"

	"github.com/muniment-archive/muniment/infra/rehearsal/functionhost"
	"github.com/muniment-archive/muniment/infra/rehearsal/ledger"
	"github.com/muniment-archive/muniment/infra/rehearsal/policy"
	"github.com/muniment-archive/muniment/infra/rehearsal/template"
)

// Options say what the machines run on.
type Options struct {
	// Client reaches kumo directly.
	Client   *sfn.Client
	Ledger   *ledger.Ledger
	Policies *policy.Account
	Host     *functionhost.Host
	Function func(arn string) (*functionhost.Function, error)
	// Task finds an ECS task definition.
	Task func(arn string) (*Task, error)
	// Ended hears of each execution that has ended.
	Ended func(Execution)
	Log   io.Writer
}

// Runner holds the machines.
type Runner struct {
	Options
	activityARN string
	steps       []step
	// life ends with the rehearsal.
	life    context.Context
	working sync.WaitGroup

	mu sync.Mutex
	// latest is the newest execution of each job, by machine and job.
	latest    map[[2]string]*Execution
	refusing  bool
	intercept Interceptor
}

type machine struct{ name, arn, role string }

// New creates the machines, and does their work until the context ends.
func New(ctx context.Context, assembly *template.Assembly, options Options) (*Runner, error) {
	r := &Runner{Options: options, life: ctx, latest: map[[2]string]*Execution{}}
	activity, err := r.Client.CreateActivity(ctx, &sfn.CreateActivityInput{Name: aws.String("rehearsal")})
	if err != nil {
		return nil, fmt.Errorf("creating the activity: %w", err)
	}
	r.activityARN = *activity.ActivityArn
	type properties struct {
		Definition                object
		DefinitionString, RoleArn string
	}
	err = template.Each(assembly, "AWS::StepFunctions::StateMachine", func(resource *template.Resource, p properties) error {
		if p.Definition == nil {
			if err := json.Unmarshal([]byte(p.DefinitionString), &p.Definition); err != nil {
				return err
			}
		}
		if err := r.rewrite(&machine{resource.Name, resource.ARN, p.RoleArn}, p.Definition); err != nil {
			return err
		}
		definition, err := json.Marshal(p.Definition)
		if err == nil {
			_, err = r.Client.CreateStateMachine(ctx, &sfn.CreateStateMachineInput{Name: &resource.Name, RoleArn: &p.RoleArn, Definition: aws.String(string(definition))})
		}
		return err
	})
	if err == nil {
		r.working.Go(r.poll)
	}
	return r, err
}

// Wait returns once the context has ended and all work has stopped.
func (r *Runner) Wait() { r.working.Wait() }

func (r *Runner) poll() {
	for {
		task, err := r.Client.GetActivityTask(r.life, &sfn.GetActivityTaskInput{ActivityArn: &r.activityARN})
		var work assignment
		if err == nil && aws.ToString(task.TaskToken) == "" {
			continue
		} else if err == nil {
			err = json.Unmarshal([]byte(*task.Input), &work)
		}
		if err != nil {
			if r.life.Err() == nil {
				_ = r.Ledger.Violate("kumo", err)
			}
			return
		}
		r.working.Go(func() { r.work(*task.TaskToken, r.steps[work.Step], work.Input) })
	}
}

// History events: a state is entered and exited, and a Task's work is scheduled, started and ended.
const (
	eventsPerState   = 2
	eventsPerAttempt = 3
)

func (r *Runner) work(token string, s step, input []byte) {
	output, err := []byte("{}"), ledger.Within("the size of the input to "+s.state, len(input), ledger.MaxState)
	if err = errors.Join(err, r.record(s, input)); err != nil {
		err = &functionhost.Error{Type: "States.Runtime", Message: r.Ledger.Violate(s.machine.name, err).Error()}
	} else if s.resource == runTask {
		if err = r.runTask(token, s, input); err == nil {
			return // the task has answered for itself
		}
	} else if s.resource != "" {
		output, err = r.invoke(s, input)
	}
	// Answering fails only when the execution no longer waits, having been stopped.
	if err == nil {
		_, _ = r.Client.SendTaskSuccess(r.life, &sfn.SendTaskSuccessInput{TaskToken: &token, Output: aws.String(string(output))})
		return
	}
	failure, ok := errors.AsType[*functionhost.Error](err)
	if !ok {
		failure = &functionhost.Error{Type: "Lambda.AWSLambdaException", Message: err.Error()}
	}
	cause, _ := json.Marshal(failure) // two strings always marshal
	if err := ledger.Within("the length of an error's cause", len(cause), 32768); err != nil {
		_ = r.Ledger.Violate(s.machine.name, err)
	}
	_, _ = r.Client.SendTaskFailure(r.life, &sfn.SendTaskFailureInput{TaskToken: &token, Error: &failure.Type, Cause: aws.String(string(cause))})
}

func (r *Runner) may(s step, action, resource string, context map[string]string) error {
	if err := r.Policies.Check(policy.Request{Principal: s.machine.role, Action: action, Resource: resource, Context: context}); err != nil {
		return r.Ledger.Violate(s.machine.name, err)
	}
	return nil
}

func (r *Runner) invoke(s step, input []byte) ([]byte, error) {
	f, err := r.Function(s.resource)
	if err != nil {
		return nil, r.Ledger.Violate(s.machine.name, err)
	}
	if err := r.may(s, "lambda:InvokeFunction", s.resource, nil); err != nil {
		return nil, err
	}
	run := func() ([]byte, error) { return r.Host.Invoke(r.life, f, input) }
	r.mu.Lock()
	intercept := r.intercept
	r.mu.Unlock()
	var output []byte
	if intercept != nil {
		output, err = intercept(f.Name, input, run)
	} else {
		output, err = run()
	}
	if err := ledger.Within("the size of the output of "+s.state, len(output), ledger.MaxState); err != nil {
		return nil, &functionhost.Error{Type: "States.DataLimitExceeded", Message: r.Ledger.Violate(f.Name, err).Error()}
	}
	return output, err
}

// Interceptor stands between a state machine and a stage's function, which run invokes.
type Interceptor func(function string, input []byte, run func() ([]byte, error)) ([]byte, error)

// Intercept lets a test hold a stage, or change what it says. Nil puts things back.
func (r *Runner) Intercept(intercept Interceptor) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.intercept = intercept
}
