package folder

import (
	"context"
	"errors"
	"iter"
	"os"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/muniment-archive/muniment/shared/blob"
)

// List implements blob.Store. A deep listing leaves out the folders that have contents.
func (s *Store) List(ctx context.Context, folder blob.URI, options blob.ListOptions) iter.Seq2[blob.Info, error] {
	return s.list(ctx, folder, options, false)
}

func (s *Store) list(ctx context.Context, folder blob.URI, options blob.ListOptions, markers bool) iter.Seq2[blob.Info, error] {
	return func(yield func(blob.Info, error) bool) {
		p, err := s.locate(folder, false)
		if err != nil {
			if !errors.Is(err, blob.ErrNotFound) {
				yield(blob.Info{}, err)
			}
			return
		}
		l := lister{ctx: ctx, options: options, markers: markers, yield: yield}
		if dir, err := p.open(unix.O_DIRECTORY); err == nil {
			l.list(dir, folder, markers && p.rel != "" && folder.Key+"/" > options.After)
		} else {
			l.fail(folder, err)
		}
	}
}

// lister's methods return false when the listing must stop.
type lister struct {
	ctx     context.Context
	options blob.ListOptions
	markers bool
	yield   func(blob.Info, error) bool
}

// fail passes over what was removed while the listing ran.
func (l *lister) fail(uri blob.URI, err error) bool {
	if absent(err) {
		return true
	}
	l.yield(blob.Info{}, explain(uri, err, false))
	return false
}

// list closes dir. Wanted says whether the folder itself comes after options.After.
func (l *lister) list(dir fd, uri blob.URI, wanted bool) bool {
	file := os.NewFile(uintptr(dir), uri.Key)
	defer func() { _ = file.Close() }()
	entries, err := file.ReadDir(0)
	if err != nil {
		return l.fail(uri, err)
	}
	keys := make([]string, 0, len(entries))
	for _, entry := range entries {
		if entry.IsDir() {
			keys = append(keys, entry.Name()+"/")
		} else if !isTemp(entry.Name()) {
			keys = append(keys, entry.Name())
		}
	}
	if wanted && (len(keys) == 0 || l.markers && dir.marked()) && !l.entry(dir, ".", uri) {
		return false
	}
	slices.Sort(keys)
	for _, key := range keys {
		if err := l.ctx.Err(); err != nil {
			return l.fail(uri, err)
		}
		name, isFolder := strings.CutSuffix(key, "/")
		child := uri.Join(name)
		key = child.Key + key[len(name):]
		wanted, more := key > l.options.After, true
		if isFolder && !l.options.Shallow {
			if wanted || strings.HasPrefix(l.options.After, key) {
				more = l.descend(dir, name, child, wanted)
			}
		} else if wanted {
			more = l.entry(dir, name, child)
		}
		if !more {
			return false
		}
	}
	return true
}

func (l *lister) descend(dir fd, name string, uri blob.URI, wanted bool) bool {
	below, err := dir.open(name, unix.O_DIRECTORY)
	if err != nil {
		return l.fail(uri, err)
	}
	return l.list(below, uri, wanted)
}

func (l *lister) entry(dir fd, name string, uri blob.URI) bool {
	st, err := dir.lstat(name)
	if err != nil {
		return l.fail(uri, err)
	}
	return l.yield(st.info(uri), nil)
}
