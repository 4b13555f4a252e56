package folder

import (
	"errors"
	"io"

	"golang.org/x/sys/unix"
)

// The umask narrows these.
const (
	fileMode   = 0o666
	folderMode = 0o777
)

// fd is an open file or folder. It spares each small file the system calls and the
// finalizer that an os.File costs.
type fd int

// retry repeats a system call that a signal interrupted, as happens on network filesystems.
func retry[T any](call func() (T, error)) (T, error) {
	for {
		if value, err := call(); !errors.Is(err, unix.EINTR) {
			return value, err
		}
	}
}

func try(call func() error) error {
	_, err := retry(func() (struct{}, error) { return struct{}{}, call() })
	return err
}

// openFlags keep an open from following a link, or from waiting on a pipe.
const openFlags = unix.O_CLOEXEC | unix.O_NOFOLLOW | unix.O_NONBLOCK | unix.O_NOCTTY

// open opens an entry of a folder. A link or special file where a folder is wanted is ELOOP.
func (f fd) open(name string, flags int) (fd, error) {
	n, err := retry(func() (int, error) { return unix.Openat(int(f), name, flags|openFlags, fileMode) })
	if errors.Is(err, unix.ENOTDIR) {
		if st, err := f.lstat(name); err == nil && st.special() {
			return -1, unix.ELOOP
		}
	}
	return fd(n), err
}

func (f fd) stat() (st status, err error) {
	err = try(func() error { return unix.Fstat(int(f), &st.Stat_t) })
	return st, err
}

func (f fd) lstat(name string) (st status, err error) {
	err = try(func() error { return unix.Fstatat(int(f), name, &st.Stat_t, unix.AT_SYMLINK_NOFOLLOW) })
	return st, err
}

func (f fd) unlink(name string, flags int) error {
	return try(func() error { return unix.Unlinkat(int(f), name, flags) })
}

func (f fd) rename(name string, to fd, toName string) error {
	return try(func() error { return unix.Renameat(int(f), name, int(to), toName) })
}

// release closes what was only read, or is being given up.
func (f fd) release() { _ = unix.Close(int(f)) }

func (f fd) readAt(p []byte, offset int64) (int, error) {
	n, err := retry(func() (int, error) { return unix.Pread(int(f), p, offset) })
	if n == 0 && len(p) > 0 {
		return 0, io.EOF
	}
	return max(n, 0), err
}

func (f fd) writeAt(p []byte, offset int64) error {
	for len(p) > 0 {
		n, err := retry(func() (int, error) { return unix.Pwrite(int(f), p, offset) })
		if err != nil {
			return err
		}
		if n == 0 {
			return io.ErrShortWrite
		}
		p, offset = p[n:], offset+int64(n)
	}
	return nil
}
