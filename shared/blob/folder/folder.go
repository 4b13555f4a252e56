// Package folder keeps blobs as plain files, with fsync. It serves file:// URIs
// inside its roots, and s3:// URIs of the buckets that it maps to folders.
//
// Conditional writes are atomic among the users of one Store, not between processes.
package folder

import (
	"cmp"
	"fmt"
	"hash/maphash"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
)

// Options say where a Store may reach.
type Options struct {
	// Roots are the absolute folders that file:// URIs may lie in. A root may be a
	// symbolic link, and need not exist yet.
	Roots []string
	// Buckets maps the name of a bucket to its folder.
	Buckets map[string]string
	// Temp holds files while they are written, so that a crash leaves none beside
	// their destination. It should be on the filesystem that matters most.
	Temp string
}

// Store is a blob.Store over folders.
type Store struct {
	roots   []*root // the deepest first
	buckets map[string]*root
	temp    *temp

	seed     maphash.Seed
	locks    [256]sync.Mutex
	anchored anchors
}

var _ blob.Store = (*Store)(nil)

// New returns a Store, after clearing what an earlier one left in Temp.
func New(options Options) (*Store, error) {
	s := &Store{buckets: map[string]*root{}, seed: maphash.MakeSeed()}
	for _, path := range options.Roots {
		if !filepath.IsAbs(path) {
			return nil, fmt.Errorf("the folder %q must be given by its absolute path", path)
		}
		s.roots = append(s.roots, &root{uri: blob.File(path), path: filepath.Clean(path)})
	}
	slices.SortFunc(s.roots, func(a, b *root) int { return cmp.Compare(len(b.path), len(a.path)) })
	for bucket, path := range options.Buckets {
		path, err := filepath.Abs(path)
		if err != nil {
			return nil, fmt.Errorf("finding the folder of bucket %s: %w", bucket, err)
		}
		s.buckets[bucket] = &root{uri: blob.S3(bucket, ""), path: path}
	}
	if options.Temp != "" {
		var err error
		if s.temp, err = openTemp(options.Temp); err != nil {
			return nil, fmt.Errorf("preparing the temporary folder %s: %w", options.Temp, err)
		}
	}
	return s, nil
}

// Close releases the temporary folder. The Store must not be used afterwards.
func (s *Store) Close() error {
	if s.temp == nil {
		return nil
	}
	return s.temp.folder.Close()
}

// root is a folder below which no symbolic link is followed.
type root struct {
	uri      blob.URI
	path     string
	resolved atomic.Pointer[string]
}

// resolve returns the root's path without symbolic links, making the root if asked.
func (r *root) resolve(create bool) (string, error) {
	if path := r.resolved.Load(); path != nil {
		return *path, nil
	}
	if create {
		if err := makeAll(r.path); err != nil {
			return "", err
		}
	}
	path, err := filepath.EvalSymlinks(r.path)
	if err != nil {
		return "", err
	}
	r.resolved.Store(&path)
	return path, nil
}

// makeAll is a durable os.MkdirAll.
func makeAll(path string) error {
	if _, err := os.Stat(path); !os.IsNotExist(err) {
		return err
	}
	if err := makeAll(filepath.Dir(path)); err != nil {
		return err
	}
	if err := os.Mkdir(path, folderMode); err != nil && !os.IsExist(err) {
		return err
	}
	return place{base: filepath.Dir(path)}.sync()
}

// locate finds where a URI is on disk. To write, the root must exist, so it is made.
func (s *Store) locate(uri blob.URI, write bool) (place, error) {
	r := s.buckets[uri.Bucket]
	if uri.Scheme != blob.SchemeS3 {
		r = nil
		if i := slices.IndexFunc(s.roots, func(r *root) bool { return r.uri.Contains(uri) }); i >= 0 {
			r = s.roots[i]
		}
	}
	if r == nil {
		return place{}, fault.New(fault.Forbidden, "%s: %w, because it is outside the places that this server may use", uri, blob.ErrDenied)
	}
	rel, _ := r.uri.Rel(uri)
	if rel != "" {
		for name := range strings.SplitSeq(rel, "/") {
			if name == "" || name == "." || name == ".." || strings.ContainsRune(name, 0) {
				return place{}, fault.New(fault.Invalid, `%s has an empty name, ".", ".." or a NUL, which no path can hold; rename it`, uri)
			}
		}
	}
	if write && isTemp(rel[strings.LastIndexByte(rel, '/')+1:]) {
		return place{}, fault.New(fault.Invalid, "%s is named like a file that Muniment has not finished writing, and would not be listed; rename it", uri)
	}
	base, err := r.resolve(write)
	return place{base: base, rel: rel}, explain(uri, err, write)
}

// lock orders the writers of one place, and returns how to release it.
func (s *Store) lock(p place) func() {
	mutex := &s.locks[maphash.String(s.seed, p.path())%uint64(len(s.locks))]
	mutex.Lock()
	return mutex.Unlock
}
