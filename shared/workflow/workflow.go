// Package workflow declares workflows as lists of stages. One definition yields
// both the local runner's steps and a Step Functions state machine.
//
// A stage may be run twice, or die halfway and be run again with the same input.
// A fault.Error goes straight to the catch stage; any other error is retried first.
package workflow

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/need"
)

// The retry policy of both hosts: pauses of 1, 2, 4, 8 and 16 seconds.
const (
	Retries       = 5
	RetryInterval = time.Second
	RetryBackoff  = 2
)

// MaxParts is the most parts that a stage can be split into.
const MaxParts = 40

// Definition is a workflow.
type Definition struct {
	// Name is short, in lower case with hyphens.
	Name   string
	Stages []Stage
	// Catch runs when a stage has failed for good, or the execution was lost. It must leave
	// the job ended and truthful, and close it. It may Continue, and may find the job closed.
	Catch Stage
}

// Stage is one step of a workflow, and on AWS one Lambda function.
type Stage struct {
	// Name is unique in the workflow, in lower case with hyphens.
	Name string
	// Title names the state in the Step Functions console.
	Title string
	Needs need.Set
	// FanOut runs the stage once for each part that the stage before asked for with
	// Step.Split, side by side; with no parts it is skipped. When one part fails, the others are stopped.
	FanOut bool
	// Long allows Step.Unbounded, so on AWS the stage also has a Fargate task.
	Long bool
	// Heavy asks for the memory and disk that decoding images or unpacking archives takes.
	Heavy bool
	Run   func(ctx context.Context, step *Step) error
}

// FunctionName names the function that runs a stage.
func (d *Definition) FunctionName(stage *Stage) string { return d.Name + "-" + stage.Name }

// State passes from stage to stage. It holds references, never lists of files. Every field
// is always written, so that a state machine can test it.
type State struct {
	Job string `json:"job"`
	// Cursor is where the stage goes on from.
	Cursor string `json:"cursor"`
	// More asks for the same stage again, after Wait seconds.
	More bool `json:"more"`
	Wait int  `json:"wait"`
	// Unbounded, with More, asks for the rest of the stage to run with no deadline.
	Unbounded bool `json:"unbounded"`
	// Restart asks for the workflow to go on from its first stage. It is not offered to FanOut or catch stages.
	Restart bool `json:"restart"`
	// Part numbers this run of a FanOut stage, from 0.
	Part int `json:"part"`
	// Parts are the inputs of the next stage, if that is a FanOut. The stage after it gets
	// this state with no cursor.
	Parts []State `json:"parts"`
	// Failure is set for the catch stage. An execution that starts with it goes straight there.
	Failure *Failure `json:"failure,omitempty"`
}

// Failure is an error in the form that Step Functions catches it.
type Failure struct {
	Error string `json:"Error"`
	Cause string `json:"Cause"`
}

// PermanentError is a stage's failure that is not retried. Lambda reports it by its type's name.
type PermanentError struct{ error }

// Unwrap returns the fault.
func (e *PermanentError) Unwrap() error { return e.error }

// PermanentErrorName is the name that a state machine knows PermanentError by.
const PermanentErrorName = "PermanentError"

// Invoke runs a stage once, and returns the state to go on with. The stage is asked to stop
// at until, or never if that is zero.
func (d *Definition) Invoke(ctx context.Context, h *host.Host, stage *Stage, in State, until time.Time) (out State, err error) {
	step := &Step{
		Host: h, Job: in.Job, Cursor: in.Cursor, Part: in.Part, Until: until, Cause: in.Failure.message(),
		Log: h.Log.With(slog.String("workflow", d.Name), slog.String("stage", stage.Name), slog.String("job", in.Job)),
		out: State{Job: in.Job, Part: in.Part, Parts: []State{}, Failure: in.Failure},
	}
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the stage panicked: %v", cause)
		}
		if err != nil && !errors.Is(err, context.Canceled) {
			step.Log.WarnContext(ctx, "stage failed", slog.String("error", err.Error()))
		}
	}()
	step.Log.DebugContext(ctx, "stage began")
	err = stage.Run(need.With(ctx, d.FunctionName(stage), stage.Needs), step)
	if kind := fault.KindOf(err); kind != "" && kind != fault.Pending && kind != fault.Upstream {
		return State{}, &PermanentError{err}
	}
	return step.out, err
}
