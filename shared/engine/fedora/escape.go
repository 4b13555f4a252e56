package fedora

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/ocfl/fcrepo"
)

const (
	// maxID is Fedora's 503 characters, less room for "/fcr:metadata".
	maxID = 490
	// maxObjectID leaves room in maxID for a shortened name and its number.
	maxObjectID = len(ocfl.IDPrefix) + names.MaxRepositoryPath
	// maxSegment leaves room in a file name's 255 bytes for a number and Fedora's own endings.
	maxSegment = 230
	leedsHash  = "-_-percent-23-_-"
)

// escape turns a name into a segment that Fedora takes on any storage, and that needs no
// percent-encoding: each byte that might be trouble becomes "~XX". No two names share a segment.
func escape(name string, folder bool) string {
	reserved := name == fcrepo.HeaderFolder || name == "fcr-root" || name == fcrepo.RootTriples
	var b strings.Builder
	for i := range len(name) {
		c, rest := name[i], name[i:]
		plain := 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || strings.IndexByte("._-()", c) >= 0
		// The header of "x" is the file x.json, so no folder beside it may have that name.
		if !plain || reserved && i == 0 || rest == "." || folder && rest == ".json" || strings.HasPrefix(rest, leedsHash) {
			fmt.Fprintf(&b, "~%02X", c)
		} else {
			b.WriteByte(c)
		}
	}
	if b.Len() > maxSegment {
		return shorten(b.String(), name)
	}
	return b.String()
}

// shorten keeps the start of a segment, and makes it unique with the digest of a key.
func shorten(segment, key string) string {
	return segment[:min(len(segment), 32)] + "~h" + ocfl.Digest([]byte(key))[:32]
}

// childID returns the id for a path whose parent has the given id. If that would be
// longer than limit, the resource goes directly below top instead.
func childID(top, parent, path string, folder bool, limit int) string {
	segment := escape(names.Base(path), folder)
	if id := parent + "/" + segment; len(id) <= limit {
		return id
	}
	return top + "/" + shorten(segment, "/"+path)
}

// foreign returns a path as other clients store it, or false if what they store there has another path.
func foreign(path string) (string, bool) {
	stored := strings.ReplaceAll(path, "#", leedsHash)
	return stored, names.DecodeLeeds(stored) == path
}

// escaped matches every segment that escape changes or shorten makes.
var escaped = regexp.MustCompile(`~[0-9A-F]{2}|~h[0-9a-f]{32}`)

// objectID returns the id of the container or group at a repository path. Another client may
// have made it, or some of the containers above it, under names that are not escaped.
func (e *Engine) objectID(ctx context.Context, path string) (string, error) {
	if path == "" {
		return fcrepo.RootID, nil
	}
	parent, err := e.objectID(ctx, names.Parent(path))
	if err != nil {
		return "", err
	}
	own := childID(fcrepo.RootID, parent, path, false, maxObjectID)
	for _, id := range foreignIDs(parent, path) {
		if id == own {
			continue
		}
		if ok, err := e.holds(ctx, id, path); ok || err != nil {
			return id, err
		}
	}
	if own == parent+"/"+names.Base(path) {
		return own, nil
	}
	// Another client may have given a name of its own the very look of this escaped one.
	// A damaged object cannot say, and is taken for ours so that it can be purged.
	switch other, err := e.pathOf(ctx, own); {
	case err != nil && !fault.Is(err, fault.Damaged):
		return "", err
	case other != "" && other != path:
		return fcrepo.RootID + "/" + shorten(escape(names.Base(path), false), "//"+path), nil
	}
	return own, nil
}

// foreignIDs returns the ids that another client may have used: below the parent, or below a ghost node.
func foreignIDs(parent, path string) []string {
	stored, ok := foreign(path)
	if !ok {
		return nil
	}
	if id := parent + "/" + names.Base(stored); id != ocfl.IDPrefix+stored {
		return []string{id, ocfl.IDPrefix + stored}
	}
	return []string{ocfl.IDPrefix + stored}
}

// holds reports whether the object with an id is there, and is the one at a repository path.
func (e *Engine) holds(ctx context.Context, id, path string) (bool, error) {
	if !escaped.MatchString(id) {
		// Its declaration is enough, so that a damaged object can still be found.
		for _, name := range []string{ocfl.InventoryName, ocfl.ObjectDeclaration} {
			if _, err := e.options.Blobs.Stat(ctx, e.options.Root.Join(ocfl.ObjectPath(id), name)); !errors.Is(err, blob.ErrNotFound) {
				return err == nil, err
			}
		}
		return false, nil
	}
	found, err := e.pathOf(ctx, id)
	return found == path, err
}

// pathOf returns the repository path of the object with an id, or "" if there is none.
func (e *Engine) pathOf(ctx context.Context, id string) (string, error) {
	object, err := e.open(ctx, id)
	if err != nil || object == nil {
		return "", err
	}
	first, err := readVersion(ctx, object, 1)
	if err != nil {
		return "", err
	}
	return first.root.UserPath(strings.TrimPrefix(id, ocfl.IDPrefix)), nil
}
