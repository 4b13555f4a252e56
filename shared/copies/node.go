package copies

import (
	"context"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
)

// LoadNode is catalogue.Load, but that the repository's root is given the object that Fedora
// keeps for it, if any copy has one. The catalogue has no node for that.
func LoadNode(ctx context.Context, h *host.Host, path string) (catalogue.Row, error) {
	row, err := catalogue.New(h).Load(ctx, path)
	if err != nil || path != "" {
		return row, err
	}
	objectPath := ocfl.ObjectPath(strings.TrimSuffix(ocfl.IDPrefix, "/"))
	reader := &pairs{blobs: h.Blobs}
	for _, root := range Roots(h) {
		for _, folder := range []string{"", ocfl.VersionName(1)} {
			if p := reader.read(ctx, root.Join(objectPath, folder)); p.Parsed != nil && p.Sidecar.Vouches(p.Digest) {
				first, _ := p.Version(1)
				row.Value.ObjectPath, row.Value.Created.Time, row.Value.Modified.Time = objectPath, first.Created, p.Versions[p.Head].Created
				return row, nil
			}
		}
	}
	return row, ctx.Err()
}

// Busy reports whether a node's object is being made, deleted or removed, so that the storage
// root need not match it. A group's committed versions stay as they are under its lock.
func Busy(node *catalogue.Node) bool {
	return node.Kind != ocfl.KindGroup && node.Lock != "" && (node.LockUntil.IsZero() || host.Now().Before(node.LockUntil))
}

// Same reports whether two nodes of one path are the same object, at any of its versions.
func Same(a, b *catalogue.Node) bool {
	return a.Exists() && b.Exists() && a.Kind == b.Kind && a.ObjectPath == b.ObjectPath && a.Created.Time.Equal(b.Created.Time)
}

// Mark records that a replica was given a version. It is what tells a replica that has lost a
// version from one that has yet to get it. Marks may be lost: the next copy writes them again.
type Mark struct {
	Version int `json:"version"`
	// Made is the version's time, which tells it from one of an earlier object at the same path.
	Made time.Time `json:"made"`
}

// Covers reports whether the mark is for a node's latest version.
func (m Mark) Covers(node *catalogue.Node) bool {
	return m.Version > 0 && m.Made.Equal(node.Modified.Time) && (node.Head == 0 || node.Head == m.Version)
}

// MarkKey returns where a replica's mark for an object is kept.
func MarkKey(replica blob.URI, path string) table.Key {
	return table.Key{Table: table.Audit, Partition: "copied:/" + path, Sort: ID(replica)}
}

// LoadMark returns a replica's mark for an object, which is zero if there is none.
func LoadMark(ctx context.Context, h *host.Host, replica blob.URI, path string) (Mark, error) {
	row, err := table.Load[Mark](ctx, h.Table, MarkKey(replica, path))
	return row.Value, err
}

// ID returns a short name for a storage root, for use in keys.
func ID(root blob.URI) string { return ocfl.Digest([]byte(root.String()))[:24] }
