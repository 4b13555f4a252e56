package search

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"time"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/table"
)

const (
	// updatePatience leaves a task over half of its five minutes for the step that it has begun.
	updatePatience = 2 * time.Minute
	// abandoned is the age past which a segment that the index does not name belongs to no run.
	abandoned = 15 * time.Minute
)

// Update brings the stored index up to date, or as near as there is time for. Runs may overlap.
func Update(ctx context.Context, h *host.Host) error {
	until, damaged := time.Now().Add(updatePatience), false
	for {
		err := update(ctx, h, until, damaged)
		switch damaged = errors.Is(err, errUnusable); {
		case !damaged && !errors.Is(err, table.ErrConflict), time.Now().After(until):
			return err
		case damaged:
			h.Log.WarnContext(ctx, "making the search index again", slog.String("error", err.Error()))
		}
	}
}

func update(ctx context.Context, h *host.Host, until time.Time, afresh bool) error {
	row, err := table.Load[index](ctx, h.Table, indexKey)
	if err != nil {
		return err
	}
	f, err := follow(ctx, h, row.Value)
	if err != nil {
		return err
	}
	whole, err := tidy(ctx, h, row.Value.Segments)
	if err != nil {
		return err
	}
	if afresh || !whole && len(f.Segments) > 0 {
		// Another run may just have merged the segments away, and then this write fails.
		if err := h.Table.Write(ctx, row.Check()); err != nil {
			return err
		}
		f.startAgain()
	}
	for f.behind() && time.Now().Before(until) {
		found, err := f.step(ctx)
		if err != nil {
			return err
		}
		if err := f.commit(ctx, &row, found); err != nil {
			return err
		}
	}
	return nil
}

// commit stores a step's changes, and erases the segments that are then of no use.
func (f *follower) commit(ctx context.Context, row *table.Row[index], found changes) error {
	h, before := f.host, row.Value.Segments
	written, err := f.absorb(ctx, found)
	if errors.Is(err, errUnusable) {
		// If another run has moved the index on, that explains it.
		if moved := h.Table.Write(ctx, row.Check()); moved != nil {
			err = moved
		}
	}
	if err != nil {
		return errors.Join(err, erase(ctx, h, written, nil))
	}
	row.Value = f.resumable()
	put := row.Put()
	if err := h.Table.Write(ctx, put); errors.Is(err, table.ErrConflict) {
		return errors.Join(err, erase(ctx, h, written, nil))
	} else if err != nil {
		return err // The write may have happened, so nothing can be erased.
	}
	row.Revision = put.Revision
	return erase(ctx, h, slices.Concat(before, written), f.Segments)
}

// absorb writes the segments that take in some changes, and returns all that it wrote.
func (f *follower) absorb(ctx context.Context, found changes) (written []reference, err error) {
	h, list := f.host, slices.Clone(f.Segments)
	for i := 0; i < len(list) && len(found.gone) > 0; i++ {
		s, err := list[i].load(ctx, h)
		if err != nil {
			return written, err
		}
		if slices.ContainsFunc(s.objects, func(o *object) bool { return found.gone[o.Path] }) {
			if list[i], err = merge(ctx, h, []*segment{s}, found.gone); err != nil {
				return written, err
			}
			written = append(written, list[i])
		}
	}
	added := slices.DeleteFunc(slices.Clone(found.objects), func(o *object) bool { return len(o.Lines) == 0 })
	if f.Segments = list; len(added) == 0 {
		return written, nil
	}
	// A segment is merged only once half as much has come after it. So there are few
	// segments, and a name is rewritten about once each time that the index doubles.
	merging, size := []*segment{newSegment(added)}, int64(0)
	for _, o := range added {
		size += o.weight() - int64(len(o.details))
	}
	for len(list) > 0 && list[len(list)-1].Size <= 2*size {
		s, err := list[len(list)-1].load(ctx, h)
		if err != nil {
			return written, err
		}
		merging, size, list = slices.Insert(merging, 0, s), size+s.Size, list[:len(list)-1]
	}
	merged, err := merge(ctx, h, merging, nil)
	if err != nil {
		return written, err
	}
	f.Segments = append(list, merged)
	return append(written, merged), nil
}

func erase(ctx context.Context, h *host.Host, segments, except []reference) error {
	var errs []error
	for _, r := range segments {
		if !slices.Contains(except, r) {
			errs = append(errs, h.Blobs.Erase(ctx, r.folder(h)))
		}
	}
	return errors.Join(errs...)
}

// tidy erases what runs that died have left behind, and reports whether the index's own blobs are all there.
func tidy(ctx context.Context, h *host.Host, segments []reference) (whole bool, err error) {
	root, oldest := h.State.Join(stateFolder), host.Now().Add(-abandoned).Format(idTime)
	var strays []reference
	present := 0
	for info, err := range h.Blobs.List(ctx, root, blob.ListOptions{}) {
		if err != nil {
			return false, err
		}
		path, _ := root.Rel(info.URI)
		switch id := names.Parent(path); {
		case info.Kind != blob.KindFile || id == "":
		case slices.ContainsFunc(segments, func(r reference) bool { return r.ID == id }):
			present++
		case id < oldest:
			strays = append(strays, reference{ID: id})
		}
	}
	return present >= 2*len(segments), erase(ctx, h, slices.Compact(strays), nil)
}
