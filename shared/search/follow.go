// Package search finds preserved resources by any part of their paths and names.
//
// The index is a list of immutable segments, in which a later one's account of a container or a
// group replaces an earlier one's. It follows the Archival Group stream and the list of container
// changes. Those only say where to look: what is indexed is what the catalogue then has. A query
// follows them too, in memory, from where the index has got to.
package search

import (
	"context"
	"fmt"
	"log/slog"
	"slices"

	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/cache"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/rebuild"
	"github.com/muniment-archive/muniment/shared/table"
)

const (
	stateFolder = "search"
	// layout is the version of the segments' encoding, and of fold. An index with another is made again.
	layout = 1
	// stride is the most changes that are taken from each list at once.
	stride = 200
	// readers is how many objects, or blocks, are read side by side.
	readers = 8
)

// What the package's functions need.
var (
	FindNeeds   = need.Of(catalogue.ReadNeeds, activity.ReadNeeds, need.Table(table.Derived, need.Read), need.State(stateFolder, need.Read))
	UpdateNeeds = need.Of(FindNeeds, need.Table(table.Derived, need.Write), need.State(stateFolder, need.Erase))
)

var indexKey = table.Key{Table: table.Derived, Partition: "search", Sort: "index"}

// index is the stored state.
type index struct {
	position
	// Segments are oldest first.
	Segments []reference `json:"segments"`
}

// position is how much of the repository an index covers.
type position struct {
	Layout int `json:"layout"`
	// Groups and Containers are the first entries of each list that it does not cover.
	Groups     int `json:"groups"`
	Containers int `json:"containers"`
	// Rebuild is the mark of the last rebuild that it knows of.
	Rebuild string `json:"rebuild,omitempty"`
	// Walking says that it is being made from the catalogue, and has got as far as the path After.
	Walking bool   `json:"walking,omitempty"`
	After   string `json:"after,omitempty"`
}

// follower moves an index on, in memory, to where the repository was when it began.
type follower struct {
	host *host.Host
	cat  *catalogue.Catalogue
	index
	end position
	// unsettled lists the container changes that were read before their outcome was known.
	unsettled []int
}

// follow starts from a stored index, or from nothing if that no longer fits the catalogue.
func follow(ctx context.Context, h *host.Host, stored index) (*follower, error) {
	f := &follower{host: h, cat: catalogue.New(h), index: stored, end: position{Layout: layout}}
	mark, rebuilding, err := rebuild.Mark(ctx, h)
	if err != nil {
		return nil, err
	}
	if f.end.Rebuild = mark; rebuilding {
		f.end.Rebuild = stored.Rebuild
	}
	if f.end.Groups, err = activity.Groups.Count(ctx, h.Table); err != nil {
		return nil, err
	}
	if f.end.Containers, err = f.cat.ContainerChangeCount(ctx); err != nil {
		return nil, err
	}
	if f.Layout != layout || f.Rebuild != f.end.Rebuild || f.Groups > f.end.Groups || f.Containers > f.end.Containers {
		f.startAgain()
	}
	return f, nil
}

func (f *follower) startAgain() {
	f.index = index{position: f.end}
	f.Walking = true
	// A container that is being changed as the walk passes it is among the latest in the list.
	f.Containers = max(0, f.Containers-stride)
}

func (f *follower) behind() bool {
	return f.Walking || f.Groups < f.end.Groups || f.Containers < f.end.Containers
}

// changes is what one step found.
type changes struct {
	objects []*object
	// gone has the paths whose earlier contents must not be kept, even if there is something new there.
	gone map[string]bool
}

// step reads the next stretch of what the index lacks.
func (f *follower) step(ctx context.Context) (changes, error) {
	found := changes{gone: map[string]bool{}}
	var paths []string
	var err error
	if f.Walking {
		paths, err = f.walk(ctx)
	} else {
		paths, err = f.listed(ctx, found.gone)
	}
	if err != nil {
		return found, err
	}
	slices.Sort(paths)
	paths = slices.Compact(paths)
	found.objects = make([]*object, len(paths))
	if err := each(ctx, len(paths), func(ctx context.Context, i int) (err error) {
		found.objects[i], err = f.read(ctx, paths[i])
		return err
	}); err != nil {
		return found, err
	}
	for _, o := range found.objects {
		if len(o.Lines) == 0 {
			found.gone[o.Path] = true
		}
	}
	return found, nil
}

func (f *follower) walk(ctx context.Context) (paths []string, err error) {
	for node, err := range f.cat.Descendants(ctx, "", f.After) {
		if err != nil {
			return nil, err
		}
		if paths, f.After = append(paths, node.Path), node.Path; len(paths) == stride {
			return paths, nil
		}
	}
	f.Walking, f.After = false, ""
	return paths, nil
}

func (f *follower) listed(ctx context.Context, gone map[string]bool) (paths []string, err error) {
	for entry, err := range activity.Groups.Between(ctx, f.host.Table, f.Groups, min(f.Groups+stride, f.end.Groups)) {
		if err != nil {
			return nil, err
		}
		if paths = append(paths, entry.Group); entry.Type == model.ActivityDelete {
			gone[entry.Group] = true
		}
	}
	f.Groups = min(f.Groups+stride, f.end.Groups)
	last := min(f.Containers+stride, f.end.Containers)
	if f.Containers == last {
		return paths, nil
	}
	for row, err := range f.cat.ContainerChanges(ctx, f.Containers) {
		if err != nil {
			return nil, err
		}
		if row.Value.Index >= last {
			break
		}
		node, err := f.cat.Load(ctx, row.Value.Path)
		if err != nil {
			return nil, err
		}
		// An entry comes before its outcome. One that is still under way must be read again next time.
		if node.Value.LockUntil.After(host.Now()) {
			f.unsettled = append(f.unsettled, row.Value.Index)
		}
		paths = append(paths, row.Value.Path)
	}
	f.Containers = last
	return paths, nil
}

// resumable returns the index in the form to store.
func (f *follower) resumable() index {
	x := f.index
	if len(f.unsettled) > 0 {
		x.Containers = f.unsettled[0]
	}
	return x
}

func live(node *catalogue.Node) bool { return node.Exists() && node.Kind != ocfl.KindTombstone }

// read returns what the catalogue now has at a path.
func (f *follower) read(ctx context.Context, path string) (*object, error) {
	row, err := f.cat.Load(ctx, path)
	node := &row.Value
	if err != nil || !live(node) {
		return &object{Path: path}, err
	}
	if node.Kind != ocfl.KindGroup {
		return newObject(path, hitsOf(node, nil))
	}
	o, err := cache.Get(ctx, f.host.Cache, fmt.Sprint("search ", node.Head, " ", node.Modified.Time.UnixMicro(), " ", path), func() (*object, int64, error) {
		tree, err := f.cat.Tree(ctx, &catalogue.Group{Node: *node, Version: catalogue.Version{Number: node.Head, Stamp: node.Modified}})
		if err != nil {
			return nil, 0, err
		}
		o, err := newObject(path, hitsOf(node, tree))
		if err != nil {
			return nil, 0, err
		}
		return o, o.weight(), nil
	})
	if fault.Is(err, fault.Damaged) {
		// One damaged group must not hold up all that follow it.
		f.host.Log.WarnContext(ctx, "a damaged group's files cannot be searched; repair it, and run `muniment rebuild`", slog.String("group", path), slog.String("error", err.Error()))
		return newObject(path, hitsOf(node, nil))
	}
	return o, err
}
