package folder

import (
	"errors"

	"golang.org/x/sys/unix"
)

const errNoAttribute = unix.ENOATTR

func openDirect(string, int) (fd, error) { return -1, errors.ErrUnsupported }

// sync asks for F_FULLFSYNC, because fsync on macOS leaves the bytes in the drive's cache.
func (f fd) sync() error {
	_, err := retry(func() (int, error) { return unix.FcntlInt(uintptr(f), unix.F_FULLFSYNC, 0) })
	if errors.Is(err, unix.ENOTSUP) || errors.Is(err, unix.ENOTTY) {
		return try(func() error { return unix.Fsync(int(f)) })
	}
	return err
}

func (f fd) startWriteback(int64, int64) {}

func (f fd) reserve(int64) {}

func (f fd) canSyncFilesystem() bool { return false }

func (f fd) syncFilesystem() error { return errors.ErrUnsupported }

func (f fd) mount() uint64 { return 0 }
