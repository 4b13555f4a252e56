package folder

import (
	"cmp"
	"context"
	"errors"
	"os"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"github.com/muniment-archive/muniment/shared/blob"
)

// Delete implements blob.Store. A root is never removed.
func (s *Store) Delete(_ context.Context, uri blob.URI) error {
	return s.remove(uri, func(p place, above fd, name string) error {
		defer s.lock(p)()
		st, err := above.lstat(name)
		switch {
		case err != nil || p.rel == "":
			return err
		case !st.folder():
			return above.unlink(name, 0)
		}
		if err := above.unlink(name, unix.AT_REMOVEDIR); !hasContents(err) {
			return err
		}
		return nil
	})
}

// DeleteAll implements blob.Store. A root is emptied, not removed. A file of that name
// is left alone, as on S3; a symbolic link is removed, and not followed.
func (s *Store) DeleteAll(ctx context.Context, folder blob.URI) error {
	return s.remove(folder, func(_ place, above fd, name string) error {
		if st, err := above.lstat(name); err != nil || st.regular() {
			return err
		}
		return make(removers, parallelRemovals).removeAll(ctx, above, name)
	})
}

// Erase implements blob.Store.
func (s *Store) Erase(ctx context.Context, folder blob.URI) error {
	if err := s.DeleteAll(ctx, folder); err != nil {
		return err
	}
	p, err := s.locate(folder, false)
	if err != nil {
		return nil // DeleteAll has passed the URI, so its root does not exist
	}
	return explain(folder, p.prune(), true)
}

// remove runs a removal in the folder above a URI, and makes it durable.
func (s *Store) remove(uri blob.URI, removal func(p place, above fd, name string) error) error {
	p, err := s.locate(uri, false)
	if errors.Is(err, blob.ErrNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	if err := p.remove(removal); !absent(err) {
		return explain(uri, err, true)
	}
	return nil
}

func (p place) remove(removal func(p place, above fd, name string) error) error {
	parent, name := p.split()
	above, err := parent.open(unix.O_DIRECTORY)
	if err != nil {
		return err
	}
	defer above.release()
	if err := removal(p, above, name); err != nil {
		return err
	}
	return above.sync()
}

// prune removes the empty folders above a place, even if an earlier attempt took some of them.
func (p place) prune() error {
	for p, _ = p.split(); p.rel != ""; p, _ = p.split() {
		err := p.remove(func(_ place, above fd, name string) error { return above.unlink(name, unix.AT_REMOVEDIR) })
		if hasContents(err) || errors.Is(err, unix.EBUSY) {
			return nil
		}
		if err != nil && !absent(err) {
			return err
		}
	}
	return nil
}

func hasContents(err error) bool {
	return errors.Is(err, unix.ENOTEMPTY) || errors.Is(err, unix.EEXIST)
}

// parallelRemovals hides the wait for a disk that is told of each block as it is freed, or for a file server.
const parallelRemovals = 16

// removers holds a token for each goroutine that is helping with one removal.
type removers chan struct{}

func (r removers) removeAll(ctx context.Context, above fd, name string) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	unlinking := above.unlink(name, 0)
	if unlinking == nil || absent(unlinking) {
		return nil
	}
	dir, err := above.open(name, unix.O_DIRECTORY)
	if errors.Is(err, unix.ENOTDIR) || errors.Is(err, unix.ELOOP) {
		return unlinking
	}
	if err == nil {
		err = r.empty(ctx, dir)
	}
	if err == nil && name != "." {
		err = above.unlink(name, unix.AT_REMOVEDIR)
	}
	if absent(err) {
		return nil
	}
	return err
}

// empty removes all that is in dir, and closes it.
func (r removers) empty(ctx context.Context, dir fd) error {
	file := os.NewFile(uintptr(dir), "folder")
	defer func() { _ = file.Close() }()
	entries, err := file.Readdirnames(0)
	if err != nil {
		return err
	}
	var next atomic.Int64
	work := func() error {
		for i := next.Add(1) - 1; i < int64(len(entries)); i = next.Add(1) - 1 {
			if err := r.removeAll(ctx, dir, entries[i]); err != nil {
				next.Store(int64(len(entries)))
				return err
			}
		}
		return nil
	}
	var helpers errgroup.Group
	for range min(len(entries)-1, cap(r)) {
		select {
		case r <- struct{}{}:
			helpers.Go(func() error {
				defer func() { <-r }()
				return work()
			})
		default:
		}
	}
	return cmp.Or(work(), helpers.Wait())
}
