package folder

import (
	"errors"
	"sync"

	"golang.org/x/sys/unix"
)

const errNoAttribute = unix.ENODATA

// hasOpenat2 is false before Linux 5.6, and in sandboxes that refuse calls they do not know.
var hasOpenat2 = sync.OnceValue(func() bool {
	n, err := unix.Openat2(unix.AT_FDCWD, "/", &unix.OpenHow{Flags: unix.O_PATH | unix.O_CLOEXEC, Resolve: unix.RESOLVE_NO_SYMLINKS})
	if err == nil {
		fd(n).release()
	}
	return err == nil
})

// openDirect opens a path that has no symbolic link in it, in one call. It returns
// errors.ErrUnsupported where only a walk can give the answer.
func openDirect(path string, flags int) (fd, error) {
	if !hasOpenat2() {
		return -1, errors.ErrUnsupported
	}
	how := unix.OpenHow{Flags: uint64(flags | openFlags | unix.O_LARGEFILE), Resolve: unix.RESOLVE_NO_SYMLINKS}
	if flags&unix.O_CREAT != 0 {
		how.Mode = fileMode
	}
	n, err := retry(func() (int, error) { return unix.Openat2(unix.AT_FDCWD, path, &how) })
	if errors.Is(err, unix.ENOTDIR) || errors.Is(err, unix.ENAMETOOLONG) {
		return -1, errors.ErrUnsupported
	}
	return fd(n), err
}

func (f fd) sync() error { return try(func() error { return unix.Fsync(int(f)) }) }

// startWriteback sets the disk to work while hashing goes on. It is only a hint.
func (f fd) startWriteback(offset, length int64) {
	_ = unix.SyncFileRange(int(f), offset, length, unix.SYNC_FILE_RANGE_WRITE)
}

// reserve takes a file's blocks at once, which costs less than a few at each write. It is only a
// hint, and leaves the file's size alone. Btrfs is left out because it would not compress them.
func (f fd) reserve(size int64) {
	if kind := f.filesystem(); kind == unix.EXT4_SUPER_MAGIC || kind == unix.XFS_SUPER_MAGIC {
		_ = unix.Fallocate(int(f), unix.FALLOC_FL_KEEP_SIZE, 0, size)
	}
}

// filesystem returns the magic number of the file's filesystem, or 0.
func (f fd) filesystem() uint32 {
	var fs unix.Statfs_t
	if unix.Fstatfs(int(f), &fs) != nil {
		return 0
	}
	return uint32(fs.Type)
}

// canSyncFilesystem is true of the filesystems whose syncfs is as good as an fsync of each file.
// That of a FUSE or network filesystem may do less.
func (f fd) canSyncFilesystem() bool {
	switch f.filesystem() {
	case unix.EXT4_SUPER_MAGIC, unix.XFS_SUPER_MAGIC, unix.BTRFS_SUPER_MAGIC, unix.F2FS_SUPER_MAGIC, unix.TMPFS_MAGIC, unix.OVERLAYFS_SUPER_MAGIC:
		return true
	}
	return false
}

func (f fd) syncFilesystem() error { return try(func() error { return unix.Syncfs(int(f)) }) }

// mount tells apart two mounts of one device, such as a container's volumes. No rename crosses them.
func (f fd) mount() uint64 {
	var st unix.Statx_t
	if unix.Statx(int(f), "", unix.AT_EMPTY_PATH, unix.STATX_MNT_ID, &st) != nil {
		return 0
	}
	return st.Mnt_id
}
