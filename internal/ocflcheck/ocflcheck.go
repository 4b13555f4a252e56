// Package ocflcheck validates a storage root with ocfl-go, which shares no code with
// Muniment's writer or reader.
package ocflcheck

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"

	ocfl "github.com/srerickson/ocfl-go"
)

// Folder is Root for a storage root on disk.
func Folder(ctx context.Context, dir string) (objects int, err error) {
	return Root(ctx, os.DirFS(dir))
}

// Root validates every object in a storage root, with the digest of every file, and returns
// how many there are. A file that belongs to no object is an error too. Warnings are not.
func Root(ctx context.Context, root fs.FS) (objects int, err error) {
	var problems []error
	err = fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case name == "extensions":
			return fs.SkipDir
		case !entry.IsDir():
			if path.Dir(name) != "." {
				problems = append(problems, fmt.Errorf("%s is in no object", name))
			}
			return nil
		}
		entries, err := fs.ReadDir(root, name)
		if err != nil || !slices.ContainsFunc(entries, declaresObject) {
			return err
		}
		objects++
		problems = append(problems, Object(ctx, root, name))
		return fs.SkipDir
	})
	return objects, errors.Join(append(problems, err)...)
}

// Object validates the object in one folder of a storage root.
func Object(ctx context.Context, root fs.FS, dir string) error {
	if err := ocfl.ValidateObject(ctx, ocfl.NewFS(root), dir).Err(); err != nil {
		return fmt.Errorf("the object at %s is not valid OCFL: %w", dir, err)
	}
	return nil
}

func declaresObject(entry fs.DirEntry) bool { return strings.HasPrefix(entry.Name(), "0=ocfl_object_") }
