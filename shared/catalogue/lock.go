package catalogue

import (
	"context"
	"fmt"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
)

// CheckGroupPath refuses a path that is not an Archival Group and could not become one, even
// once its missing containers are made. It returns the group's node, which may not exist.
func (c *Catalogue) CheckGroupPath(ctx context.Context, path string) (Node, error) {
	if err := names.CheckRepositoryPath(path); err != nil {
		return Node{}, err
	}
	node, rest, err := c.Nearest(ctx, path)
	switch {
	case err != nil:
		return Node{}, err
	case rest == "" && node.Kind == ocfl.KindGroup:
		return node, nil
	case rest != "" && node.Kind == ocfl.KindContainer:
		return Node{}, nil
	}
	return Node{}, inTheWay(path, &node)
}

func inTheWay(path string, n *Node) error {
	what := map[ocfl.Kind]string{
		ocfl.KindContainer: "is a container",
		ocfl.KindGroup:     "is an Archival Group",
		ocfl.KindTombstone: "was deleted, and its tombstone must be purged first",
	}[n.Kind]
	if n.Path == path {
		return fault.New(fault.Conflict, "%q already exists: it %s", path, what)
	}
	return fault.New(fault.Conflict, "%q cannot be made, because %q %s", path, n.Path, what)
}

// Lock returns the ops that give a job the lock of the group at a path, and the group's node.
// For a new group they reserve the path, and the node does not exist. Write them in a
// table.Transact. Another job's lock is a fault.Conflict.
func (c *Catalogue) Lock(ctx context.Context, path, job string) (Node, []table.Op, error) {
	row, err := c.Load(ctx, path)
	if err != nil {
		return Node{}, nil, err
	}
	var ops []table.Op
	switch node := &row.Value; {
	case !row.Exists() && path != "":
		if ops, err = c.requireParent(ctx, path); err != nil {
			return Node{}, nil, err
		}
		*node = Node{Path: path, Kind: ocfl.KindGroup}
	case node.Kind != ocfl.KindGroup && !node.Exists():
		return Node{}, nil, fault.New(fault.Conflict, "a container is being made at %q; if that was interrupted, make it again and delete it", path)
	case node.Kind != ocfl.KindGroup:
		return Node{}, nil, inTheWay(path, node)
	case node.Lock != "" && node.Lock != job:
		return Node{}, nil, fault.New(fault.Conflict, "%q is busy with job %s; try again when that has finished", path, node.Lock)
	}
	row.Value.Lock = job
	return row.Value, append(ops, row.Put()), nil
}

// Unlock returns the ops that free a job's lock with nothing changed: none, if the job does not hold it.
func (c *Catalogue) Unlock(ctx context.Context, path, job string) ([]table.Op, error) {
	row, err := c.Load(ctx, path)
	if err != nil || row.Value.Lock != job {
		return nil, err
	}
	if !row.Value.Exists() {
		return []table.Op{row.Delete()}, nil
	}
	row.Value.Lock = ""
	return []table.Op{row.Put()}, nil
}

// Publish returns the ops that make a committed version the group's head, and free the job's lock.
func (c *Catalogue) Publish(ctx context.Context, job string, node Node, version Version) ([]table.Op, error) {
	row, err := c.Load(ctx, node.Path)
	if err != nil {
		return nil, err
	}
	if row.Value.Lock != job {
		return nil, fmt.Errorf("job %s no longer holds the lock of %q", job, node.Path)
	}
	row.Value = node
	return []table.Op{row.Put(), table.Put(VersionKey(node.Path, version.Number), version, table.Always)}, nil
}

// requireParent returns the ops that make a write depend on a path's parent staying a container.
func (c *Catalogue) requireParent(ctx context.Context, path string) ([]table.Op, error) {
	parentPath := names.Parent(path)
	if parentPath == "" {
		return nil, nil
	}
	parent, err := c.settled(ctx, parentPath)
	if err != nil {
		return nil, err
	}
	if parent.Value.Exists() && parent.Value.Kind == ocfl.KindContainer {
		return []table.Op{parent.Check()}, nil
	}
	nearest, _, err := c.Nearest(ctx, parentPath)
	if err != nil {
		return nil, err
	}
	if nearest.Kind != ocfl.KindContainer {
		return nil, inTheWay(path, &nearest)
	}
	return nil, fault.New(fault.Conflict, "%q cannot be made, because the container %q does not exist; make it first", path, parentPath)
}
