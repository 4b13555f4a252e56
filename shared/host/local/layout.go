package local

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
)

// Bucket is the name of the working bucket.
const Bucket = "working"

// Layout says where things are in a data directory.
type Layout struct {
	// Dir is absolute.
	Dir string
}

// NewLayout returns the layout of a data directory, which need not exist.
func NewLayout(dir string) (Layout, error) {
	if dir == "" {
		return Layout{}, fault.New(fault.Invalid, "no data directory was given; name one with --data")
	}
	dir, err := filepath.Abs(dir)
	return Layout{Dir: dir}, err
}

// Root is the OCFL storage root.
func (l Layout) Root() string { return filepath.Join(l.Dir, "ocfl") }

// Buckets is the folder that holds the working bucket.
func (l Layout) Buckets() string { return filepath.Join(l.Dir, "s3") }

// Working is the working bucket's folder.
func (l Layout) Working() string { return filepath.Join(l.Buckets(), Bucket) }

// Uploads holds the parts of unfinished uploads to the S3 endpoint.
func (l Layout) Uploads() string { return filepath.Join(l.Dir, "uploads") }

// State holds Muniment's own blobs.
func (l Layout) State() string { return filepath.Join(l.Dir, "state") }

// Staging holds versions while they are built.
func (l Layout) Staging() string { return filepath.Join(l.Dir, "staging") }

// Temp holds files while they are written.
func (l Layout) Temp() string { return filepath.Join(l.Dir, "tmp") }

// Database is the file that holds the tables.
func (l Layout) Database() string { return filepath.Join(l.Dir, "muniment.db") }

// Keys is the file that holds the server's own credentials.
func (l Layout) Keys() string { return filepath.Join(l.Dir, "keys.json") }

// Connection is the file that says how to reach a running server.
func (l Layout) Connection() string { return filepath.Join(l.Dir, model.ConnectionFile) }

// prepare makes the folders, and removes a dead server's connection file.
func (l Layout) prepare() error {
	for _, dir := range []string{l.Root(), l.Working(), l.State(), l.Staging(), l.Temp()} {
		if err := os.MkdirAll(dir, 0o777); err != nil {
			return err
		}
	}
	return l.removeConnection()
}

// stagingFor returns the staging folder, or nothing if it cannot be renamed into the root.
func (l Layout) stagingFor(root blob.URI) blob.URI {
	var from, to syscall.Stat_t
	if root.Scheme != blob.SchemeFile || syscall.Stat(l.Staging(), &from) != nil || syscall.Stat(root.Path(), &to) != nil || from.Dev != to.Dev {
		return blob.URI{}
	}
	return blob.File(l.Staging())
}

// fill completes the settings. Private gets every name by which an allowed folder leads to
// something of ours, since an allowed folder may be a symbolic link, or lie above them.
func (l Layout) fill(s *host.Settings) error {
	if s.Root.IsZero() {
		s.Root = blob.File(l.Root())
	}
	s.Working, s.State = blob.S3(Bucket, ""), blob.File(l.State())
	own := []blob.URI{s.Root}
	for _, path := range []string{l.Root(), l.Buckets(), l.Working(), l.Uploads(), l.State(), l.Staging(), l.Temp(), l.Database(), l.Keys(), l.Connection()} {
		own = append(own, blob.File(path))
	}
	for i, replica := range s.Replicas {
		overlaps := func(other blob.URI) bool {
			return resolve(other).Contains(resolve(replica)) || resolve(replica).Contains(resolve(other))
		}
		if slices.ContainsFunc(slices.Concat(own, []blob.URI{s.Working}, s.Replicas[:i]), overlaps) {
			return fault.New(fault.Invalid, "the replica %s overlaps Muniment's own storage or another replica; give it a place of its own", replica)
		}
	}
	own = slices.Concat(own, s.Replicas, s.Private)
	dir := blob.File(l.Dir)
	if !slices.ContainsFunc(s.Allow, func(allowed blob.URI) bool { return resolve(dir).Contains(resolve(allowed)) }) {
		own = append(own, dir)
	}

	s.Private = slices.Clone(own)
	for _, allowed := range s.Allow {
		for _, private := range own {
			if resolve(private).Contains(resolve(allowed)) {
				return fault.New(fault.Invalid, "%s cannot be allowed, because it is part of Muniment's own storage at %s", allowed, private)
			}
			if below, ok := resolve(allowed).Rel(resolve(private)); ok && !slices.Contains(s.Private, allowed.Join(below)) {
				s.Private = append(s.Private, allowed.Join(below))
			}
		}
	}
	return nil
}

// Within reports whether a path is a folder or lies below it, once symbolic links are followed. Neither need exist.
func Within(folder, path string) bool {
	folder, folderErr := filepath.Abs(folder)
	path, pathErr := filepath.Abs(path)
	return folderErr == nil && pathErr == nil && resolve(blob.File(folder)).Contains(resolve(blob.File(path)))
}

// resolve follows the symbolic links in as much of a file URI as exists.
func resolve(uri blob.URI) blob.URI {
	if uri.Scheme != blob.SchemeFile || uri.Key == "" {
		return uri
	}
	if path, err := filepath.EvalSymlinks(uri.Path()); err == nil {
		return blob.File(path)
	}
	return resolve(blob.File(filepath.Dir(uri.Path()))).Join(filepath.Base(uri.Path()))
}

// writePrivate replaces a file in the directory, atomically and durably, with one that only its
// owner can read. The file is locked from before it appears until the caller closes it.
func (l Layout) writePrivate(path string, data []byte) (*os.File, error) {
	file, err := os.CreateTemp(l.Temp(), "private-")
	if err != nil {
		return nil, fmt.Errorf("writing %s: %w", path, err)
	}
	_, err = file.Write(data)
	if err = errors.Join(err, file.Sync(), syscall.Flock(int(file.Fd()), syscall.LOCK_EX)); err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("writing %s: %w", path, err), file.Close(), os.Remove(file.Name()))
	}
	dir, err := os.Open(l.Dir)
	if err == nil {
		err = errors.Join(dir.Sync(), dir.Close())
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}
