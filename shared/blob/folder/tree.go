package folder

import (
	"context"
	"errors"
	"fmt"

	"golang.org/x/sys/unix"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
)

// MakeFolder implements blob.Store.
func (s *Store) MakeFolder(_ context.Context, folder blob.URI) error {
	p, err := s.locate(folder, true)
	if err != nil {
		return err
	}
	defer s.lock(p)()
	dir, err := s.makeFolder(p)
	if err != nil {
		return explain(folder, err, true)
	}
	defer dir.release()
	if noted(folder) {
		dir.mark()
	}
	return explain(folder, s.anchor(p), true)
}

// IsFolder reports whether a folder is there.
func (s *Store) IsFolder(uri blob.URI) bool {
	p, err := s.locate(uri, false)
	if err != nil {
		return false
	}
	st, err := p.lstat()
	return err == nil && st.folder()
}

// Move implements blob.Store. A missing folder is blob.ErrNotFound, and a name that is taken blob.ErrPrecondition.
func (s *Store) Move(_ context.Context, dst, src blob.URI) error {
	from, err := s.locate(src, false)
	if err != nil {
		return err
	}
	to, err := s.locate(dst, true)
	if err != nil {
		return err
	}
	parent, name := from.split()
	above, err := parent.open(unix.O_DIRECTORY)
	if err != nil {
		return explain(src, err, false)
	}
	defer above.release()
	moved, err := above.open(name, unix.O_DIRECTORY)
	if err != nil {
		return explain(src, err, false)
	}
	moved.release()

	s.anchored.set(to, false)
	err = s.renameInto(to, true, func(folder fd, toName string) error { return above.rename(name, folder, toName) })
	switch {
	case errors.Is(err, unix.EXDEV):
		return fmt.Errorf("moving %s to another filesystem: %w", src, errors.ErrUnsupported)
	case errors.Is(err, unix.ENOTEMPTY), errors.Is(err, unix.EEXIST):
		return fault.New(fault.Conflict, "%s cannot be moved to %s, which has contents: %w", src, dst, blob.ErrPrecondition)
	case err != nil:
		return explain(dst, err, true)
	}
	toParent, _ := to.split()
	return explain(dst, errors.Join(s.anchor(toParent), above.sync()), true)
}
