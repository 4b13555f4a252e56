// Package catalogue indexes the storage root: which containers and Archival Groups
// there are, their versions, and who holds each one's lock. All but the locks can be
// rebuilt from OCFL.
package catalogue

import (
	"context"
	"iter"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
)

// What the package's functions need.
var (
	// NodeNeeds covers reading nodes and version lists.
	NodeNeeds = need.Table(table.Catalogue, need.Read)
	// ReadNeeds also covers reading trees and content.
	ReadNeeds = need.Of(NodeNeeds, need.State(stateFolder, need.Read), need.OCFL(need.Read))
	// LockNeeds covers taking and freeing a group's lock.
	LockNeeds = need.Of(need.Table(table.Catalogue, need.Write), need.OCFL(need.Read))
	// WriteNeeds covers recording a version.
	WriteNeeds = need.Of(LockNeeds, need.State(stateFolder, need.Write))
)

// Catalogue reads and writes the catalogue.
type Catalogue struct{ host *host.Host }

// New returns a host's catalogue.
func New(h *host.Host) *Catalogue { return &Catalogue{h} }

// Node is a container, an Archival Group or a tombstone. The repository's root is a
// container with the path "", and is not stored.
type Node struct {
	Path     string     `json:"path"`
	Kind     ocfl.Kind  `json:"kind"`
	Name     string     `json:"name"`
	Created  ocfl.Stamp `json:"created"`
	Modified ocfl.Stamp `json:"modified"`
	// ObjectPath is below the storage root. Until it is set, the node only reserves its path.
	ObjectPath string `json:"objectPath,omitempty"`
	// Implied marks a container with no object: an adopted storage root had only things below it.
	Implied bool `json:"implied,omitempty"`
	// Head is the number of a group's latest version.
	Head int `json:"head,omitempty"`
	// Lock names whoever is changing the node: for a group, a job.
	Lock string `json:"lock,omitempty"`
	// LockUntil is when a request's lock on a container lapses. A job's lock never does.
	LockUntil time.Time `json:"lockUntil,omitzero"`
}

// Row is a node as it was read, for a conditional write.
type Row = table.Row[Node]

// Exists reports whether there is something at the node's path, if only a tombstone.
func (n *Node) Exists() bool { return n.ObjectPath != "" || n.Implied || n.Kind != "" && n.Path == "" }

// NodeOf returns the node for an object whose head version is tree.
func NodeOf(tree *ocfl.Tree, objectPath string) Node {
	n := Node{Path: tree.Path, Kind: tree.Kind, Name: tree.Name, Created: tree.Created, Modified: tree.Modified, ObjectPath: objectPath}
	if tree.Kind == ocfl.KindGroup {
		n.Head = tree.Version
	}
	return n
}

// NodeKey returns where a node is kept: with its siblings, so that one query lists a container.
func NodeKey(path string) table.Key {
	parent, name := names.Split(path)
	return table.Key{Table: table.Catalogue, Partition: childrenPartition(parent), Sort: name}
}

func childrenPartition(parent string) string { return "in:" + parent }

// Load reads the node at exactly this path. Where there is nothing, the node does not exist.
func (c *Catalogue) Load(ctx context.Context, path string) (Row, error) {
	if path == "" {
		return Row{Value: Node{Kind: ocfl.KindContainer}}, nil
	}
	return table.Load[Node](ctx, c.host.Table, NodeKey(path))
}

// Nearest returns the deepest node that exists at or above a path, and the rest of the path.
func (c *Catalogue) Nearest(ctx context.Context, path string) (node Node, rest string, err error) {
	if row, err := c.Load(ctx, path); err != nil || row.Value.Exists() {
		return row.Value, "", err
	}
	node, rest = Node{Kind: ocfl.KindContainer}, path
	for node.Kind == ocfl.KindContainer {
		name, below, more := strings.Cut(rest, "/")
		if !more {
			break // That is the path itself, which is not there.
		}
		row, err := c.Load(ctx, names.Join(node.Path, name))
		if err != nil {
			return Node{}, "", err
		}
		if !row.Value.Exists() {
			break
		}
		node, rest = row.Value, below
	}
	return node, rest, nil
}

// Find returns the container or group at a path, or the group that the path lies in and
// the rest of the path. Otherwise it is a fault.NotFound, or a fault.Gone for a tombstone.
func (c *Catalogue) Find(ctx context.Context, path string) (node Node, inside string, err error) {
	node, inside, err = c.Nearest(ctx, path)
	switch {
	case err != nil:
		return Node{}, "", err
	case node.Kind == ocfl.KindTombstone:
		return Node{}, "", gone(&node)
	case node.Kind == ocfl.KindContainer && inside != "":
		return Node{}, "", fault.New(fault.NotFound, "there is nothing at %q in the repository", path)
	}
	return node, inside, nil
}

func gone(n *Node) error {
	return fault.New(fault.Gone, "%q was deleted on %s", n.Path, n.Modified.Time.Format(time.DateOnly))
}

// Children yields a container's containers and groups, in the order of their paths.
func (c *Catalogue) Children(ctx context.Context, path string) iter.Seq2[Node, error] {
	return func(yield func(Node, error) bool) {
		for row, err := range c.childRows(ctx, path) {
			if (err != nil || row.Value.Exists() && row.Value.Kind != ocfl.KindTombstone) && !yield(row.Value, err) {
				return
			}
		}
	}
}

// childRows includes tombstones and reservations.
func (c *Catalogue) childRows(ctx context.Context, path string) iter.Seq2[Row, error] {
	return table.Rows[Node](ctx, c.host.Table, table.Query{Table: table.Catalogue, Partition: childrenPartition(path)})
}

// Reader returns the reader for the storage root.
func (c *Catalogue) Reader() ocfl.Reader { return ocfl.Reader{Blobs: c.host.Blobs, Root: c.host.Root} }
