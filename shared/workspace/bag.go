package workspace

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/muniment-archive/muniment/shared/bagit"
	"github.com/muniment-archive/muniment/shared/blob"
)

// touches has, for each path in a bag that Muniment changed, the digests that it wrote there,
// and "" for a deletion. Only those states are exempt from the bag's verdict.
type touches map[string][]string

// maxTouches is how many of a path's latest digests are kept: more than there can be racing writers.
const maxTouches = 50

func (w *Workspace) loadTouches(ctx context.Context) (touches, string, error) {
	t, info, err := blob.Load[touches](ctx, w.Host.Blobs, w.state("touched.json"))
	if errors.Is(err, blob.ErrNotFound) {
		return touches{}, "", nil
	}
	return t, info.ETag, err
}

// Touch exempts from a bag's verdict what Muniment is about to do: write bytes with a digest at
// some paths or, with "", delete them. Outside a bag it does nothing.
func (s *Survey) Touch(ctx context.Context, digest string, paths ...string) error {
	if s.Root == "" || len(paths) == 0 {
		return nil
	}
	for {
		t, etag, err := s.loadTouches(ctx)
		if err != nil {
			return err
		}
		for _, path := range paths {
			t[path] = append(t[path][max(0, len(t[path])-maxTouches):], digest)
		}
		_, err = blob.Save(ctx, s.Host.Blobs, s.state("touched.json"), t, blob.PutOptions{IfMatch: etag, IfAbsent: etag == ""})
		if !errors.Is(err, blob.ErrPrecondition) {
			return err
		}
	}
}

// bagWant returns what the bag's verdict needs of a file.
func (k *sources) bagWant(e *Entry) want {
	w := want{Path: e.Path}
	if k.bag != nil {
		needed := k.bag.Needs(e.Path)
		w.Digest = len(needed) > 0 || k.touched[e.Path] != nil
		w.Others = slices.DeleteFunc(needed, func(a bagit.Algorithm) bool { return a == bagit.SHA256 })
	}
	return w
}

// verifyBag refuses an invalid bag. Every file's bagWant must have been met.
func (k *sources) verifyBag() error {
	if k.bag == nil {
		return nil
	}
	digests := make(map[string]bagit.Digests, len(k.index.files))
	for path, e := range k.index.files {
		digests[path] = bagit.Digests{bagit.SHA256: e.SHA256}
		maps.Copy(digests[path], e.Others)
	}
	exempt := map[string]bool{}
	for path, ours := range k.touched {
		if e := k.File(path); e == nil {
			exempt[path] = slices.Contains(ours, "")
		} else {
			exempt[path] = e.SHA256 != "" && slices.Contains(ours, e.SHA256)
		}
	}
	maps.DeleteFunc(exempt, func(_ string, is bool) bool { return !is })
	return k.bag.Verify(digests, exempt).Err()
}

// tagFolder returns where this bag's tag files go in the group.
func (s *Survey) tagFolder() string {
	return bagit.TagFolderFor(func(yield func(string) bool) {
		for e := range s.Files() {
			if inside, ok := s.Payload(e.Path); ok && !yield(inside) {
				return
			}
		}
	})
}
