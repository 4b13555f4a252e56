// Package mux joins the folders on this machine and remote S3 into one blob.Store.
package mux

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"

	"github.com/muniment-archive/muniment/shared/blob"
)

// Store sends each URI to the store that serves it.
type Store struct {
	local, remote blob.Store
	localBuckets  []string
}

var _ blob.Store = (*Store)(nil)

// New returns a Store in which local has the file:// URIs and the buckets named, and remote
// every other bucket. With a nil remote, local has everything.
func New(local, remote blob.Store, localBuckets ...string) *Store {
	return &Store{local: local, remote: remote, localBuckets: localBuckets}
}

func (s *Store) isRemote(uri blob.URI) bool {
	return s.remote != nil && uri.Scheme == blob.SchemeS3 && !slices.Contains(s.localBuckets, uri.Bucket)
}

func (s *Store) of(uri blob.URI) blob.Store {
	if s.isRemote(uri) {
		return s.remote
	}
	return s.local
}

// Copy implements blob.Store. Between the two stores it streams, and does not pause.
func (s *Store) Copy(ctx context.Context, dst, src blob.URI, want blob.Sum, options blob.CopyOptions) (string, error) {
	if s.isRemote(dst) == s.isRemote(src) {
		return s.of(dst).Copy(ctx, dst, src, want, options)
	}
	body, err := blob.OpenVerified(ctx, s.of(src), src, want)
	if err != nil {
		return "", err
	}
	defer body.Close()
	_, err = s.of(dst).Put(ctx, dst, body, blob.PutOptions{ContentType: options.ContentType})
	if mismatch, ok := errors.AsType[*blob.MismatchError](err); ok {
		return "", mismatch
	}
	return "", err
}

// Move implements blob.Store.
func (s *Store) Move(ctx context.Context, dst, src blob.URI) error {
	if s.isRemote(dst) != s.isRemote(src) {
		return fmt.Errorf("moving %s to %s: %w", src, dst, errors.ErrUnsupported)
	}
	return s.of(dst).Move(ctx, dst, src)
}

// Stat implements blob.Store.
func (s *Store) Stat(ctx context.Context, uri blob.URI) (blob.Info, error) {
	return s.of(uri).Stat(ctx, uri)
}

// Open implements blob.Store.
func (s *Store) Open(ctx context.Context, uri blob.URI, part blob.Range) (io.ReadCloser, blob.Info, error) {
	return s.of(uri).Open(ctx, uri, part)
}

// Put implements blob.Store.
func (s *Store) Put(ctx context.Context, uri blob.URI, body io.Reader, options blob.PutOptions) (blob.Info, error) {
	return s.of(uri).Put(ctx, uri, body, options)
}

// List implements blob.Store.
func (s *Store) List(ctx context.Context, folder blob.URI, options blob.ListOptions) iter.Seq2[blob.Info, error] {
	return s.of(folder).List(ctx, folder, options)
}

// Flush implements blob.Store.
func (s *Store) Flush(ctx context.Context, folder blob.URI) error {
	return s.of(folder).Flush(ctx, folder)
}

// MakeFolder implements blob.Store.
func (s *Store) MakeFolder(ctx context.Context, folder blob.URI) error {
	return s.of(folder).MakeFolder(ctx, folder)
}

// Delete implements blob.Store.
func (s *Store) Delete(ctx context.Context, uri blob.URI) error {
	return s.of(uri).Delete(ctx, uri)
}

// DeleteAll implements blob.Store.
func (s *Store) DeleteAll(ctx context.Context, folder blob.URI) error {
	return s.of(folder).DeleteAll(ctx, folder)
}

// Erase implements blob.Store.
func (s *Store) Erase(ctx context.Context, folder blob.URI) error {
	return s.of(folder).Erase(ctx, folder)
}
