// Package rehearsal runs a synthesised CDK app on one machine: its tables, buckets, queues and
// state machines on emulators, and its Lambda binaries as processes, each held to its own role.
package rehearsal

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/infra/rehearsal/cognito"
	"github.com/muniment-archive/muniment/infra/rehearsal/functionhost"
	"github.com/muniment-archive/muniment/infra/rehearsal/ledger"
	"github.com/muniment-archive/muniment/infra/rehearsal/machines"
	"github.com/muniment-archive/muniment/infra/rehearsal/policy"
	"github.com/muniment-archive/muniment/infra/rehearsal/proxy"
	"github.com/muniment-archive/muniment/infra/rehearsal/template"
	"github.com/muniment-archive/muniment/infra/rehearsal/trigger"
	"github.com/muniment-archive/muniment/shared/model"
)

// Speed is how many times faster than on AWS schedules, batching windows and the authorizer's memory run.
const Speed = 20

// AllowedBucket is the operator's own bucket, which Context puts in the allow-list.
const AllowedBucket = "rehearsal-allowed"

// Context is the CDK context that the tests synthesise with. Its batch size makes a job of a few
// files continue from a cursor.
func Context(engine string) map[string]any {
	return map[string]any{
		"env": "dev", "engine": engine, "batchSize": "3", "parts": "2",
		"allow": "s3://" + AllowedBucket, "allowHosts": "127.0.0.1", "replicaBucket": "here", "iiif": "e2e-iiif",
	}
}

// Options say what to rehearse.
type Options struct {
	Assembly *template.Assembly
	// Binaries is a folder with a program named for each unit, and Kumo is the emulator's program.
	Binaries, Kumo string
	// Dir is an empty folder to work in.
	Dir string
	// Log takes the functions' output, and must be safe for concurrent use.
	Log io.Writer
	// Variables are set for every function, over the templates'.
	Variables map[string]string
	// NoSchedules leaves scheduled tasks to be invoked by hand.
	NoSchedules bool
	// OnViolation, if set, hears at once of each thing that would fail on AWS.
	OnViolation func(violation string)
}

// Rehearsal is a running deployment.
type Rehearsal struct {
	Options
	// Connection is the administrator's. Its S3 keys are the account's, and reach every bucket.
	Connection model.Connection
	Ledger     *ledger.Ledger
	Host       *functionhost.Host
	Machines   *machines.Runner
	Pool       *cognito.Pool

	policies  *policy.Account
	proxy     *proxy.Proxy
	triggers  *trigger.Triggers
	emulators emulators
	functions []*function
	tasks     []*machines.Task
	secrets   map[string]string // by ARN
	// addresses holds, in turn, each URL that AWS would give and the rehearsal's own for it.
	addresses []string
	// outside is a proxy that refuses whatever is not for this machine.
	outside string

	stop    context.CancelFunc
	closers []func()
}

// Start deploys the assembly. It fails where CloudFormation or a service would refuse it.
func Start(ctx context.Context, options Options) (*Rehearsal, error) {
	r := &Rehearsal{Options: options, Ledger: &ledger.Ledger{OnViolation: options.OnViolation}, secrets: map[string]string{}}
	ctx, r.stop = context.WithCancel(ctx)
	for _, step := range []func(context.Context) error{
		r.startEmulators, r.startServices, r.readFunctions, r.startAPIs, r.startPool, r.createTables, r.readCORS,
		r.createSecrets, r.startMachines, r.createTriggers, r.startFedora, r.connect,
	} {
		if err := step(ctx); err != nil {
			return nil, errors.Join(err, r.Close())
		}
	}
	r.triggers.Start()
	return r, nil
}

func (r *Rehearsal) onClose(closer func()) { r.closers = append(r.closers, closer) }

// Close stops everything. Its error lists all that would have failed on AWS.
func (r *Rehearsal) Close() error {
	violations := r.Ledger.Seal()
	r.stop()
	if r.Host != nil {
		r.Host.Close()
	}
	for _, closer := range slices.Backward(r.closers) {
		closer()
	}
	r.closers = nil
	if len(violations) > 0 {
		return fmt.Errorf("this would fail on AWS:\n  %s", strings.Join(violations, "\n  "))
	}
	return nil
}

func (r *Rehearsal) startServices(context.Context) (err error) {
	if r.policies, err = policy.Read(r.Assembly); err != nil {
		return err
	}
	r.Host = functionhost.New(r.Ledger, r.Log)
	r.proxy = proxy.New(proxy.Options{
		Ledger: r.Ledger, Policies: r.policies, S3: r.emulators.s3, Kumo: r.emulators.kumo, Secret: r.secret,
		Invoke: func(ctx context.Context, id string, event []byte) ([]byte, error) {
			f, err := r.deployed(id)
			if err != nil {
				return nil, r.Ledger.Violate("Lambda", err)
			}
			return r.Host.Invoke(ctx, f, event)
		},
		Changed:  func(bucket, key, event string) { r.triggers.Changed(bucket, key, event) },
		Starting: func(machine, name, input string) error { return r.Machines.Starting(machine, name, input) },
		Started:  func(machine, name, input string) { r.Machines.Started(machine, name, input) },
	})
	r.onClose(r.proxy.Close)
	r.fenceIn()
	return nil
}

func (r *Rehearsal) startMachines(ctx context.Context) (err error) {
	r.Machines, err = machines.New(ctx, r.Assembly, machines.Options{
		Client: r.emulators.stepFunctions(), Ledger: r.Ledger, Policies: r.policies, Host: r.Host, Log: r.Log,
		Function: r.deployed, Task: r.task,
		Ended: func(e machines.Execution) { r.triggers.Ended(e.MachineARN, e.ARN, e.Name, e.Status) },
	})
	if r.Machines != nil {
		r.onClose(r.Machines.Wait)
	}
	return err
}

func (r *Rehearsal) createTriggers(ctx context.Context) (err error) {
	r.triggers, err = trigger.New(ctx, r.Assembly, trigger.Options{
		Client: r.emulators.queues(), Ledger: r.Ledger, Policies: r.policies, Host: r.Host, Function: r.deployed,
		Speed: Speed, NoSchedules: r.NoSchedules,
	})
	r.onClose(r.triggers.Wait)
	return err
}
