package fedora

import (
	"context"
	"fmt"
	"net/http"
	"regexp"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// PurgeContainer implements engine.Containers.
func (e *Engine) PurgeContainer(ctx context.Context, path string) error {
	id, head, err := e.openContainer(ctx, path)
	if err == nil && head == nil {
		err = e.requireNoGroup(ctx, id, path)
	}
	if err != nil {
		return err
	}
	if err := e.requireEmpty(ctx, id, path); err != nil {
		return err
	}
	if _, err := e.call(ctx, request{method: http.MethodDelete, id: id}, http.StatusNotFound, http.StatusGone); err != nil {
		return err
	}
	return e.destroy(ctx, id, path)
}

// PurgeGroup implements engine.Engine.
func (e *Engine) PurgeGroup(ctx context.Context, path string) error {
	if err := names.CheckRepositoryPath(path); err != nil {
		return err
	}
	id, err := e.objectID(ctx, path)
	if err != nil {
		return err
	}
	got, err := e.call(ctx, request{method: http.MethodHead, id: id}, http.StatusNotFound, http.StatusGone)
	if err != nil {
		return err
	}
	isContainer := got.ok() && !got.isGroup()
	if got.status == http.StatusGone {
		head, err := e.head(ctx, id)
		if err != nil && !fault.Is(err, fault.Damaged) {
			return err
		}
		isContainer = err == nil && head != nil && !head.root.Group
	}
	if isContainer { // Fedora would destroy every group below it.
		return fault.New(fault.Conflict, "%q is not an Archival Group in Fedora, so it is not purged as one", path)
	}
	if got.ok() {
		if err := e.deleteGroup(ctx, id); err != nil {
			// Fedora deletes by adding a version, so it must be able to read the object.
			if head, damage := e.head(ctx, id); fault.Is(damage, fault.Damaged) || damage == nil && head == nil {
				return fault.New(fault.Damaged, "Fedora cannot delete %q, whose inventory or header is damaged; run `muniment verify --repair`, and purge it again: %s", path, err.Error())
			}
			return err
		}
	}
	return e.destroy(ctx, id, path)
}

// deleteGroup uses a transaction only because one can be kept alive while Fedora works through a large group.
func (e *Engine) deleteGroup(ctx context.Context, id string) error {
	tx, err := e.begin(ctx)
	if err != nil {
		return err
	}
	err = e.keepAlive(ctx, tx, func(ctx context.Context) error {
		_, err := e.call(ctx, request{method: http.MethodDelete, id: id, tx: tx}, http.StatusGone)
		return err
	})
	if err != nil {
		_, _ = e.end(ctx, http.MethodDelete, tx) // If this fails too, the transaction expires.
		return err
	}
	ending, err := e.end(ctx, http.MethodPut, tx)
	if err == nil && !ending.saysCommitted() {
		return fmt.Errorf("deleting %s: %s", id, ending)
	}
	return err
}

// destroy removes a tombstone, which makes Fedora delete the object. A versioned bucket
// would still keep its bytes, so they are erased as well.
func (e *Engine) destroy(ctx context.Context, id, path string) error {
	if _, err := e.call(ctx, request{method: http.MethodDelete, id: id + "/fcr:tombstone"}, http.StatusNotFound); err != nil {
		return err
	}
	if got, err := e.call(ctx, request{method: http.MethodHead, id: id}, http.StatusNotFound, http.StatusGone); err != nil {
		return err
	} else if got.status != http.StatusNotFound {
		return fmt.Errorf("%s is still there after its purge: %s", id, got)
	}
	ids := []string{id}
	// Once Fedora has purged another client's object, nothing shows a repeated call which id it had.
	if stored, ok := foreign(path); ok && ocfl.IDPrefix+stored != id && !escaped.MatchString(stored) {
		ids = append(ids, ocfl.IDPrefix+stored)
	}
	for _, id := range ids {
		if err := e.options.Blobs.Erase(ctx, e.options.Root.Join(ocfl.ObjectPath(id))); err != nil {
			return fmt.Errorf("erasing what Fedora left of %q: %w", path, err)
		}
	}
	return nil
}

// containerFiles matches all that a container's object holds.
var containerFiles = regexp.MustCompile(`^(0=ocfl_object_1\.\d|(v\d+/)?inventory\.json(\.sha\d+)?|v\d+/content/(\.fcrepo/fcr-root\.json|fcr-container\.nt))$`)

// requireNoGroup refuses a place that has no root inventory but holds users' files: a group that has lost its inventory.
func (e *Engine) requireNoGroup(ctx context.Context, id, path string) error {
	object := e.options.Root.Join(ocfl.ObjectPath(id))
	for info, err := range e.options.Blobs.List(ctx, object, blob.ListOptions{}) {
		if err != nil {
			return err
		}
		if rel, _ := object.Rel(info.URI); info.Kind != blob.KindFolder && !containerFiles.MatchString(rel) {
			return fault.New(fault.Conflict, "%q cannot be used: %s is there, but no inventory names it; run `muniment verify`", path, info.URI)
		}
	}
	return nil
}
