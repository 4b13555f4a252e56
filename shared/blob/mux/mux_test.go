package mux_test

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/blobtest"
	"github.com/muniment-archive/muniment/shared/blob/folder"
	"github.com/muniment-archive/muniment/shared/blob/mux"
	"github.com/muniment-archive/muniment/shared/blob/s3gateway/s3test"
)

func stores(t *testing.T) (local, remote blob.Store, root blob.URI) {
	dir := t.TempDir()
	local, err := folder.New(folder.Options{Roots: []string{dir}, Buckets: map[string]string{"working": t.TempDir()}})
	require.NoError(t, err)
	return local, s3test.Start(t, "far", "working").Store(), blob.File(dir)
}

func TestContract(t *testing.T) {
	local, remote, root := stores(t)
	store, far := mux.New(local, remote, "working"), blob.S3("far", "")
	t.Run("up", func(t *testing.T) {
		blobtest.Run(t, blobtest.Subject{Store: store, Root: far.Join("to"), Source: blob.S3("working", "")})
	})
	t.Run("down", func(t *testing.T) {
		blobtest.Run(t, blobtest.Subject{Store: store, Root: root, Source: far.Join("from")})
	})
}

func TestALocalBucketHidesARemoteOne(t *testing.T) {
	local, remote, root := stores(t)
	store, uri := mux.New(local, remote, "working"), blob.S3("working", "a/file")
	blobtest.Put(t, store, uri, "x")
	blobtest.RequireFile(t, local, uri, "x")
	blobtest.RequireNoFile(t, remote, uri)
	require.ErrorIs(t, store.Move(t.Context(), blob.S3("far", "a"), root), errors.ErrUnsupported)

	_, err := mux.New(local, nil).Stat(t.Context(), blob.S3("far", "file"))
	require.ErrorIs(t, err, blob.ErrDenied)
}
