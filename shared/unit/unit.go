// Package unit describes a package under functions/: all that it offers, as data.
// The local server, the Lambda binaries, the CDK app and the OpenAPI documents are all
// made from these descriptions.
package unit

import (
	"context"
	"time"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// Unit is one Lambda binary, built from functions/<Name>/lambda. Each route, stage, task
// and listener in it is a function of its own, whose name is unique among all units.
type Unit struct {
	Name      string
	Routes    []route.Route
	Workflows []workflow.Definition
	Tasks     []Task
	Listeners []Listener
}

// Task is work that the clock starts. Two runs may overlap. A run ends before its context's
// deadline, some minutes away; longer work belongs in a workflow that it starts.
type Task struct {
	Name string
	// Every is the interval, in whole minutes. The local host also runs each task as it starts.
	Every time.Duration
	// After lists workflows whose end also starts the task, soon but not surely.
	After []string
	// Settles makes a client command's own short-lived server run the task, and finish
	// the workflows it starts, before exiting. Such a server runs no other task.
	Settles bool
	Needs   need.Set
	Run     func(ctx context.Context, h *host.Host) error
}

// Listener hears of objects written to or removed from the working bucket. They come in
// batches, late, repeated and out of order. After an error the batch comes again.
type Listener struct {
	Name  string
	Needs need.Set
	Run   func(ctx context.Context, h *host.Host, changes []Change) error
}

// Change is one S3 event, with its key decoded.
type Change struct {
	Object blob.URI
	// Time is when S3 says that it happened.
	Time time.Time
}
