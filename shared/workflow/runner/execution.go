package runner

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/muniment-archive/muniment/shared/workflow"
)

// The limits of Step Functions, kept here too so that a workflow behaves alike on both hosts.
const (
	maxState = 256 << 10
	maxCause = 32 << 10
)

// execution is one run of a workflow.
type execution struct {
	*Runner
	definition *workflow.Definition
	// saving orders the saves of parts that run side by side.
	saving   sync.Mutex
	progress progress
}

// run goes on to the execution's end. It returns an error only if the runner stopped first.
func (e *execution) run() error {
	for len(e.progress.Lanes) > 0 {
		err := e.step()
		if err == nil {
			continue
		}
		if e.ctx.Err() != nil {
			return e.ctx.Err()
		}
		if e.progress.Catching {
			// The job is still open, so the sweep will try its catch stage again.
			e.host.Log.Error("a failed job could not be closed", slog.String("workflow", e.progress.Workflow), slog.String("job", e.progress.Job), slog.String("error", err.Error()))
			e.progress.Lanes = nil
		} else {
			e.progress.enterCatch(failure(err))
		}
		if err := e.save(); err != nil {
			return err
		}
	}
	return nil
}

func (e *execution) save() error { return e.write(e.progress.name, e.progress.ops()...) }

// step runs the present stage to its end, and saves the move to the next.
func (e *execution) step() error {
	stage, index := &e.definition.Catch, len(e.definition.Stages)
	if !e.progress.Catching {
		index = slices.IndexFunc(e.definition.Stages, func(s workflow.Stage) bool { return s.Name == e.progress.Stage })
		if index < 0 {
			return fmt.Errorf("the job was at the stage %q, which this release does not have; submit it again", e.progress.Stage)
		}
		stage = &e.definition.Stages[index]
	}

	var out workflow.State
	var err error
	if stage.FanOut {
		err = e.fanOut(stage)
	} else {
		out, err = e.finishLane(e.ctx, stage, 0)
	}
	if err != nil {
		return err
	}
	if out.Restart && !e.progress.Catching {
		index, out.Parts = -1, nil
	}
	e.progress.enter(e.definition, index+1, out.Parts)
	return e.save()
}

// fanOut returns only when every part has finished or stopped.
func (e *execution) fanOut(stage *workflow.Stage) error {
	parts, ctx := errgroup.WithContext(e.ctx)
	lanes := slices.Clone(e.progress.Lanes)
	left := 0
	for _, l := range lanes {
		if !l.Done {
			left++
		}
	}
	for i, l := range lanes {
		if l.Done {
			continue
		}
		parts.Go(func() error {
			if _, err := e.finishLane(ctx, stage, i); err != nil {
				return err
			}
			e.saving.Lock()
			defer e.saving.Unlock()
			if left--; left == 0 {
				return nil // the move to the next stage says it all
			}
			e.progress.Lanes[i] = lane{Done: true}
			return e.save()
		})
	}
	return parts.Wait()
}

// finishLane invokes a stage until it asks for no more.
func (e *execution) finishLane(ctx context.Context, stage *workflow.Stage, index int) (workflow.State, error) {
	for next := e.progress.Lanes[index]; ; {
		if err := sleep(ctx, time.Until(next.NotBefore)); err != nil {
			return workflow.State{}, err
		}
		out, err := e.retry(ctx, stage, next)
		if err == nil {
			err = checkOutput(stage, out)
		}
		if err != nil || !out.More {
			return out, err
		}
		next = lane{Input: out, Unbounded: next.Unbounded || out.Unbounded}
		if out.Wait > 0 {
			next.NotBefore = time.Now().Add(time.Duration(out.Wait) * e.options.WaitUnit)
		}
		e.saving.Lock()
		e.progress.Lanes[index] = next
		err = e.save()
		e.saving.Unlock()
		if err != nil {
			return out, err
		}
	}
}

func (e *execution) retry(ctx context.Context, stage *workflow.Stage, next lane) (workflow.State, error) {
	pause := e.options.RetryInterval
	for retries := 0; ; retries++ {
		out, err := e.invoke(ctx, stage, next)
		if _, permanent := errors.AsType[*workflow.PermanentError](err); err == nil || permanent || retries == workflow.Retries {
			return out, err
		}
		if err := sleep(ctx, pause); err != nil {
			return out, err
		}
		pause *= workflow.RetryBackoff
	}
}

func (e *execution) invoke(ctx context.Context, stage *workflow.Stage, next lane) (workflow.State, error) {
	select {
	case e.slots[stage] <- struct{}{}:
		defer func() { <-e.slots[stage] }()
	case <-ctx.Done():
		return workflow.State{}, ctx.Err()
	}
	var until time.Time
	if !next.Unbounded {
		until = time.Now().Add(e.options.Slice)
	}
	return e.definition.Invoke(ctx, e.host, stage, next.Input, until)
}

// checkOutput refuses what a state machine could not carry out.
func checkOutput(stage *workflow.Stage, out workflow.State) error {
	data, err := json.Marshal(out)
	switch {
	case len(data) > maxState:
		return fmt.Errorf("the stage %s passed on %d bytes of state; the limit is %d", stage.Name, len(data), maxState)
	case len(out.Parts) > workflow.MaxParts:
		return fmt.Errorf("the stage %s asked for %d parts; the limit is %d", stage.Name, len(out.Parts), workflow.MaxParts)
	case out.Unbounded && !stage.Long:
		return fmt.Errorf("the stage %s asked to run with no deadline, but is not declared Long", stage.Name)
	}
	return err
}

func failure(err error) *workflow.Failure {
	cause := err.Error()
	f := &workflow.Failure{Error: "Error", Cause: strings.ToValidUTF8(cause[:min(len(cause), maxCause)], "")}
	if _, ok := errors.AsType[*workflow.PermanentError](err); ok {
		f.Error = workflow.PermanentErrorName
	}
	return f
}
