package native

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// Commit implements engine.Engine.
func (e *Engine) Commit(ctx context.Context, _ string, plan *engine.Plan) (string, error) {
	d := e.draftOf(plan)
	base, err := e.open(ctx, plan.Group)
	if err != nil {
		return "", err
	}
	if committed(base, plan) {
		return d.objectPath, d.finish(ctx, base)
	}
	if err := checkBase(base, plan); err != nil {
		return "", err
	}
	return d.objectPath, d.commit(ctx, base, func() (*content, error) {
		places := place(plan, base)
		var checking errgroup.Group
		checking.Go(func() error { return d.checkStored(ctx, plan, places) })
		c, err := contentOf(ctx, plan, base, places)
		return c, cmp.Or(checking.Wait(), err)
	})
}

func message(plan *engine.Plan) string { return "Import job " + plan.Job }

// committed reports whether the plan's version is in the object's root inventory.
func committed(object *ocfl.Object, plan *engine.Plan) bool {
	if object == nil {
		return false
	}
	version, ok := object.Version(plan.Base + 1)
	return ok && version.Message == message(plan)
}

// checkStored makes sure that the work folder holds every file that the inventory will name,
// and removes anything else.
func (d draft) checkStored(ctx context.Context, plan *engine.Plan, places []string) error {
	wanted := make(map[string]int, len(places))
	for i, path := range places {
		if path != "" {
			wanted[path] = i
		}
	}
	for info, err := range d.blobs.List(ctx, d.work, blob.ListOptions{}) {
		if err != nil {
			return err
		}
		path, _ := d.work.Rel(info.URI)
		if i, ok := wanted[path]; !ok {
			if err := d.blobs.Delete(ctx, info.URI); err != nil {
				return err
			}
		} else if info.Kind == blob.KindFile && info.Size == plan.Ops[i].Sum.Size {
			delete(wanted, path)
		}
	}
	if len(wanted) == 0 {
		return nil
	}
	lost := fault.New(fault.Conflict, "some files were not in storage when the version was to be committed; run the job again")
	for _, i := range slices.Sorted(maps.Values(wanted)) {
		lost.Items = append(lost.Items, fault.Item{Path: plan.Ops[i].Path, Message: "its copy is missing or incomplete"})
	}
	return lost
}

// contentOf applies a plan's ops to the description and state of its base.
func contentOf(ctx context.Context, plan *engine.Plan, base *ocfl.Object, places []string) (*content, error) {
	c := newContent(ocfl.DescriptionHeader{Kind: ocfl.KindGroup, Path: plan.Group, Name: plan.Name, Job: plan.Job, Begun: plan.Begun}, plan.Agent, message(plan))
	folders, files := entries{}, entries{}
	if base != nil {
		var err error
		if c.state, err = base.State(plan.Base); err != nil {
			return nil, base.Damaged("%w", err)
		}
		before, err := base.Description(ctx, c.state)
		if err != nil {
			return nil, err
		}
		folders, files = index(before.Folders), index(before.Files)
	}
	version := ocfl.VersionName(plan.Base + 1)
	for i, op := range plan.Ops {
		switch op.Kind {
		case engine.DeleteFile:
			delete(files, op.Path)
			delete(c.state, ocfl.LogicalPath(op.Path))
		case engine.DeleteFolder:
			delete(folders, op.Path)
		case engine.MakeFolder, engine.RenameFolder:
			folders.touch(op, version)
		case engine.RenameFile:
			files.touch(op, version)
		case engine.AddFile, engine.PatchFile:
			file := files.touch(op, version)
			file.ContentType, file.Size = op.ContentType, &plan.Ops[i].Sum.Size
			c.state[ocfl.LogicalPath(op.Path)] = op.Sum.SHA256
			if places[i] != "" {
				c.stored[op.Sum.SHA256] = places[i]
			}
		default:
			return nil, fmt.Errorf("the plan has an op of the unknown kind %q", op.Kind)
		}
	}
	c.description.Folders, c.description.Files = folders.sorted(), files.sorted()
	return c, nil
}

type entries map[string]*ocfl.DescribedEntry

func index(list []ocfl.DescribedEntry) entries {
	e := make(entries, len(list))
	for i := range list {
		e[list[i].Path] = &list[i]
	}
	return e
}

// touch makes or finds an op's entry, and gives it the op's name.
func (e entries) touch(op engine.Op, version string) *ocfl.DescribedEntry {
	entry := e[op.Path]
	if entry == nil {
		entry = &ocfl.DescribedEntry{Path: op.Path, Created: version}
		e[op.Path] = entry
	}
	if entry.Name, entry.Modified = op.Name, version; op.Name == names.Base(op.Path) {
		entry.Name = ""
	}
	return entry
}

func (e entries) sorted() []ocfl.DescribedEntry {
	list := make([]ocfl.DescribedEntry, 0, len(e))
	for _, entry := range e {
		list = append(list, *entry)
	}
	slices.SortFunc(list, func(a, b ocfl.DescribedEntry) int { return strings.Compare(a.Path, b.Path) })
	return list
}
