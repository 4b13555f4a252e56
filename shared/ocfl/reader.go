package ocfl

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/cache"
	"github.com/muniment-archive/muniment/shared/fault"
)

// Reader reads the objects of a storage root.
type Reader struct {
	Blobs blob.Store
	Root  blob.URI
	// Parsed, if set, spares parsing the same inventory twice. It is still read and checked each
	// time. Objects then share their Inventory, so none may be changed.
	Parsed *cache.Cache
}

// Object is an object whose inventory has been read and checked.
type Object struct {
	*Inventory
	// Path is below the storage root, and URI the same place in full.
	Path string
	URI  blob.URI
	// ETag is the root inventory's.
	ETag string

	blobs blob.Store
}

// Open reads an object's root inventory. With none there, the error is blob.ErrNotFound;
// one that does not match its digest is a fault.Damaged.
func (r Reader) Open(ctx context.Context, objectPath string) (*Object, error) {
	o := &Object{Path: objectPath, URI: r.Root.Join(objectPath), blobs: r.Blobs}
	data, info, err := blob.ReadAll(ctx, r.Blobs, o.URI.Join(InventoryName))
	if err != nil {
		return nil, err
	}
	if o.Inventory, err = r.parse(ctx, data); err != nil {
		return nil, cmp.Or(ctx.Err(), o.Damaged("%w", err))
	}
	o.ETag = info.ETag
	digest := o.digest(data)
	// A commit writes the root's sidecar just after the root inventory. Until then, the head
	// version's sidecar vouches for the same bytes.
	for _, folder := range []string{"", o.Head} {
		sidecar, _, err := blob.ReadAll(ctx, r.Blobs, o.URI.Join(folder, o.SidecarName()))
		if err != nil && !errors.Is(err, blob.ErrNotFound) {
			return nil, err
		}
		if strings.HasPrefix(strings.ToLower(string(sidecar)), digest) {
			return o, nil
		}
	}
	return nil, o.Damaged("its inventory does not match the digest in %s", o.SidecarName())
}

func (r Reader) parse(ctx context.Context, data []byte) (*Inventory, error) {
	if r.Parsed == nil {
		return ParseInventory(data)
	}
	return cache.Get(ctx, r.Parsed, "inventory "+Digest(data), func() (*Inventory, int64, error) {
		inventory, err := ParseInventory(data)
		return inventory, 2 * int64(len(data)), err
	})
}

// Damaged returns the fault for an object that cannot be read as it was written.
func (o *Object) Damaged(format string, args ...any) error {
	return fault.New(fault.Damaged, "the OCFL object at %s is damaged: %w; `muniment verify --repair` can restore it from a replica", o.Path, fmt.Errorf(format, args...))
}

func (o *Object) digest(data []byte) string {
	h := o.NewHash()
	h.Write(data)
	return hex.EncodeToString(h.Sum(nil))
}

// ContentPath returns where the bytes with one of the inventory's digests are, below the object's root.
func (o *Object) ContentPath(digest string) (string, error) {
	paths := o.Manifest[digest]
	if len(paths) == 0 {
		return "", o.Damaged("its manifest lacks the digest %.130s", digest)
	}
	if path := "/" + paths[0] + "/"; strings.Contains(path, "/../") || strings.Contains(path, "/./") || strings.Contains(path, "//") {
		return "", o.Damaged("its content path %q is not a plain relative path", paths[0])
	}
	return paths[0], nil
}

// Read returns the checked bytes of a file that an engine wrote for itself.
func (o *Object) Read(ctx context.Context, digest string) ([]byte, error) {
	path, err := o.ContentPath(digest)
	if err != nil {
		return nil, err
	}
	data, _, err := blob.ReadAll(ctx, o.blobs, o.URI.Join(path))
	switch {
	case errors.Is(err, blob.ErrNotFound):
		return nil, o.Damaged("%s is missing", path)
	case err != nil:
		return nil, err
	case !strings.EqualFold(o.digest(data), digest):
		return nil, o.Damaged("%s does not match its digest", path)
	}
	return data, nil
}

// fedoraRootHeader is in every version that Fedora wrote, and in none that the native engine did.
const fedoraRootHeader = ".fcrepo/fcr-root.json"

// Tree reads one version. Previous, if not nil, is the tree of the version before, which
// saves reading again what has not changed.
func (o *Object) Tree(ctx context.Context, version int, previous *Tree) (*Tree, error) {
	state, err := o.State(version)
	if err != nil {
		return nil, o.Damaged("%w", err)
	}
	if _, ok := state[fedoraRootHeader]; ok {
		return o.fedoraTree(ctx, version, state, previous)
	}
	return o.nativeTree(ctx, version, state)
}
