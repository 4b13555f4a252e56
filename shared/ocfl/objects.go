package ocfl

import (
	"context"
	"iter"
	"strings"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/names"
)

// skipAfter is how many of an object's files a listing passes before it starts again beyond them.
const skipAfter = 1000

// Objects yields the path of each object in the storage root, whatever the layout, in the order of a
// listing. An object is found by any of its files, so one that has lost its inventory is found too.
// After continues from an earlier object.
func (r Reader) Objects(ctx context.Context, after string) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		for again := true; again; {
			var options blob.ListOptions
			if again = false; after != "" {
				options.After = r.Root.Join(after, "\U0010FFFF").Key
			}
			passed := 0
			for info, err := range r.Blobs.List(ctx, r.Root, options) {
				if err != nil {
					yield("", err)
					return
				}
				path, _ := r.Root.Rel(info.URI)
				if after != "" && names.Within(after, path) {
					if passed++; passed > skipAfter {
						again = true
						break
					}
				} else if object := objectOf(path); object != "" && info.Kind == blob.KindFile {
					if after, passed = object, 0; !yield(object, nil) {
						return
					}
				}
			}
		}
	}
}

// objectOf returns the object that a file below the storage root belongs to, or "". The first version
// folder decides, since a user's own files may look like an object's.
func objectOf(path string) string {
	parts := strings.Split(path, "/")
	if parts[0] == "extensions" {
		return ""
	}
	for i, name := range parts[1:] {
		last := i == len(parts)-2
		if !last && VersionNumber(name) > 0 || last && (strings.HasPrefix(name, "0=ocfl_object_") || strings.HasPrefix(name, InventoryName)) {
			return strings.Join(parts[:i+1], "/")
		}
	}
	return ""
}

// OpenLastVersion reads an object by the inventory in its highest version folder, for when its root inventory is lost.
func (r Reader) OpenLastVersion(ctx context.Context, objectPath string) (*Object, error) {
	uri, last := r.Root.Join(objectPath), ""
	for info, err := range r.Blobs.List(ctx, uri, blob.ListOptions{Shallow: true}) {
		if err != nil {
			return nil, err
		}
		if name, _ := uri.Rel(info.URI); VersionNumber(name) > VersionNumber(last) {
			last = name
		}
	}
	o, err := r.Open(ctx, names.Join(objectPath, last))
	if err != nil {
		return nil, err
	}
	o.Path, o.URI, o.ETag = objectPath, uri, ""
	return o, nil
}
