package folder

import (
	"errors"
	"io/fs"
	"path/filepath"
	"strings"
	"sync"

	"golang.org/x/sys/unix"

	"github.com/muniment-archive/muniment/shared/names"
)

// place is a path below a root. No symbolic link on the way to it is followed.
type place struct {
	base string // the root, resolved
	rel  string
}

func (p place) path() string {
	if p.rel == "" {
		return p.base
	}
	return strings.TrimSuffix(p.base, "/") + "/" + p.rel
}

// split returns the folder that holds the place, and its name there. A root is its own ".".
func (p place) split() (place, string) {
	if p.rel == "" {
		return p, "."
	}
	slash := strings.LastIndexByte(p.rel, '/')
	return place{p.base, p.rel[:max(slash, 0)]}, p.rel[slash+1:]
}

func (p place) join(name string) place { return place{p.base, names.Join(p.rel, name)} }

func (p place) open(flags int) (fd, error) {
	if p.rel != "" {
		if f, err := openDirect(p.path(), flags); !errors.Is(err, errors.ErrUnsupported) {
			return f, err
		}
	}
	return p.walk(flags)
}

// walk opens the place one name at a time, which works on every system and at any depth.
func (p place) walk(flags int) (fd, error) {
	n, err := retry(func() (int, error) { return unix.Open(p.base, unix.O_DIRECTORY|unix.O_CLOEXEC, 0) })
	at := fd(n)
	for rest := p.rel; err == nil && rest != ""; {
		var name string
		want := unix.O_DIRECTORY
		if name, rest, _ = strings.Cut(rest, "/"); rest == "" {
			want = flags
		}
		above := at
		at, err = above.open(name, want)
		above.release()
	}
	return at, err
}

func (p place) lstat() (status, error) {
	parent, name := p.split()
	folder, err := parent.open(unix.O_DIRECTORY)
	if err != nil {
		return status{}, err
	}
	defer folder.release()
	return folder.lstat(name)
}

func (p place) sync() error {
	f, err := p.open(unix.O_RDONLY)
	if err != nil {
		return err
	}
	defer f.release()
	return f.sync()
}

// makeFolder opens a folder, making it and those above it if need be. It syncs nothing.
func (s *Store) makeFolder(p place) (fd, error) {
	for attempt := 0; ; attempt++ {
		f, err := p.open(unix.O_DIRECTORY)
		if !errors.Is(err, unix.ENOENT) || attempt == maxRaces {
			return f, err
		}
		if err := s.makeMissing(p); err != nil && !errors.Is(err, unix.EEXIST) && !errors.Is(err, unix.ENOENT) {
			return -1, err
		}
	}
}

// maxRaces bounds how often a step is repeated because another took its empty folder away.
const maxRaces = 8

func (s *Store) makeMissing(p place) error {
	if p.rel == "" {
		return makeAll(p.base)
	}
	parent, name := p.split()
	above, err := s.makeFolder(parent)
	if err != nil {
		return err
	}
	defer above.release()
	s.anchored.set(p, false)
	return try(func() error { return unix.Mkdirat(int(above), name, folderMode) })
}

// anchor makes durable the entries that lead from the root to a folder, whoever made them.
func (s *Store) anchor(p place) error {
	for p.rel != "" {
		parent, _ := p.split()
		if !s.anchored.has(p) {
			if err := parent.sync(); err != nil {
				return err
			}
			s.anchored.set(p, true)
		}
		p = parent
	}
	if !s.anchored.has(p) {
		// The root may be new as well. The folder above it need not be ours to read.
		if err := (place{base: filepath.Dir(p.base)}).sync(); err != nil && !errors.Is(err, fs.ErrPermission) && !errors.Is(err, unix.EINVAL) {
			return err
		}
		s.anchored.set(p, true)
	}
	return nil
}

// anchors remembers folders whose entries are known to be durable. Forgetting costs an fsync.
type anchors struct {
	mutex sync.Mutex
	known map[string]bool
}

const maxAnchors = 4096

func (a *anchors) has(p place) bool {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	return a.known[p.path()]
}

func (a *anchors) set(p place, durable bool) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	if !durable {
		delete(a.known, p.path())
		return
	}
	if a.known == nil || len(a.known) >= maxAnchors {
		a.known = map[string]bool{}
	}
	a.known[p.path()] = true
}
