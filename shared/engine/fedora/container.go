package fedora

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"syscall"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/ocfl/fcrepo"
)

// CreateContainer implements engine.Containers.
func (e *Engine) CreateContainer(ctx context.Context, container engine.Container) (string, error) {
	id, head, err := e.openContainer(ctx, container.Path)
	switch {
	case err != nil:
		return "", err
	case head != nil && head.root.Deleted:
		return "", fault.New(fault.Conflict, "%q has a tombstone; purge it first", container.Path)
	case head != nil:
		return head.Path, e.requireIndexed(ctx, id)
	}
	if err := e.requireNoGroup(ctx, id, container.Path); err != nil {
		return "", err
	}
	// Only this call runs with the right to write beside Fedora's objects. A root that is mounted read-only goes without.
	if err := ocfl.WriteRecovery(ctx, e.options.Blobs, e.options.Root); err != nil && !errors.Is(err, blob.ErrDenied) && !errors.Is(err, syscall.EROFS) {
		return "", err
	}
	literals := objectLiterals(container.Path, container.Name, container.Agent)
	literals[fcrepo.CreatedBy], literals[fcrepo.Note] = container.Agent, container.Note
	put := putContainer(id, "", literals)
	put.header.Set("If-None-Match", "*")
	if _, err := e.call(ctx, put, http.StatusPreconditionFailed); err != nil {
		return "", err
	}
	if head, err = e.head(ctx, id); err == nil && head == nil {
		err = fault.New(fault.Upstream, "Fedora has made %q, but the storage root %s does not show it; check that it is the one that Fedora writes", container.Path, e.options.Root)
	}
	return ocfl.ObjectPath(id), err
}

// DeleteContainer implements engine.Containers. It makes two versions: Fedora's tombstone
// holds no triples, so the one before it names the agent.
func (e *Engine) DeleteContainer(ctx context.Context, container engine.Container) error {
	id, head, err := e.openContainer(ctx, container.Path)
	switch {
	case err != nil:
		return err
	case head == nil:
		return fault.New(fault.NotFound, "the storage root has no container %q", container.Path)
	case head.root.Deleted:
		return nil
	}
	if err := e.requireIndexed(ctx, id); err != nil {
		return err
	}
	if err := e.requireEmpty(ctx, id, container.Path); err != nil {
		return err
	}
	if _, err := e.call(ctx, patch(id, "", fcrepo.Literals{fcrepo.DeletedBy: container.Agent, fcrepo.TombstoneNote: container.Note})); err != nil {
		return err
	}
	_, err = e.call(ctx, request{method: http.MethodDelete, id: id}, http.StatusGone)
	return err
}

// openContainer returns a container's id, and its latest version or nil. It refuses an Archival Group, even a deleted one.
func (e *Engine) openContainer(ctx context.Context, path string) (string, *version, error) {
	if err := names.CheckRepositoryPath(path); err != nil {
		return "", nil, err
	}
	id, err := e.objectID(ctx, path)
	if err != nil {
		return "", nil, err
	}
	head, err := e.head(ctx, id)
	if err == nil && head != nil && (head.root.Group || head.root.Model == fcrepo.Binary) {
		err = fault.New(fault.Conflict, "%q is an Archival Group or a binary in the storage root, not a container", path)
	}
	return id, head, err
}

// requireIndexed mends the index if Fedora stopped after it wrote an object.
func (e *Engine) requireIndexed(ctx context.Context, id string) error {
	got, err := e.call(ctx, request{method: http.MethodHead, id: id}, http.StatusNotFound, http.StatusGone)
	if err != nil || got.status != http.StatusNotFound {
		return err
	}
	return e.reindex(ctx, id)
}

// requireEmpty asks Fedora itself. Its DELETE takes all that lies below, and the catalogue does
// not know what other clients have made.
func (e *Engine) requireEmpty(ctx context.Context, id, path string) error {
	got, err := e.call(ctx, request{method: http.MethodGet, id: id, header: http.Header{"Accept": {"application/n-triples"}, "Limit": {"1"}}},
		http.StatusNotFound, http.StatusGone)
	if err != nil || !got.ok() {
		return err
	}
	if got.isGroup() || len(got.text) == maxReply {
		return fault.New(fault.Conflict, "%q cannot be removed: Fedora does not show it as an empty container", path)
	}
	for line := range strings.Lines(got.text) {
		if terms := strings.Fields(line); len(terms) > 2 && terms[1] == "<http://www.w3.org/ns/ldp#contains>" {
			return fault.New(fault.Conflict, "%q cannot be removed: Fedora has %s below it; run `muniment rebuild` to see it", path, terms[2])
		}
	}
	return nil
}
