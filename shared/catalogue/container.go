package catalogue

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
)

// ContainerNeeds is what making and deleting containers needs.
var ContainerNeeds = need.Of(LockNeeds, need.Containers())

// A container is changed within one request: lock its node, call the engine, then copy into
// the node whatever the storage root now says. The lock lapses, in case the request dies, but
// only well after the engine call has been given up.
const (
	engineTimeout = 20 * time.Second
	containerLock = 30 * time.Second
	lockPoll      = 20 * time.Millisecond
)

// CreateContainer makes a container in an existing one. With no name it takes the last of its path.
func (c *Catalogue) CreateContainer(ctx context.Context, container engine.Container) (Node, error) {
	path := container.Path
	container.Name = cmp.Or(container.Name, names.Base(path))
	if path == "" {
		return Node{}, fault.New(fault.Conflict, "the repository's root already exists")
	}
	if err := cmp.Or(names.CheckRepositoryPath(path), names.CheckLabel(container.Name)); err != nil {
		return Node{}, err
	}
	held, err := c.hold(ctx, path, func(row *Row) ([]table.Op, error) {
		if row.Value.Exists() || row.Value.Kind == ocfl.KindGroup {
			return nil, inTheWay(path, &row.Value)
		}
		row.Value = Node{Path: path, Kind: ocfl.KindContainer}
		return c.requireParent(ctx, path)
	})
	if err != nil {
		return Node{}, err
	}
	return c.change(ctx, held, func(ctx context.Context) (string, error) {
		return c.host.Containers.CreateContainer(ctx, container)
	})
}

// DeleteContainer removes an empty container, leaving a tombstone unless it is to be purged.
// Purging also removes a tombstone.
func (c *Catalogue) DeleteContainer(ctx context.Context, path, agent string, purge bool) error {
	if path == "" {
		return fault.New(fault.Invalid, "the repository's root cannot be deleted")
	}
	held, err := c.hold(ctx, path, func(row *Row) ([]table.Op, error) {
		switch node := &row.Value; {
		case node.Kind == ocfl.KindTombstone && node.Lock != "":
			return nil, fault.New(fault.Conflict, "removal %s of %q is not finished", node.Lock, path)
		case node.Exists() && node.Kind == ocfl.KindContainer, node.Kind == ocfl.KindTombstone && purge:
			return nil, nil
		}
		if _, _, err := c.Find(ctx, path); err != nil {
			return nil, err
		}
		return nil, fault.New(fault.Invalid, "%q is an Archival Group or part of one; only containers above groups can be deleted this way", path)
	})
	if err != nil {
		return err
	}
	_, err = c.change(ctx, held, func(ctx context.Context) (string, error) {
		objectPath := held.Value.ObjectPath
		if err := c.requireEmpty(ctx, path, purge); err != nil {
			return objectPath, err
		}
		if purge {
			return objectPath, c.host.Containers.PurgeContainer(ctx, path)
		}
		if held.Value.Implied {
			var err error
			if objectPath, err = c.host.Containers.CreateContainer(ctx, engine.Container{Path: path, Name: held.Value.Name, Agent: agent}); err != nil {
				return "", err
			}
		}
		return objectPath, c.host.Containers.DeleteContainer(ctx, engine.Container{Path: path, Name: held.Value.Name, Agent: agent})
	})
	return err
}

// requireEmpty refuses a container that holds anything. Tombstones may stay below a tombstone,
// but not below nothing. Containers that were never finished are cleared away.
func (c *Catalogue) requireEmpty(ctx context.Context, path string, purge bool) error {
	for row, err := range c.childRows(ctx, path) {
		switch child := &row.Value; {
		case err != nil:
			return err
		case child.Kind == ocfl.KindTombstone && !purge:
		case child.Kind == ocfl.KindTombstone:
			return fault.New(fault.Invalid, "%q cannot be purged while it holds the tombstone of %q; purge that first", path, child.Path)
		case child.Kind == ocfl.KindContainer && !child.Exists() && host.Now().After(child.LockUntil):
			if err := c.host.Containers.PurgeContainer(ctx, child.Path); err != nil {
				return err
			}
			if err := c.host.Table.Write(ctx, row.Delete()); err != nil {
				return err
			}
		default:
			return fault.New(fault.Invalid, "%q cannot be deleted, because it is not empty: it holds %q", path, child.Path)
		}
	}
	return nil
}

// hold takes a container's lock, if admit agrees. The ops that admit returns are written too.
func (c *Catalogue) hold(ctx context.Context, path string, admit func(*Row) ([]table.Op, error)) (row Row, err error) {
	err = table.Transact(ctx, c.host.Table, func() ([]table.Op, error) {
		if row, err = c.settled(ctx, path); err != nil {
			return nil, err
		}
		ops, err := admit(&row)
		if err != nil {
			return nil, err
		}
		noted, err := c.noteChange(ctx, path)
		if err != nil {
			return nil, err
		}
		row.Value.Lock, row.Value.LockUntil = names.Mint(), host.Now().Add(containerLock)
		put := row.Put()
		row.Revision = put.Revision
		return append(append(ops, noted...), put), nil
	})
	return row, err
}

// change calls the engine under a held lock, and then frees it. A caller who goes away does not cut it short.
func (c *Catalogue) change(ctx context.Context, held Row, call func(context.Context) (objectPath string, err error)) (Node, error) {
	ctx = context.WithoutCancel(ctx)
	bounded, cancel := context.WithTimeout(ctx, engineTimeout)
	defer cancel()
	objectPath, err := call(bounded)
	if err == nil {
		held.Value.ObjectPath, held.Value.Implied = objectPath, false
	} else if !held.Value.Exists() {
		// Unless the engine refused, it may have written something: the path stays reserved for another try.
		release := held.Delete()
		if kind := fault.KindOf(err); kind != fault.Conflict && kind != fault.Invalid {
			held.Value.LockUntil = host.Now()
			release = held.Put()
		}
		return Node{}, errors.Join(err, c.host.Table.Write(ctx, release))
	}
	held, settleErr := c.settle(ctx, held)
	return held.Value, errors.Join(err, settleErr)
}

// settled loads a node once no request is changing it.
func (c *Catalogue) settled(ctx context.Context, path string) (Row, error) {
	for {
		row, err := c.Load(ctx, path)
		if err != nil || row.Value.LockUntil.IsZero() {
			return row, err
		}
		if host.Now().Before(row.Value.LockUntil) {
			select {
			case <-ctx.Done():
				return Row{}, ctx.Err()
			case <-time.After(lockPoll):
				continue
			}
		}
		if !row.Value.Exists() {
			return row, nil
		}
		if row, err = c.settle(ctx, row); !errors.Is(err, table.ErrConflict) {
			return row, err
		}
	}
}

// settle frees a container's lock, and makes its node say what the storage root does.
func (c *Catalogue) settle(ctx context.Context, row Row) (Row, error) {
	if row.Value.Implied {
		row.Value.Lock, row.Value.LockUntil = "", time.Time{}
		return c.rewrite(ctx, row)
	}
	object, err := c.Reader().Open(ctx, row.Value.ObjectPath)
	if errors.Is(err, blob.ErrNotFound) {
		return Row{Key: row.Key}, c.host.Table.Write(ctx, row.Delete())
	}
	var tree *ocfl.Tree
	if err == nil {
		tree, err = object.Tree(ctx, object.HeadNumber(), nil)
	}
	if err != nil {
		return Row{}, fmt.Errorf("reading back the container %q: %w", row.Value.Path, err)
	}
	row.Value = NodeOf(tree, object.Path)
	return c.rewrite(ctx, row)
}

func (c *Catalogue) rewrite(ctx context.Context, row Row) (Row, error) {
	put := row.Put()
	row.Revision = put.Revision
	return row, c.host.Table.Write(ctx, put)
}
