package folder

import (
	"context"
	"errors"
	"iter"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"github.com/muniment-archive/muniment/shared/blob"
)

const (
	// manyEntries is where one sync of the filesystem beats an fsync of each entry.
	// Below it, a small job does not wait for what other programs have written.
	manyEntries = 128
	// Syncs that run together share the filesystem's journal commits.
	parallelSyncs = 32
)

// Flush implements blob.Store. It goes by what is on disk, so the copies may be another process's.
func (s *Store) Flush(ctx context.Context, folder blob.URI) error {
	return s.flush(ctx, folder, s.List(ctx, folder, blob.ListOptions{}))
}

// FlushPaths is Flush for some paths in a folder, whose other contents it does not look at.
func (s *Store) FlushPaths(ctx context.Context, folder blob.URI, paths []string) error {
	return s.flush(ctx, folder, func(yield func(blob.Info, error) bool) {
		for _, path := range paths {
			if !yield(blob.Info{URI: folder.Join(path)}, nil) {
				return
			}
		}
	})
}

func (s *Store) flush(ctx context.Context, folder blob.URI, contents iter.Seq2[blob.Info, error]) error {
	p, err := s.locate(folder, false)
	if errors.Is(err, blob.ErrNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	dir, err := p.open(unix.O_DIRECTORY)
	if absent(err) {
		return nil
	}
	if err != nil {
		return explain(folder, err, true)
	}
	defer dir.release()

	wholesale := dir.canSyncFilesystem()
	entries := map[string]bool{"": true}
	for info, err := range contents {
		if err != nil {
			return err
		}
		rel, _ := folder.Rel(info.URI)
		for entry := (place{rel: rel}); info.Kind != blob.KindSpecial && !entries[entry.rel]; entry, _ = entry.split() {
			entries[entry.rel] = true
		}
		if wholesale && len(entries) > manyEntries {
			return explain(folder, dir.syncFilesystem(), true)
		}
	}
	var group errgroup.Group
	group.SetLimit(parallelSyncs)
	group.Go(func() error { return explain(folder, s.anchor(p), true) })
	for rel := range entries {
		group.Go(func() error {
			if err := errors.Join(ctx.Err(), p.join(rel).sync()); !absent(err) {
				return explain(folder.Join(rel), err, true)
			}
			return nil
		})
	}
	return group.Wait()
}
