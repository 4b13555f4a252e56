package fedora

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/ocfl/fcrepo"
)

// Commit implements engine.Engine.
func (e *Engine) Commit(ctx context.Context, tx string, plan *engine.Plan) (string, error) {
	id, object, err := e.group(ctx, plan)
	if err != nil {
		return "", err
	}
	// With the head moved on, the transaction is either this plan's own commit or must never become one.
	method := http.MethodPut
	stale := checkBase(object, plan)
	if stale != nil {
		method = http.MethodDelete
	} else if len(plan.Ops) == 0 {
		if err := e.describeGroup(ctx, tx, id, plan); errors.Is(err, engine.ErrRestart) {
			method = http.MethodDelete // It may also be that an earlier call's commit is under way.
		} else if err != nil {
			return "", err
		}
	}
	ending, err := e.end(ctx, method, tx)
	if err != nil {
		return "", err
	}
	made, err := e.settle(ctx, id, plan, ending)
	switch {
	case err != nil:
		return "", err
	case made != nil:
		return made.Path, checkVersion(ctx, id, made, plan)
	case stale != nil:
		return "", stale
	case ending.saysCommitted():
		return "", fault.New(fault.Upstream, "Fedora has committed %q, but the storage root %s does not show this job's %s; check that it is the one that Fedora writes, and that fcrepo.autoversioning.enabled is true",
			plan.Group, e.options.Root, ocfl.VersionName(plan.Base+1))
	}
	return "", fmt.Errorf("%w: %s", engine.ErrRestart, ending)
}

// Rollback implements engine.Engine.
func (e *Engine) Rollback(ctx context.Context, tx string, plan *engine.Plan) (string, error) {
	if tx == "" {
		return "", nil
	}
	ending, err := e.end(ctx, http.MethodDelete, tx)
	if err != nil {
		return "", err
	}
	id, err := e.objectID(ctx, plan.Group)
	if err != nil {
		return "", err
	}
	made, err := e.settle(ctx, id, plan, ending)
	if err != nil || made == nil {
		return "", err
	}
	return made.Path, nil
}

// end commits or rolls back, and returns once the transaction is over, one way or the other.
// A commit goes on when its reply is lost, and either request waits for one that is under way.
// So asking again both finds out when it has finished and makes up for a request that never arrived.
func (e *Engine) end(ctx context.Context, method, tx string) (got *reply, err error) {
	for range 3 {
		got, err = e.call(ctx, about(method, tx), http.StatusNotFound, http.StatusGone, http.StatusConflict)
		if err == nil || fault.KindOf(err) != "" || ctx.Err() != nil {
			break
		}
	}
	return got, err
}

// saysCommitted reports whether the reply that ended a transaction vouches for its commit.
func (r *reply) saysCommitted() bool {
	return r.ok() && r.request.method == http.MethodPut || r.status == http.StatusGone && strings.Contains(r.text, "committed")
}

// settle looks in the storage root once a transaction is over. It returns the plan's version, or nil if it was not made.
func (e *Engine) settle(ctx context.Context, id string, plan *engine.Plan, ending *reply) (*version, error) {
	object, err := e.open(ctx, id)
	if err != nil || object == nil || object.HeadNumber() <= plan.Base {
		return nil, err
	}
	made, err := readVersion(ctx, object, plan.Base+1)
	if err != nil || made.root.Literals[fcrepo.Job] != plan.Job || made.root.Literals[fcrepo.Version] != strconv.Itoa(plan.Base+1) {
		return nil, err
	}
	if ending.saysCommitted() || object.HeadNumber() > plan.Base+1 {
		return made, nil
	}
	// Fedora writes the OCFL before its database, and may have stopped between the two.
	return made, e.reindex(ctx, id)
}

// reindex has Fedora read an object from the storage root, and makes sure that it then serves it.
func (e *Engine) reindex(ctx context.Context, id string) error {
	if _, err := e.call(ctx, request{method: http.MethodPost, id: id + "/fcr:reindex"}); err != nil {
		return fmt.Errorf("%s is in the storage root, but perhaps not in Fedora's index: %w", id, err)
	}
	_, err := e.call(ctx, request{method: http.MethodHead, id: id}, http.StatusGone)
	return err
}

// checkVersion compares a committed version's inventory with its plan.
func checkVersion(ctx context.Context, id string, made *version, plan *engine.Plan) error {
	l, err := baseLocator(ctx, id, made.Object, plan)
	if err != nil {
		return err
	}
	var wrong []fault.Item
	for _, op := range plan.Ops {
		m, err := l.locate(ctx, op.Path, onFolder(op))
		if err != nil {
			return err
		}
		logical := l.stored(m.id)
		if onFolder(op) {
			logical = fcrepo.TriplesPath(logical, true)
		}
		switch digest := made.state[logical]; {
		case deletes(op) && digest != "":
			wrong = append(wrong, fault.Item{Path: op.Path, Message: "it is still there"})
		case !deletes(op) && digest == "":
			wrong = append(wrong, fault.Item{Path: op.Path, Message: "it is missing"})
		case op.HasContent() && made.DigestAlgorithm == "sha256" && !strings.EqualFold(digest, op.Sum.SHA256):
			wrong = append(wrong, fault.Item{Path: op.Path, Message: "it has SHA-256 " + digest + ", not " + op.Sum.SHA256})
		}
	}
	if len(wrong) > 0 {
		return fault.New(fault.Upstream, "Fedora has committed %s of %q, but it is not what the job asked for; keep the files, and import them again",
			ocfl.VersionName(plan.Base+1), plan.Group).With(wrong...)
	}
	return nil
}
