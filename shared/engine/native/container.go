package native

import (
	"context"
	"regexp"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// CreateContainer implements engine.Containers.
func (e *Engine) CreateContainer(ctx context.Context, container engine.Container) (string, error) {
	object, tree, err := e.openContainer(ctx, container.Path)
	d := e.containerDraft(container.Path, 1)
	switch {
	case err != nil:
		return "", err
	case object == nil:
		if err := d.requireNoGroup(ctx); err != nil {
			return "", err
		}
		return d.objectPath, d.describe(ctx, nil, ocfl.KindContainer, container, "Create the container")
	case tree.Kind == ocfl.KindTombstone:
		return "", fault.New(fault.Conflict, "%q has a tombstone; purge it first", container.Path)
	}
	return d.objectPath, d.finish(ctx, object)
}

// DeleteContainer implements engine.Containers. The tombstone is the object's next version.
func (e *Engine) DeleteContainer(ctx context.Context, container engine.Container) error {
	object, tree, err := e.openContainer(ctx, container.Path)
	if err != nil {
		return err
	}
	if object == nil {
		return fault.New(fault.NotFound, "the storage root has no container %q", container.Path)
	}
	d := e.containerDraft(container.Path, object.HeadNumber()+1)
	if tree.Kind == ocfl.KindTombstone {
		return d.finish(ctx, object)
	}
	if container.Name = tree.Name; container.Note == "" {
		container.Note = tree.Note
	}
	return d.describe(ctx, object, ocfl.KindTombstone, container, "Delete the container")
}

// PurgeContainer implements engine.Containers.
func (e *Engine) PurgeContainer(ctx context.Context, path string) error {
	object, _, err := e.openContainer(ctx, path)
	d := e.containerDraft(path, 1)
	if err == nil && object == nil {
		err = d.requireNoGroup(ctx)
	}
	if err != nil {
		return err
	}
	// The root inventory goes first, so that what an interruption leaves is no object, not a damaged one.
	if err := e.blobs.Delete(ctx, d.object.Join(ocfl.InventoryName)); err != nil {
		return err
	}
	return e.blobs.Erase(ctx, d.object)
}

func (e *Engine) containerDraft(path string, number int) draft {
	return e.draft(path, number, "container-"+ocfl.Digest([]byte(path)))
}

// openContainer returns the object at a path and its head, or nils. It refuses an Archival Group.
func (e *Engine) openContainer(ctx context.Context, path string) (*ocfl.Object, *ocfl.Tree, error) {
	object, err := e.open(ctx, path)
	if err != nil || object == nil {
		return nil, nil, err
	}
	tree, err := object.Tree(ctx, object.HeadNumber(), nil)
	if err == nil && tree.Kind == ocfl.KindGroup {
		err = fault.New(fault.Conflict, "%q is an Archival Group in the storage root, not a container", path)
	}
	return object, tree, err
}

// containerFiles matches all that a container's object holds.
var containerFiles = regexp.MustCompile(`^(0=ocfl_object_1\.1|(v\d+/)?inventory\.json(\.sha256)?|v\d+/content/\.muniment/version\.json)$`)

// requireNoGroup refuses a place that has no root inventory but holds users' files: a group that
// has lost its inventory, not a container that was half written.
func (d draft) requireNoGroup(ctx context.Context) error {
	for info, err := range d.blobs.List(ctx, d.object, blob.ListOptions{}) {
		if err != nil {
			return err
		}
		switch path, _ := d.object.Rel(info.URI); {
		case info.Kind == blob.KindFolder, containerFiles.MatchString(path):
		default:
			return fault.New(fault.Conflict, "%q cannot be used: %s is there, but no inventory names it; run `muniment verify`", d.path, info.URI)
		}
	}
	return nil
}

func (d draft) describe(ctx context.Context, base *ocfl.Object, kind ocfl.Kind, container engine.Container, message string) error {
	return d.commit(ctx, base, func() (*content, error) {
		if base != nil {
			state, err := base.State(base.HeadNumber())
			if _, ok := state[ocfl.DescriptionPath]; err == nil && !ok {
				return nil, fault.New(fault.Conflict, "%q was written by Fedora; the native engine can purge it, but only Fedora can leave its tombstone", d.path)
			}
		}
		return newContent(ocfl.DescriptionHeader{Kind: kind, Path: container.Path, Name: container.Name, Note: container.Note}, container.Agent, message), nil
	})
}
