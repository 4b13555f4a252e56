package fedora

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/ocfl/fcrepo"
)

const transactions = fcrepo.RootID + "/fcr:tx"

// about is a request about a transaction, as opposed to one within it.
func about(method, tx string) request { return request{method: method, id: transactions + "/" + tx} }

// Begin implements engine.Engine. It writes nothing, so a transaction whose token was never saved holds no lock.
func (e *Engine) Begin(ctx context.Context, plan *engine.Plan) (string, error) {
	l, err := e.locatorOf(ctx, plan)
	if err == nil && plan.Base == 0 {
		err = e.requireNoGroup(ctx, l.groupID, plan.Group)
	}
	if err != nil {
		return "", err
	}
	return e.begin(ctx)
}

func (e *Engine) begin(ctx context.Context) (string, error) {
	got, err := e.call(ctx, request{method: http.MethodPost, id: transactions})
	if err != nil {
		return "", err
	}
	// The bare id works behind any proxy; the URI only if Fedora sees the same host name each time.
	_, tx, _ := strings.Cut(got.header.Get("Location"), "/fcr:tx/")
	if tx == "" {
		return "", fault.New(fault.Upstream, "%s did not open a transaction; check that it is the base of Fedora's API", e.options.URL)
	}
	return names.Base(strings.TrimSuffix(tx, "/")), nil
}

// locatorOf opens the version that a plan builds on, which must be the head.
func (e *Engine) locatorOf(ctx context.Context, plan *engine.Plan) (*locator, error) {
	id, object, err := e.group(ctx, plan)
	if err != nil {
		return nil, err
	}
	if err := checkBase(object, plan); err != nil {
		return nil, err
	}
	return baseLocator(ctx, id, object, plan)
}

func baseLocator(ctx context.Context, id string, object *ocfl.Object, plan *engine.Plan) (*locator, error) {
	if plan.Base == 0 {
		return newLocator(id, nil), nil
	}
	base, err := readVersion(ctx, object, plan.Base)
	if err != nil {
		return nil, err
	}
	if !base.root.Group || base.root.Deleted {
		return nil, fault.New(fault.Conflict, "%q is not an Archival Group in the storage root; run `muniment rebuild`", plan.Group)
	}
	return newLocator(id, base), nil
}

// group returns the id of a plan's group, and its object if it has one.
func (e *Engine) group(ctx context.Context, plan *engine.Plan) (string, *ocfl.Object, error) {
	id, err := e.objectID(ctx, plan.Group)
	if err != nil {
		return "", nil, err
	}
	object, err := e.open(ctx, id)
	return id, object, err
}

func checkBase(object *ocfl.Object, plan *engine.Plan) error {
	head := 0
	if object != nil {
		head = object.HeadNumber()
	}
	if head != plan.Base {
		return fault.New(fault.Conflict, "the storage root has %d versions of %q, but the catalogue has %d; run `muniment verify`, then `muniment rebuild`", head, plan.Group, plan.Base)
	}
	return nil
}

// describeGroup makes the group if it is new, and records its name and the job. From then on the
// transaction holds Fedora's lock on the group.
func (e *Engine) describeGroup(ctx context.Context, tx, id string, plan *engine.Plan) error {
	literals := objectLiterals(plan.Group, plan.Name, plan.Agent)
	literals[fcrepo.Job], literals[fcrepo.Version] = plan.Job, strconv.Itoa(plan.Base+1)
	if literals[fcrepo.Begun] = ""; !plan.Begun.IsZero() {
		literals[fcrepo.Begun] = plan.Begun.UTC().Format(time.RFC3339Nano)
	}
	if plan.Base == 0 {
		literals[fcrepo.CreatedBy] = plan.Agent
		got, err := e.call(ctx, request{method: http.MethodHead, id: id, tx: tx}, http.StatusNotFound)
		if err != nil {
			return err
		}
		if !got.ok() {
			_, err := e.call(ctx, putContainer(id, tx, literals, fcrepo.ArchivalGroup))
			return err
		}
		// An earlier call has made it in this transaction, unless Fedora has it outside of one too.
		if got, err = e.call(ctx, request{method: http.MethodHead, id: id}, http.StatusNotFound); err != nil {
			return err
		} else if got.ok() {
			return fault.New(fault.Conflict, "Fedora already has %s, but the storage root %s does not; check that it is the one that Fedora writes", id, e.options.Root)
		}
	}
	_, err := e.call(ctx, patch(id, tx, literals))
	return err
}

func objectLiterals(path, name, agent string) fcrepo.Literals {
	return fcrepo.Literals{fcrepo.Format: strconv.Itoa(fcrepo.FormatVersion), fcrepo.Path: path, fcrepo.Title: name, fcrepo.ModifiedBy: agent}
}

func (e *Engine) renew(ctx context.Context, tx string) error {
	got, err := e.call(ctx, about(http.MethodPost, tx), http.StatusNotFound, http.StatusGone, http.StatusConflict)
	if err == nil && !got.ok() {
		return fmt.Errorf("%w: %s", engine.ErrRestart, got)
	}
	return err
}

// keepAlive renews a transaction at once, and then for as long as work runs: Fedora renews one
// only when a request starts. If the transaction is lost meanwhile, the work is cancelled.
func (e *Engine) keepAlive(ctx context.Context, tx string, work func(context.Context) error) error {
	if err := e.renew(ctx, tx); err != nil {
		return err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		ticker := time.NewTicker(e.options.KeepAlive)
		defer ticker.Stop()
		for {
			select {
			case <-ctx.Done():
				return
			case <-ticker.C:
			}
			// Any other failure is left to the next tick, which comes well within the timeout.
			bounded, done := context.WithTimeout(ctx, 30*time.Second)
			if err := e.renew(bounded, tx); errors.Is(err, engine.ErrRestart) {
				cancel(err)
			}
			done()
		}
	}()
	err := work(ctx)
	cancel(nil)
	<-stopped
	if cause := context.Cause(ctx); err != nil && errors.Is(cause, engine.ErrRestart) {
		return cause
	}
	return err
}
