package blobtest

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/blob"
)

// Bytes returns the same random bytes for the same size and seed.
func Bytes(size int, seed byte) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data) // it never fails
	return data
}

// Sum identifies some bytes.
func Sum[T string | []byte](data T) blob.Sum {
	sum := sha256.Sum256([]byte(data))
	return blob.Sum{SHA256: hex.EncodeToString(sum[:]), Size: int64(len(data))}
}

// Put writes a file, or fails the test.
func Put[T string | []byte](t testing.TB, store blob.Store, uri blob.URI, data T) blob.Info {
	t.Helper()
	info, err := store.Put(t.Context(), uri, bytes.NewReader([]byte(data)), blob.PutOptions{})
	require.NoError(t, err)
	return info
}

// RequireFile fails the test unless the file has the bytes.
func RequireFile[T string | []byte](t testing.TB, store blob.Store, uri blob.URI, want T) {
	t.Helper()
	got, _, err := blob.ReadAll(t.Context(), store, uri)
	require.NoError(t, err)
	require.True(t, bytes.Equal([]byte(want), got), "%s has %d bytes %.40q, not %d bytes %.40q", uri, len(got), got, len(want), want)
}

// RequireNoFile fails the test if a file is there.
func RequireNoFile(t testing.TB, store blob.Store, uri blob.URI) {
	t.Helper()
	_, err := store.Stat(t.Context(), uri)
	require.ErrorIs(t, err, blob.ErrNotFound)
}

// Paths lists a folder, with a slash after each folder and an @ after each special entry.
func Paths(t testing.TB, store blob.Store, folder blob.URI, options blob.ListOptions) (paths []string) {
	t.Helper()
	for info, err := range store.List(t.Context(), folder, options) {
		require.NoError(t, err)
		path, ok := folder.Rel(info.URI)
		require.True(t, ok, "%s is not in %s", info.URI, folder)
		paths = append(paths, path+map[blob.Kind]string{blob.KindFolder: "/", blob.KindSpecial: "@"}[info.Kind])
	}
	return paths
}
