package repository

import (
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/route"
)

// resource is what a repository path names at one version: a container, a group, or a folder or file in a group.
type resource struct {
	node catalogue.Node
	// group is nil for a container. Tree is set once it has been read.
	group  *catalogue.Group
	tree   *ocfl.Tree
	folder *ocfl.Entry
	file   *ocfl.File
}

// find returns the resource that was asked for. A confined caller may also see the containers above its own.
func find(c *route.Call) (*resource, error) {
	path, err := c.Path()
	if err != nil {
		return nil, err
	}
	if !c.Principal.Sees(path) {
		return nil, c.Principal.RequirePath(path)
	}
	cat, version := catalogue.New(c.Host), c.Query("version")
	node, inside, err := cat.Find(c.Context(), path)
	if err != nil {
		return nil, err
	}
	r := &resource{node: node}
	if node.Kind == ocfl.KindContainer {
		_, err := catalogue.ChooseVersion(path, []catalogue.Version{{Number: 1, Stamp: node.Created}}, version)
		return r, err
	}
	if err := c.Principal.RequirePath(node.Path); err != nil {
		return nil, err
	}
	if r.group, err = cat.GroupOf(c.Context(), node, version); err != nil || inside == "" {
		return r, err
	}
	if err := r.readTree(c); err != nil {
		return nil, err
	}
	r.file, _ = r.tree.File(inside)
	if r.folder, _ = r.tree.Folder(inside); r.folder == nil && r.file == nil {
		return nil, fault.New(fault.NotFound, "v%d of %q has nothing at %q", r.group.Version.Number, node.Path, inside)
	}
	return r, nil
}

func (r *resource) readTree(c *route.Call) (err error) {
	if r.tree == nil {
		r.tree, err = catalogue.New(c.Host).Tree(c.Context(), r.group)
	}
	return err
}

// kind returns one of model's types.
func (r *resource) kind() string {
	switch {
	case r.file != nil:
		return model.TypeBinary
	case r.folder != nil:
		return model.TypeContainer
	case r.node.Path == "":
		return model.TypeRepositoryRoot
	}
	return string(r.node.Kind)
}

// findGroup returns the Archival Group that was asked for, at a version.
func findGroup(c *route.Call, version string) (*catalogue.Group, error) {
	path, err := c.ReachedPath()
	if err != nil {
		return nil, err
	}
	return catalogue.New(c.Host).Group(c.Context(), path, version)
}
