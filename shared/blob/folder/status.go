package folder

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/muniment-archive/muniment/shared/blob"
)

// status is what the filesystem says of an entry.
type status struct{ unix.Stat_t }

func (st status) regular() bool { return st.Mode&unix.S_IFMT == unix.S_IFREG }
func (st status) folder() bool  { return st.Mode&unix.S_IFMT == unix.S_IFDIR }
func (st status) special() bool { return !st.regular() && !st.folder() }

// requireFile says, as the system would, why the entry is not a file.
func (st status) requireFile() error {
	switch {
	case st.folder():
		return unix.EISDIR
	case st.special():
		return unix.ELOOP
	}
	return nil
}

// etag includes the change time, which a program that overwrites a file cannot put back.
func (st status) etag() string {
	var fields [32]byte
	for i, n := range [...]uint64{st.Ino, uint64(st.Size), uint64(st.Mtim.Nano()), uint64(st.Ctim.Nano())} {
		binary.BigEndian.PutUint64(fields[8*i:], n)
	}
	sum := sha256.Sum256(fields[:])
	return hex.EncodeToString(sum[:12])
}

func (st status) info(uri blob.URI) blob.Info {
	info := blob.Info{URI: uri, Modified: time.Unix(st.Mtim.Unix()).UTC()}
	switch {
	case st.regular():
		info.Size, info.ETag = st.Size, st.etag()
	case st.folder():
		info.Kind = blob.KindFolder
	default:
		info.Kind = blob.KindSpecial
	}
	return info
}

var lastStamp atomic.Int64

// stamp returns the time, and never the same one twice. The kernel's own file times
// move in ticks, within which an inode can be freed and used again.
func stamp() unix.Timespec {
	for {
		last := lastStamp.Load()
		if now := max(time.Now().UnixNano(), last+100); lastStamp.CompareAndSwap(last, now) {
			return unix.NsecToTimespec(now)
		}
	}
}
