package catalogue

import (
	"context"
	"slices"
	"time"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
)

// Version is one version of a group.
type Version struct {
	Number int `json:"number"`
	ocfl.Stamp
	// Name is the group's name at this version, and Job the import job that made it.
	Name string `json:"name"`
	Job  string `json:"job,omitempty"`
	// Begun is when that job began.
	Begun time.Time `json:"begun,omitzero"`
	// Files and Bytes measure the whole version. The other counts are against the version before.
	Files   int   `json:"files"`
	Bytes   int64 `json:"bytes"`
	Added   int   `json:"added"`
	Changed int   `json:"changed"`
	Removed int   `json:"removed"`
	Renamed int   `json:"renamed"`
}

// VersionOf sums up a tree. Previous is nil for the first version.
func VersionOf(tree, previous *ocfl.Tree) Version {
	d := ocfl.Compare(previous, tree)
	return Version{
		Number: tree.Version, Stamp: tree.Modified, Name: tree.Name, Job: tree.Job, Begun: tree.Begun, Files: len(tree.Files), Bytes: tree.Bytes(),
		Added: len(d.Added), Changed: len(d.Changed), Removed: len(d.Removed), Renamed: len(d.Renamed),
	}
}

// VersionKey returns where a group's version is kept.
func VersionKey(path string, number int) table.Key {
	return table.Key{Table: table.Catalogue, Partition: "versions:" + path, Sort: table.Number(number)}
}

// Group is an Archival Group at one version.
type Group struct {
	Node
	// Version is the one chosen, and Versions all of them, oldest first.
	Version  Version
	Versions []Version
	// Object is the OCFL object's root.
	Object blob.URI
}

// Origin returns where a file's bytes are.
func (g *Group) Origin(file *ocfl.File) blob.URI { return g.Object.Join(file.ContentPath) }

// Group returns the Archival Group at a path. Version is "vN", a Memento timestamp, or "" for the head.
func (c *Catalogue) Group(ctx context.Context, path, version string) (*Group, error) {
	node, inside, err := c.Find(ctx, path)
	if err != nil {
		return nil, err
	}
	if node.Kind != ocfl.KindGroup || inside != "" {
		return nil, fault.New(fault.NotFound, "%q is not an Archival Group", path)
	}
	return c.GroupOf(ctx, node, version)
}

// GroupOf is Group for a node that has been found.
func (c *Catalogue) GroupOf(ctx context.Context, node Node, version string) (*Group, error) {
	// A version published since the node was read is left out, so that the two agree.
	last := VersionKey(node.Path, node.Head)
	versions, err := table.Values[Version](ctx, c.host.Table, table.Query{Table: last.Table, Partition: last.Partition, To: last.Sort})
	if err != nil {
		return nil, err
	}
	if len(versions) != node.Head {
		return nil, fault.New(fault.Conflict, "the catalogue has %d of the %d versions of %q; if it is not being removed, run `muniment rebuild`", len(versions), node.Head, node.Path)
	}
	g := &Group{Node: node, Versions: versions, Object: c.host.Root.Join(node.ObjectPath)}
	return g.At(version)
}

// At returns the group at another version.
func (g *Group) At(version string) (*Group, error) {
	chosen, err := ChooseVersion(g.Path, g.Versions, version)
	if err != nil {
		return nil, err
	}
	other := *g
	other.Version = chosen
	return &other, nil
}

// ChooseVersion picks "vN", the last version made by the end of a Memento timestamp's second, or for "" the head.
func ChooseVersion(path string, versions []Version, version string) (Version, error) {
	number := len(versions)
	if version != "" {
		if moment, err := time.Parse(model.MementoLayout, version); err == nil {
			end := moment.Add(time.Second)
			if later := slices.IndexFunc(versions, func(v Version) bool { return !v.Time.Before(end) }); later >= 0 {
				number = later
			}
		} else if number = ocfl.VersionNumber(version); number == 0 {
			return Version{}, fault.New(fault.Invalid, "%.50q is not a version; write it as v2, or as a timestamp such as 20250311111913", version)
		}
	}
	if number == 0 || number > len(versions) {
		return Version{}, fault.New(fault.NotFound, "%q has no version %s; its latest is v%d", path, version, len(versions))
	}
	return versions[number-1], nil
}
