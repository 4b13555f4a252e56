package bagit

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/names"
)

// Walk calls visit for each file of an archive in turn, leaving out folders,
// and stops at the first error.
type Walk func(visit func(path string, content io.Reader) error) error

// CheckWalk verifies a bag that can only be read in order, such as a tar. The
// bag may be at the archive's root or in its only top folder; findings are
// relative to the bag. isBag is false, and the report empty, if there is none.
//
// Manifests often come last. Each file is therefore hashed with the likely
// algorithms (SHA-256 if none is given) and those of the manifests met so far.
// Only if that proves too few is walk called a second time.
func CheckWalk(ctx context.Context, walk Walk, likely ...Algorithm) (report Report, isBag bool, err error) {
	a := archive{algorithms: slices.Clone(likely), digests: map[string]Digests{}, held: map[string][]byte{}}
	if len(likely) == 0 {
		a.algorithms = []Algorithm{SHA256}
	}
	if err := a.pass(ctx, walk, a.take); err != nil {
		return Report{}, false, err
	}
	root := a.root()
	digests := make(map[string]Digests, len(a.files))
	for i, file := range a.files {
		a.files[i].Path, _ = names.Rel(root, file.Path)
		digests[a.files[i].Path] = a.digests[file.Path]
		isBag = isBag || MarksBag(a.files[i].Path)
	}
	if !isBag {
		return Report{}, false, nil
	}
	b, err := Read(a.files, func(path string) (io.ReadCloser, error) {
		return io.NopCloser(bytes.NewReader(a.held[names.Join(root, path)])), nil
	})
	if err != nil {
		return Report{}, true, err
	}
	lacking := func(path string) []Algorithm {
		return slices.DeleteFunc(b.Needs(path), func(algorithm Algorithm) bool { return digests[path][algorithm] != "" })
	}
	if slices.ContainsFunc(a.files, func(file File) bool { return len(lacking(file.Path)) > 0 }) {
		err = a.pass(ctx, walk, func(path string, content io.Reader) error {
			path, _ = names.Rel(root, path)
			if len(lacking(path)) == 0 {
				return nil
			}
			more, _, err := Hash(content, lacking(path)...)
			maps.Copy(digests[path], more)
			return err
		})
		if err != nil {
			return Report{}, true, err
		}
	}
	return b.Verify(digests, nil), true, nil
}

// archive is what the first pass learns, by path in the archive.
type archive struct {
	algorithms []Algorithm
	files      []File
	digests    map[string]Digests
	held       map[string][]byte // the tag files that Read may open
	heldSize   int64
}

func (a *archive) pass(ctx context.Context, walk Walk, visit func(string, io.Reader) error) error {
	return walk(func(path string, content io.Reader) error {
		if err := visit(strings.TrimPrefix(path, "./"), interruptible{ctx, content}); err != nil {
			return fmt.Errorf("reading %s: %w", path, err)
		}
		return nil
	})
}

func (a *archive) take(path string, content io.Reader) error {
	if folder, name := names.Split(path); isParsed(name) && !strings.Contains(folder, "/") {
		held, err := io.ReadAll(io.LimitReader(content, MaxManifestSize-a.heldSize+1))
		if err != nil {
			return err
		}
		if a.heldSize += int64(len(held)); a.heldSize > MaxManifestSize {
			return fault.New(fault.TooLarge, "the archive's tag files come to more than the limit of %d bytes, so split the bag", MaxManifestSize)
		}
		a.held[path], content = held, bytes.NewReader(held)
		if algorithm, _, _ := manifestName(name); algorithm.Supported() && !slices.Contains(a.algorithms, algorithm) {
			a.algorithms = append(a.algorithms, algorithm)
		}
	}
	digests, size, err := Hash(content, a.algorithms...)
	a.files = append(a.files, File{Path: path, Size: size})
	a.digests[path] = digests
	return err
}

// root returns the folder that holds every file, or "".
func (a *archive) root() string {
	root := ""
	for i, file := range a.files {
		top, _, nested := strings.Cut(file.Path, "/")
		if !nested || i > 0 && top != root {
			return ""
		}
		root = top
	}
	return root
}
