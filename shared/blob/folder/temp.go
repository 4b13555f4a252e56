package folder

import (
	"crypto/rand"
	"errors"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// tempPrefix and 26 random characters name a file that is being written. Listings leave these out.
const tempPrefix = ".muniment-partial-"

func tempName() string { return tempPrefix + rand.Text()[:26] }

func isTemp(name string) bool {
	random, ok := strings.CutPrefix(name, tempPrefix)
	return ok && len(random) == 26 && strings.Trim(random, "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567") == ""
}

// temp is the folder for files that are being written.
type temp struct {
	folder *os.File
	fd     fd
	status status
}

// openTemp clears leftovers, unless another Store is using the folder: each holds a shared lock on it.
func openTemp(path string) (*temp, error) {
	if err := makeAll(path); err != nil {
		return nil, err
	}
	folder, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	t := &temp{folder: folder, fd: fd(folder.Fd())}
	if t.status, err = t.fd.stat(); err == nil && !errors.Is(unix.Flock(int(t.fd), unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK) {
		err = t.clear()
	}
	if err != nil {
		return nil, errors.Join(err, folder.Close())
	}
	_ = try(func() error { return unix.Flock(int(t.fd), unix.LOCK_SH) }) // not every filesystem has locks
	return t, nil
}

func (t *temp) clear() error {
	entries, err := t.folder.Readdirnames(0)
	for _, name := range entries {
		if isTemp(name) {
			err = errors.Join(err, t.fd.unlink(name, 0))
		}
	}
	return err
}

// serves reports whether a file can be renamed from the temporary folder into another.
func (t *temp) serves(folder fd) bool {
	if t == nil {
		return false
	}
	st, err := folder.stat()
	return err == nil && st.Dev == t.status.Dev && folder.mount() == t.fd.mount()
}
