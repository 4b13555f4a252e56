package rebuild

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
)

// longObject is the work, in files times versions, past which one invocation might not get through an object.
const longObject = 500_000

var errTooLong = errors.New("the object is too large to read before the deadline")

// read catalogues one object.
func (s *scanner) read(ctx context.Context, objectPath string) error {
	object, err := s.open(ctx, objectPath)
	if err != nil {
		return err
	}
	if s.bounded && len(object.Manifest)*object.HeadNumber() > longObject {
		return errTooLong
	}
	head, versions, err := s.readVersions(ctx, object)
	if err != nil || head.Path == "" {
		return err
	}
	if err := names.CheckRepositoryPath(head.Path); err != nil {
		return err
	}
	if err := s.implyParents(ctx, head); err != nil {
		return err
	}
	if current, err := s.place(ctx, object, head, versions); err != nil || !current {
		return err
	}
	entries, err := s.restoreHistory(ctx, head, versions)
	if err == nil {
		s.found(head.Kind, entries)
	}
	return err
}

// open falls back on the last version's inventory, so that the object is catalogued and can then be repaired.
func (s *scanner) open(ctx context.Context, objectPath string) (*ocfl.Object, error) {
	unusable := func(err error) bool { return errors.Is(err, blob.ErrNotFound) || fault.Is(err, fault.Damaged) }
	object, err := s.cat.Reader().Open(ctx, objectPath)
	if !unusable(err) {
		return object, err
	}
	object, err = s.cat.Reader().OpenLastVersion(ctx, objectPath)
	if unusable(err) {
		return nil, fault.New(fault.Damaged, "it has no inventory that can be read; unless it is an import that never finished, copy the object back from a replica and rebuild again")
	}
	if err == nil {
		s.problem(objectPath, fmt.Sprintf("the root inventory of %s is missing or damaged, so that of %s was used; run `muniment verify --repair`", object.ID, object.Head))
	}
	return object, err
}

// readVersions returns the object's head and, for a group, every version, whose trees it saves.
func (s *scanner) readVersions(ctx context.Context, object *ocfl.Object) (head *ocfl.Tree, versions []catalogue.Version, err error) {
	for number := 1; number <= object.HeadNumber(); number++ {
		tree, err := object.Tree(ctx, number, head)
		if err != nil {
			return nil, nil, fmt.Errorf("%s: %w", object.ID, err)
		}
		if tree.Kind == ocfl.KindGroup {
			if err := s.cat.SaveTree(ctx, tree); err != nil {
				return nil, nil, err
			}
		}
		head, versions = tree, append(versions, catalogue.VersionOf(tree, head))
	}
	if head.Kind != ocfl.KindGroup {
		versions = nil
	}
	return head, versions, nil
}

// place writes the object's node, unless a job or a request has changed the object, or is changing it: that
// keeps the catalogue itself.
func (s *scanner) place(ctx context.Context, object *ocfl.Object, head *ocfl.Tree, versions []catalogue.Version) (current bool, err error) {
	node := catalogue.NodeOf(head, object.Path)
	err = table.Transact(ctx, s.host.Table, func() ([]table.Op, error) {
		current = false
		row, err := s.cat.Load(ctx, node.Path)
		known := &row.Value
		if err != nil || known.Lock != "" && (known.LockUntil.IsZero() || known.LockUntil.After(host.Now())) {
			return nil, err
		}
		// Looked at after the node, the inventory is either still the one that was read or the node is newer.
		if same, err := s.unchanged(ctx, object); err != nil || !same {
			return nil, err
		}
		switch {
		case known.ObjectPath != "" && known.ObjectPath != node.ObjectPath:
			return nil, fault.New(fault.Conflict, "it claims the path %q, which is catalogued as the object at %s", node.Path, known.ObjectPath)
		case known.ObjectPath != "" && known.Modified.Time.After(node.Modified.Time):
			return nil, fault.New(fault.Damaged, "the catalogue knows of a later version of %q than the storage root has, and keeps it; run `muniment verify --repair`", node.Path)
		}
		current, row.Value = true, node
		return []table.Op{row.Put()}, s.cat.SaveVersions(ctx, node.Path, versions)
	})
	return current, err
}

func (s *scanner) unchanged(ctx context.Context, object *ocfl.Object) (bool, error) {
	if object.ETag == "" {
		return true, nil
	}
	info, err := s.host.Blobs.Stat(ctx, object.URI.Join(ocfl.InventoryName))
	if errors.Is(err, blob.ErrNotFound) {
		return false, nil
	}
	return info.ETag == object.ETag, err
}

// implyParents makes an object reachable. A parent that has an object of its own is replaced when that is read.
func (s *scanner) implyParents(ctx context.Context, head *ocfl.Tree) error {
	parent := ""
	for name := range strings.SplitSeq(names.Parent(head.Path), "/") {
		parent = names.Join(parent, name)
		err := table.Transact(ctx, s.host.Table, func() ([]table.Op, error) {
			row, err := s.cat.Load(ctx, parent)
			if err != nil || row.Exists() || parent == "" {
				return nil, err
			}
			row.Value = catalogue.Node{Path: parent, Kind: ocfl.KindContainer, Name: name, Implied: true}
			return []table.Op{row.Put()}, nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
