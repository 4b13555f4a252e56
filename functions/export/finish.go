package export

import (
	"context"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/exports"
	"github.com/muniment-archive/muniment/shared/host"
)

// finish looks for every file under its exact name. That catches a disk which takes two names
// for one because they differ only in letter case or Unicode normalisation.
func (r *run) finish(ctx context.Context) error {
	src, err := r.source(ctx)
	if err != nil {
		return err
	}
	bad, err := r.ledger.Errors(ctx)
	if err != nil {
		return err
	}
	accounted := make(map[string]bool, len(src.tree.Files))
	for _, item := range bad {
		accounted[item.Path] = true
	}
	for info, err := range r.host.Blobs.List(ctx, r.record.Destination, blob.ListOptions{}) {
		if err != nil {
			return err
		}
		path, _ := r.record.Destination.Rel(info.URI)
		if file, ok := src.tree.File(path); ok && info.Kind == blob.KindFile && info.Size == file.Size {
			accounted[path] = true
		}
	}
	var missing findings
	for i := range src.tree.Files {
		if path := src.tree.Files[i].Path; !accounted[path] {
			missing.add(path, "it was copied, but the destination does not show it; if that disk ignores letter case, export to one that does not")
		}
	}
	if err := r.ledger.AddErrors(ctx, "finish", missing.items); err != nil {
		return err
	}
	return r.update(ctx, func(record *exports.Record) {
		// A missing file may have overwritten another, so none can be vouched for.
		record.Finished, record.Failed, record.Copied = host.Now(), len(bad)+len(missing.items) > 0, len(missing.items) == 0
	})
}

// fail ends an export that could not go on, once nothing more is being written.
func (r *run) fail(ctx context.Context) error {
	if quiet, err := r.ledger.Outwait(ctx, r.step); err != nil || !quiet {
		return err
	}
	if err := r.ledger.AddCause(ctx, r.step.Cause); err != nil {
		return err
	}
	return r.update(ctx, func(record *exports.Record) { record.Finished, record.Failed = host.Now(), true })
}
