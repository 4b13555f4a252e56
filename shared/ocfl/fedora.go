package ocfl

import (
	"cmp"
	"context"
	"encoding/json"
	"strconv"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl/fcrepo"
)

// fedoraTree reads a version that Fedora wrote. State maps its logical paths to the inventory's
// digests. Fedora has an object for the repository's root too: a container with the path "".
func (o *Object) fedoraTree(ctx context.Context, version int, state map[string]string, previous *Tree) (*Tree, error) {
	root, err := o.FedoraRoot(ctx, state)
	if err != nil {
		return nil, err
	}
	if root.Model == fcrepo.Binary {
		return nil, fault.New(fault.Unprocessable, "%s is a binary outside any Archival Group, which Muniment has no place for; move it into a group with Fedora", o.ID)
	}
	described := root
	if root.Deleted {
		if described, err = o.lastAlive(ctx, version, root); err != nil {
			return nil, err
		}
	}
	path := described.UserPath(strings.Trim(strings.TrimPrefix(o.ID, fcrepo.RootID), "/"))
	if path != "" {
		if err := names.CheckRepositoryPath(path); err != nil {
			return nil, fault.New(fault.Unprocessable, "%s cannot be read: %w", o.ID, err)
		}
	}
	first, _ := o.Version(1)
	this, _ := o.Version(version)
	tree := &Tree{
		Kind: KindContainer, Path: path, Name: described.Name(path), Note: described.Literals[fcrepo.Note], Version: version,
		Created: Stamp{first.Created.UTC(), described.Creator()}, Modified: Stamp{this.Created.UTC(), root.Modifier()},
		Folders: []Entry{}, Files: []File{},
	}
	switch {
	case root.Deleted:
		tree.Kind, tree.Note = KindTombstone, cmp.Or(described.Literals[fcrepo.TombstoneNote], tree.Note)
		tree.Modified.Agent = cmp.Or(described.Literals[fcrepo.DeletedBy], root.ModifiedBy)
	case root.Group:
		tree.Kind = KindGroup
		author, err := o.readMembers(ctx, tree, root, state, previous)
		if err != nil {
			return nil, err
		}
		if root.Literals[fcrepo.Version] == strconv.Itoa(version) {
			tree.Job = root.Literals[fcrepo.Job]
			if begun := root.Literals[fcrepo.Begun]; begun != "" {
				if tree.Begun, err = time.Parse(time.RFC3339Nano, begun); err != nil {
					return nil, o.Damaged("version %d does not say when its job began: %w", version, err)
				}
			}
		} else {
			tree.Modified.Agent = author
		}
	}
	return tree, nil
}

// lastAlive returns the root as it was before it was deleted.
func (o *Object) lastAlive(ctx context.Context, version int, root *fcrepo.Resource) (*fcrepo.Resource, error) {
	for ; root.Deleted && version > 1; version-- {
		state, err := o.State(version - 1)
		if err != nil {
			return nil, o.Damaged("%w", err)
		}
		if root, err = o.FedoraRoot(ctx, state); err != nil {
			return nil, err
		}
	}
	return root, nil
}

// FedoraRoot reads what Fedora holds about the object itself, in the version with the given state.
func (o *Object) FedoraRoot(ctx context.Context, state map[string]string) (*fcrepo.Resource, error) {
	if _, ok := state[fcrepo.RootHeader]; !ok {
		return nil, fault.New(fault.Conflict, "%s was not written by Fedora; it can be read, but only the engine that wrote it can change it", o.ID)
	}
	root, err := o.fedoraResource(ctx, state, fcrepo.RootHeader, fcrepo.RootTriples)
	if err != nil {
		return nil, err
	}
	if format, _ := strconv.Atoi(root.Literals[fcrepo.Format]); format > fcrepo.FormatVersion { // other clients' objects have none
		return nil, fault.New(fault.Conflict, "the OCFL object at %s has format %d, but this release reads up to %d: upgrade Muniment", o.Path, format, fcrepo.FormatVersion)
	}
	return root, nil
}

// FedoraMember reads what Fedora holds about a file or folder, by the path that Fedora has it under.
func (o *Object) FedoraMember(ctx context.Context, state map[string]string, stored string) (*fcrepo.Resource, error) {
	_, isFile := state[stored]
	return o.fedoraResource(ctx, state, fcrepo.HeaderPath(stored), fcrepo.TriplesPath(stored, !isFile))
}

func (o *Object) fedoraResource(ctx context.Context, state map[string]string, header, triples string) (*fcrepo.Resource, error) {
	data, err := o.Read(ctx, state[header])
	if err != nil {
		return nil, err
	}
	var r fcrepo.Resource
	if err := json.Unmarshal(data, &r.Header); err != nil {
		return nil, o.Damaged("%s is not a Fedora header: %w", header, err)
	}
	digest, ok := state[triples]
	if !ok {
		return &r, nil
	}
	if data, err = o.Read(ctx, digest); err != nil {
		return nil, err
	}
	if r.Literals, err = fcrepo.ParseLiterals(data, r.ID); err != nil {
		return nil, o.Damaged("in %s, %w", triples, err)
	}
	return &r, nil
}
