package bagit

import (
	"context"
	"fmt"
	"io"
	"io/fs"

	"github.com/muniment-archive/muniment/shared/fault"
)

// Check reads a bag and verifies it, hashing each listed file once.
func Check(ctx context.Context, files []File, open Opener) (Report, error) {
	b, err := Read(files, open)
	if err != nil {
		return Report{}, err
	}
	digests := make(map[string]Digests, len(files))
	for _, path := range b.paths() {
		if needed := b.Needs(path); len(needed) > 0 {
			if digests[path], err = hashFile(ctx, open, path, needed); err != nil {
				return Report{}, fmt.Errorf("reading %s: %w", path, err)
			}
		}
	}
	return b.Verify(digests, nil), nil
}

// CheckFS is Check on the bag at the root of fsys. It refuses links and special files by name.
func CheckFS(ctx context.Context, fsys fs.FS) (Report, error) {
	var files []File
	var special []fault.Item
	err := fs.WalkDir(fsys, ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		info, err := entry.Info()
		if err != nil {
			return err
		}
		if !info.Mode().IsRegular() {
			special = append(special, fault.Item{Path: path, Message: "is a link or a special file"})
		}
		files = append(files, File{Path: path, Size: info.Size()})
		return ctx.Err()
	})
	if err != nil {
		return Report{}, fmt.Errorf("listing the bag: %w", err)
	}
	if len(special) > 0 {
		return Report{}, fault.New(fault.Invalid, "a bag can hold only ordinary files; replace or remove these").With(special...)
	}
	return Check(ctx, files, func(path string) (io.ReadCloser, error) { return fsys.Open(path) })
}

func hashFile(ctx context.Context, open Opener, path string, needed []Algorithm) (Digests, error) {
	file, err := open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	digests, _, err := Hash(interruptible{ctx, file}, needed...)
	return digests, err
}

// interruptible lets a context stop the reading of a large file.
type interruptible struct {
	ctx context.Context
	r   io.Reader
}

func (i interruptible) Read(p []byte) (int, error) {
	if err := i.ctx.Err(); err != nil {
		return 0, err
	}
	return i.r.Read(p)
}
