// Package local is the host for one process: it keeps everything in a data directory,
// and runs the routes, workflows, tasks and listeners of a list of units.
package local

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/folder"
	"github.com/muniment-archive/muniment/shared/blob/mux"
	"github.com/muniment-archive/muniment/shared/cache"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/engine/native"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/table/bolt"
	"github.com/muniment-archive/muniment/shared/unit"
	"github.com/muniment-archive/muniment/shared/workflow"
	"github.com/muniment-archive/muniment/shared/workflow/runner"
)

const cacheSize = 64 << 20

// ErrInUse means that another process has the data directory open.
var ErrInUse = errors.New("another muniment process is using it")

// Options adjust a Host. Only Dir is needed.
type Options struct {
	Dir   string
	Units []unit.Unit
	// Settings are the operator's. Working, State and Private are filled in, and Root unless it is set.
	Settings host.Settings
	Log      *slog.Logger
	// Getenv supplies the secrets. Nil means os.Getenv.
	Getenv func(string) string
	// NoAuth takes every caller for an administrator.
	NoAuth bool
	// ShortLived is for a client command's own server: only tasks that settle are run.
	ShortLived bool

	// Engine, if set, replaces the native engine.
	Engine func(blobs blob.Store, root blob.URI) (engine.Engine, error)
	// Remote serves the s3:// URIs outside the working bucket.
	Remote blob.Store
	// WrapBlobs and WrapTable come between the stores and all their users, to inject faults.
	WrapBlobs func(blob.Store) blob.Store
	WrapTable func(table.Store) table.Store
	// Undeclared, if set, enforces needs: a call that the running function did not
	// declare fails as it would on AWS, and is reported here.
	Undeclared func(error)
	// RetryInterval, WaitUnit and Slice are as in runner.Options, and Quiet is how long
	// listeners wait for more changes. Tests shorten them.
	RetryInterval, WaitUnit, Slice, Quiet time.Duration
}

// Host is an open data directory.
type Host struct {
	*host.Host
	Layout Layout
	Keys   Keys
	// Folders is the store behind the working bucket, for an S3 endpoint to share.
	Folders *folder.Store

	options   Options
	routes    []route.Route
	runner    *runner.Runner
	tasks     []*task
	listeners []*listener

	work    runner.Work
	ctx     context.Context
	stop    context.CancelFunc
	loops   sync.WaitGroup
	closers []func() error
}

// Open takes a data directory for this process, making it if need be. Nothing runs until Start.
func Open(ctx context.Context, options Options) (*Host, error) {
	layout, err := NewLayout(options.Dir)
	if err != nil {
		return nil, err
	}
	if options.Getenv == nil {
		options.Getenv = os.Getenv
	}
	options.RetryInterval = cmp.Or(options.RetryInterval, workflow.RetryInterval)
	options.Quiet = cmp.Or(options.Quiet, 250*time.Millisecond)
	h := &Host{Layout: layout, options: options}
	h.Host = &host.Host{Settings: options.Settings, Cache: cache.New(cacheSize), Log: cmp.Or(options.Log, slog.Default()), Secret: h.secret, Alert: h.alert}
	h.ctx, h.stop = context.WithCancel(context.Background())
	if err := h.open(ctx); err != nil {
		return nil, errors.Join(fmt.Errorf("opening the data directory %s: %w", layout.Dir, err), h.Close())
	}
	return h, nil
}

func (h *Host) open(ctx context.Context) error {
	if err := h.Layout.fill(&h.Settings); err != nil {
		return err
	}
	// The database's lock is the directory's, so it comes before anything is changed.
	db, err := bolt.Open(h.Layout.Database())
	if errors.Is(err, bolt.ErrLocked) {
		return ErrInUse
	} else if err != nil {
		return err
	}
	h.closers, h.Table = append(h.closers, db.Close), db
	if err := h.Layout.prepare(); err != nil {
		return err
	}
	if h.options.WrapTable != nil {
		h.Table = h.options.WrapTable(h.Table)
	}
	if err := h.openBlobs(); err != nil {
		return err
	}
	if err := h.openEngine(); err != nil {
		return err
	}
	if err := h.openAccess(ctx); err != nil {
		return err
	}
	h.load(h.options.Units)
	if h.options.Undeclared != nil {
		h.guard().enforce(h.Host)
	}
	return nil
}

func (h *Host) openBlobs() error {
	var roots []string
	for _, uri := range slices.Concat([]blob.URI{h.Root, h.State, blob.File(h.Layout.Staging())}, h.Allow, h.Replicas) {
		if uri.Scheme == blob.SchemeFile {
			roots = append(roots, uri.Path())
		}
	}
	store, err := folder.New(folder.Options{Roots: roots, Buckets: map[string]string{Bucket: h.Layout.Working()}, Temp: h.Layout.Temp()})
	if err != nil {
		return err
	}
	h.closers, h.Blobs, h.Folders = append(h.closers, store.Close), store, store
	if h.options.Remote != nil {
		h.Blobs = mux.New(store, h.options.Remote, Bucket)
	}
	if h.options.WrapBlobs != nil {
		h.Blobs = h.options.WrapBlobs(h.Blobs)
	}
	return nil
}

func (h *Host) openEngine() (err error) {
	if h.options.Engine != nil {
		h.Engine, err = h.options.Engine(h.Blobs, h.Root)
	} else {
		h.Engine = native.New(h.Blobs, h.Root, h.Layout.stagingFor(h.Root))
	}
	h.Containers = h.Engine
	return err
}

func (h *Host) load(units []unit.Unit) {
	var definitions []workflow.Definition
	for _, u := range units {
		h.routes = append(h.routes, u.Routes...)
		definitions = append(definitions, u.Workflows...)
		for _, t := range u.Tasks {
			if t.Settles || !h.options.ShortLived {
				h.tasks = append(h.tasks, &task{Task: t, wanted: newSignal(&h.work)})
			}
		}
		for _, l := range u.Listeners {
			h.listeners = append(h.listeners, &listener{Listener: l, wanted: newSignal(&h.work)})
		}
	}
	h.runner = runner.New(h.Host, definitions, runner.Options{
		RetryInterval: h.options.RetryInterval, WaitUnit: h.options.WaitUnit, Slice: h.options.Slice, Ended: h.workflowEnded, Work: &h.work,
	})
	h.Workflows = h.runner
}

// UseSigner sets the Signer. Call it before Start.
func (h *Host) UseSigner(signer blob.Signer) {
	if h.Signer = signer; h.options.Undeclared != nil {
		h.Signer = guardedSigner{signer, h.guard()}
	}
}

// Start resumes unfinished workflows, and sets the tasks and listeners going.
func (h *Host) Start(ctx context.Context) error {
	if err := h.runner.Resume(ctx); err != nil {
		return err
	}
	for _, t := range h.tasks {
		if !h.options.ShortLived {
			t.wanted.raise()
		}
		h.loops.Go(func() { h.repeat(t) })
	}
	for _, l := range h.listeners {
		h.loops.Go(func() { h.listen(l) })
	}
	if h.options.ShortLived {
		// Where only client commands are ever run, nothing else would close a dropped job.
		if err := workflow.Sweep(ctx, h.Host); err != nil {
			h.Log.WarnContext(ctx, "dropped jobs could not be closed", slog.String("error", err.Error()))
		}
	}
	return nil
}

// Serves reports whether any route belongs to an API.
func (h *Host) Serves(api route.API) bool {
	return slices.ContainsFunc(h.routes, func(r route.Route) bool { return r.API == api })
}

// Handler serves an API's routes.
func (h *Host) Handler(api route.API) http.Handler { return route.NewMux(h.Host, api, h.routes) }

// Idle waits until no workflow, task or listener has anything to do.
func (h *Host) Idle(ctx context.Context) error { return h.work.Idle(ctx) }

// Close stops all work, which goes on at the next Start, and releases the directory.
func (h *Host) Close() error {
	h.stop()
	if h.runner != nil {
		h.runner.Close()
	}
	h.loops.Wait()
	var errs []error
	for _, closer := range slices.Backward(h.closers) {
		errs = append(errs, closer())
	}
	h.closers = nil
	return errors.Join(errs...)
}

// SecretVariable returns the environment variable that holds a secret.
func SecretVariable(name string) string {
	return "MUNIMENT_" + strings.ToUpper(strings.ReplaceAll(name, "-", "_"))
}

func (h *Host) secret(_ context.Context, name string) (string, error) {
	return strings.TrimSpace(h.options.Getenv(SecretVariable(name))), nil
}

func (h *Host) alert(ctx context.Context, subject, detail string) error {
	h.Log.ErrorContext(ctx, "ALERT: "+subject, slog.String("detail", detail))
	key, err := h.secret(ctx, host.SecretWebhook)
	if err != nil {
		return err
	}
	return h.PostAlert(ctx, key, subject, detail)
}
