package e2e

import (
	"crypto/sha256"
	"encoding/hex"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/names"
)

// tree is a folder's contents: each file's by its path, and each empty folder as its path and a slash.
type tree map[string]string

// write makes the tree in a new folder, and returns that.
func (files tree) write(t testing.TB) string {
	dir := t.TempDir()
	files.writeTo(t, dir)
	return dir
}

func (files tree) writeTo(t require.TestingT, dir string) {
	for path, content := range files {
		require.NoError(t, os.MkdirAll(filepath.Join(dir, names.Parent(path)), 0o777))
		if !strings.HasSuffix(path, "/") {
			require.NoError(t, os.WriteFile(filepath.Join(dir, path), []byte(content), 0o666))
		}
	}
}

// under returns the tree moved into a folder.
func (files tree) under(folder string) tree {
	moved := tree{}
	for path, content := range files {
		moved[folder+"/"+path] = content
	}
	return moved
}

// readTree reads a folder on this machine.
func readTree(t require.TestingT, dir string) tree {
	return walkTree(t, dir, func(content []byte) string { return string(content) })
}

// digestTree is readTree with each file's digest in place of its content.
func digestTree(t require.TestingT, dir string) tree {
	return walkTree(t, dir, func(content []byte) string { return digest(string(content)) })
}

func walkTree(t require.TestingT, dir string, summarise func([]byte) string) tree {
	files := tree{}
	require.NoError(t, filepath.WalkDir(dir, func(full string, entry fs.DirEntry, err error) error {
		if err != nil || full == dir {
			return err
		}
		path := strings.TrimPrefix(full, dir+"/")
		delete(files, names.Parent(path)+"/")
		if entry.IsDir() {
			files[path+"/"] = ""
			return nil
		}
		content, err := os.ReadFile(full)
		files[path] = summarise(content)
		return err
	}))
	return files
}

// read reads a workspace, or a folder in the allow-list.
func (d *deployment) read(t testing.TB, folder blob.URI) tree {
	t.Helper()
	files := tree{}
	for info, err := range d.Blobs.List(t.Context(), folder, blob.ListOptions{}) {
		require.NoError(t, err)
		path, _ := folder.Rel(info.URI)
		for parent := names.Parent(path); parent != ""; parent = names.Parent(parent) {
			delete(files, parent+"/")
		}
		if info.Kind == blob.KindFile {
			content, _, err := blob.ReadAll(t.Context(), d.Blobs, info.URI)
			require.NoError(t, err)
			files[path] = string(content)
		} else if path != "" {
			files[path+"/"] = ""
		}
	}
	return files
}

func digest(content string) string {
	sum := sha256.Sum256([]byte(content))
	return hex.EncodeToString(sum[:])
}
