// Package aws is the Lambda host. A binary holds one unit, and the environment says which
// of its routes, stages, tasks or listeners this function is.
package aws

import (
	"context"
	"fmt"
	"log/slog"
	"os"

	"github.com/aws/aws-lambda-go/lambda"

	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/unit"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// Option adjusts the host.
type Option func(*Runtime)

// WithEngine supplies the engine, for a unit with a function that declares need.Engine.
// Binaries without it do not link the Fedora client.
func WithEngine(open func(ctx context.Context, r *Runtime) (engine.Engine, error)) Option {
	return func(r *Runtime) { r.openEngine = open }
}

// function is one of a unit's routes, stages, tasks or listeners.
type function struct {
	needs need.Set
	// variables are those that it requires besides what its needs imply.
	variables []string
	// authorized is set if API Gateway checks the caller's token before it calls the function.
	authorized bool
	// handler returns a function that lambda.Start accepts.
	handler func(h *host.Host) any
	// stage is set if the function can also run as a Fargate task.
	stage *stage
}

// Start serves one function of the unit, and never returns.
func Start(u unit.Unit, options ...Option) {
	name := os.Getenv(wiring.Function)
	f, ok := functionsOf(u)[name]
	if !ok {
		exit(fmt.Errorf("%s=%q names no function in the %s binary", wiring.Function, name, u.Name))
	}
	start(f, options)
}

// StartHelper serves a function that exists only on AWS, and never returns.
func StartHelper[In, Out any](helper wiring.Helper, handle func(context.Context, *host.Host, In) (Out, error), options ...Option) {
	start(function{needs: helper.Needs, variables: helper.Variables, handler: func(h *host.Host) any {
		return func(ctx context.Context, in In) (Out, error) {
			return handle(need.With(ctx, helper.Name, helper.Needs), h, in)
		}
	}}, options)
}

func start(f function, options []Option) {
	ctx := context.Background()
	r, err := newRuntime(ctx, f, options)
	if err != nil {
		exit(err)
	}
	if token := os.Getenv(wiring.TaskToken); token != "" && f.stage != nil {
		if err := f.stage.runTask(ctx, r.Host, r.stepFunctions(), token, os.Getenv(wiring.TaskState)); err != nil {
			exit(err)
		}
		os.Exit(0)
	}
	lambda.Start(f.handler(r.Host))
}

func exit(err error) {
	newLog(os.Stderr, os.Getenv(wiring.Function)).Error("the function cannot run", slog.String("error", err.Error()))
	os.Exit(1)
}

func functionsOf(u unit.Unit) map[string]function {
	all := map[string]function{}
	for _, r := range u.Routes {
		if !r.LocalOnly {
			all[r.Name] = routeFunction(r)
		}
	}
	for _, definition := range u.Workflows {
		for _, s := range append([]workflow.Stage{definition.Catch}, definition.Stages...) {
			all[definition.FunctionName(&s)] = stageFunction(&stage{&definition, &s})
		}
	}
	for _, task := range u.Tasks {
		all[task.Name] = taskFunction(task)
	}
	for _, listener := range u.Listeners {
		all[listener.Name] = listenerFunction(listener)
	}
	return all
}
