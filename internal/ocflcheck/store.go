package ocflcheck

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"

	"github.com/muniment-archive/muniment/shared/blob"
)

// Store is Root for a storage root in any blob store. One in S3 is first copied to a temporary folder.
func Store(ctx context.Context, store blob.Store, root blob.URI) (objects int, err error) {
	if root.Scheme == blob.SchemeFile {
		return Folder(ctx, root.Path())
	}
	dir, err := os.MkdirTemp("", "ocflcheck-")
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	for info, err := range store.List(ctx, root, blob.ListOptions{}) {
		if path, _ := root.Rel(info.URI); err == nil && info.Kind == blob.KindFile {
			err = fetch(ctx, store, info.URI, filepath.Join(dir, path))
		}
		if err != nil {
			return 0, err
		}
	}
	return Folder(ctx, dir)
}

func fetch(ctx context.Context, store blob.Store, uri blob.URI, path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	body, _, err := store.Open(ctx, uri, blob.Range{})
	if err != nil {
		return err
	}
	defer body.Close()
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, body)
	return errors.Join(err, file.Close())
}
