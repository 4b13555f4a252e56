package export

import (
	"context"
	"errors"
	"slices"

	"github.com/muniment-archive/muniment/shared/batch"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/exports"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/workflow"
)

const (
	presentFolder = "present"
	remedy        = "; move it away, or export to an empty folder"
)

// prepare makes sure that the export will replace nothing. A file that is already there with the
// right bytes is left alone, so an export can be run again.
func (r *run) prepare(ctx context.Context) error {
	src, err := r.source(ctx)
	if err != nil {
		return err
	}
	present, err := r.present(ctx, src.tree)
	if err != nil {
		return err
	}
	if r.record.Begun.IsZero() {
		if err := r.update(ctx, func(record *exports.Record) { record.Present = len(present) }); err != nil {
			return err
		}
	}
	if done, err := r.compare(ctx, src.tree, present); err != nil || !done {
		return err
	}
	batch.Split(r.step, src.count(), workflow.MaxParts, src.size)
	return nil
}

// present returns the version's paths at which the destination has a file of the right size, in
// order, and refuses anything else that is in the way. The list is made once, and kept.
func (r *run) present(ctx context.Context, tree *ocfl.Tree) (paths []string, err error) {
	if !r.record.Begun.IsZero() {
		return r.savedPresent(ctx)
	}
	dest := r.record.Destination
	if _, err := r.host.Blobs.Stat(ctx, dest); err == nil {
		return nil, fault.New(fault.Conflict, "the destination %s is a file, not a folder", dest)
	}
	var inTheWay findings
	for info, err := range r.host.Blobs.List(ctx, dest, blob.ListOptions{}) {
		if errors.Is(err, blob.ErrNotRegular) || errors.Is(err, blob.ErrDenied) {
			return nil, fault.New(fault.Invalid, "the destination cannot be used: %w", err)
		} else if err != nil {
			return nil, err
		}
		path, _ := dest.Rel(info.URI)
		if blocked, ok := obstacle(tree, path, info); ok {
			inTheWay.add(blocked, "the destination already has something else there"+remedy)
		} else if _, ok := tree.File(path); ok {
			paths = append(paths, path)
		}
	}
	if len(inTheWay.items) > 0 {
		return nil, fault.New(fault.Conflict, "the destination is in use").With(inTheWay.items...)
	}
	if slices.Sort(paths); len(paths) > 0 {
		_, err = blob.Save(ctx, r.host.Blobs, r.ledger.Folder().Join(presentFolder, "paths.json"), paths, blob.PutOptions{})
	}
	return paths, err
}

func (r *run) savedPresent(ctx context.Context) ([]string, error) {
	if r.record.Present == 0 {
		return nil, nil
	}
	return job.Gather[string](ctx, r.ledger, presentFolder)
}

// obstacle returns the version's path that an entry at the destination is in the way of, if any.
func obstacle(tree *ocfl.Tree, path string, info blob.Info) (string, bool) {
	if file, ok := tree.File(path); ok {
		return path, info.Kind != blob.KindFile || info.Size != file.Size
	}
	if _, ok := tree.Folder(path); ok {
		return path, info.Kind != blob.KindFolder
	}
	for parent := names.Parent(path); parent != ""; parent = names.Parent(parent) {
		if _, ok := tree.File(parent); ok {
			return parent, true
		}
	}
	return "", false
}

// compare reads the files that are already there. If it is not done, it has asked for the stage again.
func (r *run) compare(ctx context.Context, tree *ocfl.Tree, paths []string) (done bool, err error) {
	span, err := workflow.DecodeCursor[batch.Span](r.step.Cursor)
	if err != nil {
		return false, err
	}
	span.To = len(paths)
	sum := func(i int) blob.Sum {
		file, _ := tree.File(paths[i])
		return file.Sum
	}
	var differ findings
	next, resume, err := batch.Work{
		From: span.From, To: r.step.BatchEnd(span.From, span.To), Until: r.step.Until, Resume: span.Resume,
		Workers: batch.Workers(r.record.Destination), Size: func(i int) int64 { return sum(i).Size },
		Do: func(ctx context.Context, i int, pause blob.Pause) (string, error) {
			resume, err := blob.Verify(ctx, r.host.Blobs, r.record.Destination.Join(paths[i]), sum(i), pause)
			if _, ok := errors.AsType[*blob.MismatchError](err); ok {
				differ.add(paths[i], "the destination already has a different file there"+remedy)
				return "", nil
			}
			return resume, err
		},
	}.Run(ctx)
	if err != nil {
		return false, err
	}
	if err := r.ledger.AddErrors(ctx, names.Mint(), differ.items); err != nil {
		return false, err
	}
	if span.Failed = span.Failed || len(differ.items) > 0; span.Failed && next == span.To {
		return false, job.ErrItemised()
	}
	span.Advance(r.step, next, resume)
	return next == span.To, nil
}
