package folder

import (
	"errors"
	"fmt"
	"io/fs"

	"golang.org/x/sys/unix"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
)

// explain turns the system's error into the port's, and names the URI.
func explain(uri blob.URI, err error, write bool) error {
	is := func(target error) bool { return errors.Is(err, target) }
	switch {
	case err == nil:
		return nil
	case is(unix.ELOOP), is(unix.ENXIO):
		return fmt.Errorf("%s: %w", uri, blob.ErrNotRegular)
	case is(fs.ErrPermission), is(unix.EROFS):
		return fmt.Errorf("%s: %w (%w)", uri, blob.ErrDenied, err)
	case is(unix.ENOENT), !write && (is(unix.ENOTDIR) || is(unix.EISDIR) || is(unix.ENAMETOOLONG)):
		return fmt.Errorf("%s: %w", uri, blob.ErrNotFound)
	case is(unix.ENOTDIR):
		return fault.New(fault.Conflict, "%s cannot be written, because a file is where it needs a folder; move or delete that file", uri)
	case is(unix.EISDIR):
		return fault.New(fault.Conflict, "%s cannot be written, because a folder has that name; move or delete that folder", uri)
	case is(unix.ENAMETOOLONG):
		return fault.New(fault.Invalid, "%s has a name that is too long for this filesystem (most allow 255 bytes); shorten it", uri)
	}
	return fmt.Errorf("%s: %w", uri, err)
}

// absent reports whether the system's error means that nothing is there.
func absent(err error) bool {
	return errors.Is(err, unix.ENOENT) || errors.Is(err, unix.ENOTDIR) || errors.Is(err, unix.ENAMETOOLONG)
}
