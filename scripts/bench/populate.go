package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/folder"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/engine/native"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/host/local"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/table"
)

// crowd is a repository of groups that have one file each.
type crowd struct{ groups, perContainer int }

func (c crowd) path(i int) string { return fmt.Sprintf("stack-%d/group-%06d", i/c.perContainer, i) }

// unsynced is a store that makes nothing durable.
type unsynced struct{ *folder.Store }

func (u unsynced) Put(ctx context.Context, uri blob.URI, body io.Reader, _ blob.PutOptions) (blob.Info, error) {
	sum, err := u.Stage(ctx, uri, body)
	return blob.Info{URI: uri, Size: sum.Size}, err
}

func (unsynced) Flush(context.Context, blob.URI) error { return nil }

// populate fills a data directory, unless an earlier run has. Importing the groups would take
// too long, so it calls the engine and the catalogue itself, with no workflow and no fsync. Each
// group still has its OCFL object, its catalogue entries, a job's record and both its activities.
func (b *bench) populate(ctx context.Context, data string, size crowd, one *set) error {
	if _, err := os.Stat(data); err == nil {
		return nil
	}
	draft := b.fresh()
	h, err := local.Open(ctx, local.Options{Dir: draft, Settings: host.Settings{Allow: []blob.URI{blob.File(b.kept)}}})
	if err != nil {
		return err
	}
	if err := errors.Join(fill(ctx, h, size, one), h.Close()); err != nil {
		return fmt.Errorf("making %d groups: %w", size.groups, err)
	}
	return os.Rename(draft, data)
}

func fill(ctx context.Context, h *local.Host, size crowd, one *set) error {
	for i := 0; i < size.groups; i += size.perContainer {
		if _, err := catalogue.New(h.Host).CreateContainer(ctx, engine.Container{Path: names.Parent(size.path(i)), Agent: "bench"}); err != nil {
			return err
		}
	}
	h.Blobs = unsynced{h.Folders}
	h.Engine = native.New(h.Blobs, h.Root, blob.URI{})
	file := engine.Op{
		Kind: engine.AddFile, Path: "file.bin", Name: "file.bin", ContentType: "application/octet-stream",
		Origin: blob.File(filepath.Join(one.dir, one.path(0))), Sum: blob.Sum{SHA256: one.digests[0], Size: one.size},
	}
	// A transaction holds 100 ops, and a group takes three.
	const together = 32
	writers, writing := errgroup.WithContext(ctx)
	writers.SetLimit(8)
	entries := make([]activity.Entry, size.groups)
	for first := 0; first < size.groups; first += together {
		writers.Go(func() error {
			var all []table.Op
			for i := first; i < min(first+together, size.groups); i++ {
				ops, err := makeGroup(writing, h.Host, size.path(i), file, &entries[i])
				if err != nil {
					return err
				}
				all = append(all, ops...)
			}
			return h.Table.Write(ctx, all...)
		})
	}
	if err := writers.Wait(); err != nil {
		return err
	}
	for some := range slices.Chunk(entries, together) {
		groups, err := activity.Groups.Append(ctx, h.Table, some...)
		jobs, jobsErr := activity.ImportJobs.Append(ctx, h.Table, some...)
		if err = errors.Join(err, jobsErr); err != nil {
			return err
		}
		if err := h.Table.Write(ctx, append(groups, jobs...)...); err != nil {
			return err
		}
	}
	return nil
}

// makeGroup writes an object, and returns the ops that catalogue it.
func makeGroup(ctx context.Context, h *host.Host, path string, file engine.Op, entry *activity.Entry) ([]table.Op, error) {
	plan := &engine.Plan{Job: names.Mint(), Begun: host.Now(), Agent: "bench", Group: path, Name: names.Base(path), Ops: []engine.Op{file}}
	if _, err := h.Engine.Apply(ctx, plan.Job, plan, engine.Batch{To: 1}); err != nil {
		return nil, err
	}
	objectPath, err := h.Engine.Commit(ctx, plan.Job, plan)
	if err != nil {
		return nil, err
	}
	cat := catalogue.New(h)
	object, err := cat.Reader().Open(ctx, objectPath)
	if err != nil {
		return nil, err
	}
	tree, err := object.Tree(ctx, 1, nil)
	if err != nil {
		return nil, err
	}
	version := catalogue.VersionOf(tree, nil)
	*entry = activity.Entry{Type: model.ActivityCreate, Group: path, Version: 1, Job: plan.Job, Start: plan.Begun, End: version.Time}
	result := imports.Record{
		ID: plan.Job, Group: path, Agent: plan.Agent, NewVersion: 1, Rebuilt: true,
		Times: job.Times{Created: plan.Begun, Begun: plan.Begun, Finished: version.Time},
	}
	return []table.Op{
		table.Put(catalogue.NodeKey(path), catalogue.NodeOf(tree, objectPath), table.Absent),
		table.Put(catalogue.VersionKey(path, 1), version, table.Absent),
		table.Put(imports.Key(h, plan.Job), result, table.Absent),
	}, cat.SaveTree(ctx, tree)
}
