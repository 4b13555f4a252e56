package folder

import (
	"context"
	"errors"
	"iter"

	"golang.org/x/sys/unix"

	"github.com/muniment-archive/muniment/shared/blob"
)

// In S3 a folder goes with its last key, unless it has a marker. In a bucket on disk, the
// marker is this extended attribute. MakeFolder sets it.
const markerAttribute = "user.muniment.folder"

func (f fd) mark() { _ = unix.Fsetxattr(int(f), markerAttribute, []byte{1}, 0) }

func (f fd) marked() bool {
	_, err := unix.Fgetxattr(int(f), markerAttribute, nil)
	return err == nil
}

// implied is false where there are no extended attributes: there, any folder may be wanted.
func (f fd) implied() bool {
	_, err := unix.Fgetxattr(int(f), markerAttribute, nil)
	return errors.Is(err, errNoAttribute)
}

// ListKeys is List as an S3 client sees it. It also yields the folders that have both a marker
// and contents, and it starts with the folder itself if that is empty or has a marker.
func (s *Store) ListKeys(ctx context.Context, folder blob.URI, options blob.ListOptions) iter.Seq2[blob.Info, error] {
	return s.list(ctx, folder, options, true)
}

// DeleteKey deletes as an S3 client does: a file, or else a folder's marker, and then
// the folders that were there only for its sake.
func (s *Store) DeleteKey(uri blob.URI, marker bool) error {
	removed := false
	err := s.remove(uri, func(p place, above fd, name string) error {
		defer s.lock(p)()
		st, err := above.lstat(name)
		if err != nil || p.rel == "" || st.folder() != marker {
			return err
		}
		if !marker {
			removed = true
			return above.unlink(name, 0)
		}
		if err = above.unlink(name, unix.AT_REMOVEDIR); !hasContents(err) {
			removed = true
			return err
		}
		dir, err := above.open(name, unix.O_DIRECTORY)
		if err == nil {
			_ = unix.Fremovexattr(int(dir), markerAttribute) // it need not have had one
			dir.release()
		}
		return err
	})
	if err != nil || !removed {
		return err
	}
	p, err := s.locate(uri, false)
	for p, _ = p.split(); err == nil && p.rel != ""; p, _ = p.split() {
		err = p.remove(s.removeImplied)
	}
	if hasContents(err) || absent(err) || errors.Is(err, unix.EBUSY) {
		return nil
	}
	return explain(uri, err, true)
}

func (s *Store) removeImplied(p place, above fd, name string) error {
	defer s.lock(p)()
	dir, err := above.open(name, unix.O_DIRECTORY)
	if err != nil {
		return err
	}
	defer dir.release()
	if !dir.implied() {
		return unix.ENOTEMPTY // it holds its marker
	}
	return above.unlink(name, unix.AT_REMOVEDIR)
}
