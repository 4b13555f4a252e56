// Package native is the engine that writes OCFL itself, to a folder or to S3.
//
// A version is built in a work folder, sealed with its own inventory, and committed by one
// conditional write of the root inventory. Where folders can be renamed, the work folder is
// outside the storage root, so the object stays valid while files arrive.
package native

import (
	"context"
	"errors"
	"fmt"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/cache"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// Engine implements engine.Engine.
type Engine struct {
	blobs   blob.Store
	root    blob.URI
	staging blob.URI
	// parsed keeps the inventories of jobs in progress, each of which opens its base at every stage.
	parsed *cache.Cache
}

const parsedSize = 8 << 20

var _ engine.Engine = (*Engine)(nil)

// New returns an engine for a storage root. Staging is a folder that can be renamed into the
// root, or the zero URI to build versions in place.
func New(blobs blob.Store, root, staging blob.URI) *Engine {
	return &Engine{blobs: blobs, root: root, staging: staging, parsed: cache.New(parsedSize)}
}

// Limits implements engine.Engine.
func (e *Engine) Limits() engine.Limits { return engine.Limits{Parts: workflow.MaxParts} }

// draft is a version on its way into an object.
type draft struct {
	*Engine
	path, objectPath string
	number           int
	// object is the object's root, final the version's folder in it, and work where the version is built.
	object, final, work blob.URI
}

func (e *Engine) draft(path string, number int, key string) draft {
	d := draft{Engine: e, path: path, objectPath: ocfl.ObjectPath(ocfl.ObjectID(path)), number: number}
	d.object = e.root.Join(d.objectPath)
	d.final = d.object.Join(ocfl.VersionName(number))
	if d.work = d.final; !e.staging.IsZero() {
		d.work = e.staging.Join(key)
	}
	return d
}

func (e *Engine) draftOf(plan *engine.Plan) draft { return e.draft(plan.Group, plan.Base+1, plan.Job) }

// open returns the object at a repository path, or nil if there is none.
func (e *Engine) open(ctx context.Context, path string) (*ocfl.Object, error) {
	object, err := ocfl.Reader{Blobs: e.blobs, Root: e.root, Parsed: e.parsed}.Open(ctx, ocfl.ObjectPath(ocfl.ObjectID(path)))
	if errors.Is(err, blob.ErrNotFound) {
		return nil, nil
	}
	return object, err
}

// openBase returns the object that a plan builds on, or nil for a new group.
func (e *Engine) openBase(ctx context.Context, plan *engine.Plan) (*ocfl.Object, error) {
	object, err := e.open(ctx, plan.Group)
	if err != nil {
		return nil, err
	}
	return object, checkBase(object, plan)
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

// Begin implements engine.Engine. It writes nothing. It proves that the version's place is
// empty, which is what entitles Rollback to clear it.
func (e *Engine) Begin(ctx context.Context, plan *engine.Plan) (string, error) {
	object, err := e.openBase(ctx, plan)
	if err != nil {
		return "", err
	}
	d := e.draftOf(plan)
	place := d.final
	if object == nil {
		place = d.object
	} else if state, err := object.State(plan.Base); err != nil {
		return "", object.Damaged("%w", err)
	} else if _, ok := state[ocfl.DescriptionPath]; !ok {
		return "", fault.New(fault.Conflict, "%q was written by Fedora; the native engine can read it, but only Fedora can add a version", plan.Group)
	} else if description, err := object.Description(ctx, state); err != nil {
		return "", err
	} else if description.Kind != ocfl.KindGroup {
		return "", fault.New(fault.Conflict, "%q is not an Archival Group in the storage root; run `muniment rebuild`", plan.Group)
	}
	return plan.Job, d.requireEmpty(ctx, place)
}

func (d draft) requireEmpty(ctx context.Context, place blob.URI) error {
	for info, err := range d.blobs.List(ctx, place, blob.ListOptions{}) {
		if err != nil {
			return err
		}
		if info.Kind != blob.KindFolder {
			return fault.New(fault.Conflict, "%q cannot be written: %s is there, but no inventory names it; run `muniment verify`", d.path, info.URI)
		}
	}
	return nil
}

// Rollback implements engine.Engine.
func (e *Engine) Rollback(ctx context.Context, tx string, plan *engine.Plan) (string, error) {
	if tx == "" {
		return "", nil
	}
	d := e.draftOf(plan)
	object, err := e.open(ctx, plan.Group)
	if err != nil {
		return "", err
	}
	if committed(object, plan) {
		return d.objectPath, d.finish(ctx, object)
	}
	if d.work != d.final {
		if err := e.blobs.DeleteAll(ctx, d.work); err != nil {
			return "", fmt.Errorf("rolling back: %w", err)
		}
	}
	switch {
	case object != nil && object.HeadNumber() >= d.number:
		return "", nil // Another writer has made that version: it is not ours to remove.
	case plan.Base > 0:
		err = e.blobs.DeleteAll(ctx, d.final)
	case e.root.Scheme == blob.SchemeFile:
		err = e.blobs.Erase(ctx, d.object) // A storage root may hold no empty folder.
	default:
		err = e.blobs.DeleteAll(ctx, d.object)
	}
	if err != nil {
		return "", fmt.Errorf("rolling back: %w", err)
	}
	return "", nil
}

// PurgeGroup implements engine.Engine. It reads nothing first, so a damaged or half-purged object can be purged.
func (e *Engine) PurgeGroup(ctx context.Context, path string) error {
	return e.blobs.Erase(ctx, e.root.Join(ocfl.ObjectPath(ocfl.ObjectID(path))))
}
