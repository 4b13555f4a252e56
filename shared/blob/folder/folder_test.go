package folder_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/blobtest"
	"github.com/muniment-archive/muniment/shared/blob/folder"
	"github.com/muniment-archive/muniment/shared/fault"
)

func open(t *testing.T, options folder.Options) *folder.Store {
	store, err := folder.New(options)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, store.Close()) })
	return store
}

func rooted(t *testing.T) (*folder.Store, blob.URI) {
	root := filepath.Join(t.TempDir(), "not", "yet")
	return open(t, folder.Options{Roots: []string{root}}), blob.File(root)
}

func TestContract(t *testing.T) {
	t.Run("files", func(t *testing.T) {
		store, root := rooted(t)
		blobtest.Run(t, blobtest.Subject{Store: store, Root: root, Pauses: true})
	})
	t.Run("bucket", func(t *testing.T) {
		temp := t.TempDir()
		store := open(t, folder.Options{Buckets: map[string]string{"b": t.TempDir()}, Temp: temp})
		blobtest.Run(t, blobtest.Subject{Store: store, Root: blob.S3("b", ""), Pauses: true})
		left, err := os.ReadDir(temp)
		require.NoError(t, err)
		require.Empty(t, left)
	})
}

func TestABulkPutIsWholeOrAbsentAndNeverReplaces(t *testing.T) {
	ctx, onlyNew := t.Context(), blob.PutOptions{IfAbsent: true}
	store, root := rooted(t)
	_, err := store.PutBulk(ctx, root.Join("a/kept"), strings.NewReader("first"), onlyNew)
	require.NoError(t, err)
	_, err = store.PutBulk(ctx, root.Join("a/kept"), strings.NewReader("second"), onlyNew)
	require.ErrorIs(t, err, blob.ErrPrecondition)
	_, err = store.PutBulk(ctx, root.Join("a/cut"), iotest.TimeoutReader(strings.NewReader("part")), onlyNew)
	require.ErrorIs(t, err, iotest.ErrTimeout)

	require.NoError(t, store.FlushPaths(ctx, root, []string{"a", "a/kept"}))
	require.Equal(t, []string{"a/kept"}, blobtest.Paths(t, store, root, blob.ListOptions{}))
	content, err := os.ReadFile(root.Join("a/kept").Path())
	require.NoError(t, err)
	require.Equal(t, "first", string(content))
}

func TestLinksAndPipesAreNeverFollowed(t *testing.T) {
	ctx, outside := t.Context(), t.TempDir()
	store, root := rooted(t)
	secret, plain := filepath.Join(outside, "secret"), blobtest.Put(t, store, root.Join("in/plain"), "x").URI
	in := root.Join("in")
	require.NoError(t, errors.Join(
		os.WriteFile(secret, []byte("x"), 0o600), os.Symlink(secret, in.Join("file").Path()), os.Symlink(outside, in.Join("folder").Path()),
		os.Symlink(secret+"-new", in.Join("dangling").Path()), syscall.Mkfifo(in.Join("pipe").Path(), 0o600),
	))
	for _, path := range []string{"file", "folder/secret", "folder/new/file", "dangling", "pipe"} {
		uri := in.Join(path)
		_, stat := store.Stat(ctx, uri)
		_, _, opening := store.Open(ctx, uri, blob.Range{})
		_, put := store.Put(ctx, uri, strings.NewReader("y"), blob.PutOptions{})
		_, from := store.Copy(ctx, root.Join("copy"), uri, blobtest.Sum("x"), blob.CopyOptions{})
		_, to := store.Copy(ctx, uri, plain, blobtest.Sum("x"), blob.CopyOptions{Bulk: true})
		for i, err := range []error{stat, opening, put, from, to, store.MakeFolder(ctx, uri), store.Move(ctx, root.Join("moved"), uri)} {
			require.ErrorIs(t, err, blob.ErrNotRegular, "call %d on %s", i, path)
		}
	}
	require.ErrorIs(t, store.Delete(ctx, in.Join("folder/secret")), blob.ErrNotRegular)
	require.Equal(t, []string{"dangling@", "file@", "folder@", "pipe@", "plain"}, blobtest.Paths(t, store, in, blob.ListOptions{}))
	require.NoError(t, errors.Join(store.Flush(ctx, in), store.Delete(ctx, in.Join("file")), store.Erase(ctx, in)))
	require.NoDirExists(t, in.Path())
	require.DirExists(t, root.Path())

	other := open(t, folder.Options{Roots: []string{outside}})
	require.Equal(t, []string{"secret"}, blobtest.Paths(t, other, blob.File(outside), blob.ListOptions{}))
	blobtest.RequireFile(t, other, blob.File(secret), "x")
}

func TestWhatCannotBeWrittenSaysWhy(t *testing.T) {
	store, root := rooted(t)
	blobtest.Put(t, store, root.Join("a/file"), "x")
	for uri, kind := range map[blob.URI]fault.Kind{
		root.Join("a"): fault.Conflict, root.Join("a/file/below"): fault.Conflict, root.Join(".muniment-partial-" + strings.Repeat("A", 26)): fault.Invalid,
		blob.File(root.Path() + "-beside/file"): fault.Forbidden, blob.S3("unknown", "file"): fault.Forbidden,
	} {
		_, err := store.Put(t.Context(), uri, strings.NewReader("y"), blob.PutOptions{})
		require.Equal(t, kind, fault.KindOf(err), "%v", err)
		require.ErrorContains(t, err, uri.String())
	}
	require.Equal(t, []string{"a/file"}, blobtest.Paths(t, store, root, blob.ListOptions{}))
}

func TestAnEditThatHidesItselfLosesTheChecksum(t *testing.T) {
	dir, uri := t.TempDir(), blob.S3("b", "file")
	store, path := open(t, folder.Options{Buckets: map[string]string{"b": dir}}), filepath.Join(dir, "file")
	before := blobtest.Put(t, store, uri, "before")
	if info, err := store.Stat(t.Context(), uri); err == nil && info.SHA256 == "" {
		t.Skip("this filesystem has no extended attributes")
	}
	// The seal allows a moment for its own writing.
	require.Eventually(t, func() bool {
		edit := errors.Join(os.WriteFile(path, []byte("edited"), 0o600), os.Chtimes(path, before.Modified, before.Modified))
		info, err := store.Stat(t.Context(), uri)
		return edit == nil && err == nil && info.SHA256 == "" && info.ETag != before.ETag
	}, time.Minute, 20*time.Millisecond)
}

func TestLeftoversGoOnlyWhenNobodyIsWriting(t *testing.T) {
	temp := t.TempDir()
	first, err := folder.New(folder.Options{Temp: temp})
	require.NoError(t, err)
	partial, other := filepath.Join(temp, ".muniment-partial-"+strings.Repeat("A", 26)), filepath.Join(temp, "other")
	require.NoError(t, errors.Join(os.WriteFile(partial, nil, 0o600), os.WriteFile(other, nil, 0o600)))
	second, err := folder.New(folder.Options{Temp: temp})
	require.NoError(t, err)
	require.FileExists(t, partial)
	require.NoError(t, errors.Join(first.Close(), second.Close()))
	open(t, folder.Options{Temp: temp})
	require.NoFileExists(t, partial)
	require.FileExists(t, other)
}

func TestWritersSurviveTheRemovalOfEmptyFolders(t *testing.T) {
	store := open(t, folder.Options{Buckets: map[string]string{"b": t.TempDir()}, Temp: t.TempDir()})
	var group errgroup.Group
	for writer := range 4 {
		group.Go(func() error {
			own := blob.S3("b", fmt.Sprint("shared/above/", writer))
			for turn := range 40 {
				_, err := store.Put(t.Context(), own.Join("file"), strings.NewReader("x"), blob.PutOptions{})
				if turn%2 == 0 {
					err = errors.Join(err, store.Erase(t.Context(), own))
				} else {
					err = errors.Join(err, store.DeleteKey(own.Join("file"), false))
				}
				if err != nil {
					return err
				}
			}
			return nil
		})
	}
	require.NoError(t, group.Wait())
}
