package holding

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/names"
)

// List lists a file or folder as it is now, with no digests. Nothing there is a fault.NotFound.
func List(ctx context.Context, h *host.Host, root blob.URI) (*Holding, error) {
	o := &Holding{Name: names.Base(root.Key)}
	if root.Key != "" {
		if info, err := h.Blobs.Stat(ctx, root); err == nil {
			o.Single, o.Files = true, []File{{URI: root, Sum: blob.Sum{Size: info.Size}, Modified: info.Modified}}
			return o, nil
		} else if !errors.Is(err, blob.ErrNotFound) {
			return nil, err
		}
	}
	var refused []fault.Item
	for info, err := range h.Blobs.List(ctx, root, blob.ListOptions{}) {
		if err != nil {
			return nil, err
		}
		path, _ := root.Rel(info.URI)
		switch err := names.CheckPath(path); {
		case len(o.Files)+len(o.Folders)+len(refused) == MaxFiles:
			return nil, fault.New(fault.TooLarge, "%s holds more than the limit of %d files; split it, or pack it in an archive", root, MaxFiles)
		case path == "":
		case err != nil:
			refused = append(refused, fault.Item{Message: err.Error()})
		case info.Kind == blob.KindSpecial:
			refused = append(refused, fault.Item{Path: path, Message: "is a link or a special file; put an ordinary file in its place"})
		case info.Kind == blob.KindFolder:
			o.Folders = append(o.Folders, path)
		default:
			o.Files = append(o.Files, File{Path: path, URI: info.URI, Sum: blob.Sum{Size: info.Size}, Modified: info.Modified})
		}
	}
	if len(refused) > 0 {
		return nil, fault.New(fault.Invalid, "%s holds what cannot be kept:", root).With(refused...)
	}
	if len(o.Files)+len(o.Folders) == 0 {
		if exists, err := IsFolder(ctx, h, root); err != nil {
			return nil, err
		} else if !exists {
			return nil, fault.New(fault.NotFound, "there is nothing at %s", root)
		}
	}
	o.Sort()
	return o, nil
}

// IsFolder reports whether there is a folder at a URI, even an empty one.
func IsFolder(ctx context.Context, h *host.Host, uri blob.URI) (bool, error) {
	for _, err := range h.Blobs.List(ctx, uri, blob.ListOptions{Shallow: true}) {
		return err == nil, err
	}
	parent := uri
	if parent.Key = names.Parent(uri.Key); h.CheckReach(parent) != nil {
		return false, nil
	}
	for info, err := range h.Blobs.List(ctx, parent, blob.ListOptions{Shallow: true}) {
		if err != nil || info.URI == uri {
			return info.Kind == blob.KindFolder, err
		}
	}
	return false, nil
}

// Occupied reports whether there is a file at a URI, or a folder with something in it.
func Occupied(ctx context.Context, h *host.Host, uri blob.URI) (bool, error) {
	if _, err := h.Blobs.Stat(ctx, uri); !errors.Is(err, blob.ErrNotFound) {
		return err == nil, err
	}
	for _, err := range h.Blobs.List(ctx, uri, blob.ListOptions{Shallow: true}) {
		return err == nil, err
	}
	return false, nil
}

// ListAt is List for a clean path in any location. What is in the repository has its digests.
func ListAt(ctx context.Context, h *host.Host, site *registry.Site, path string) (*Holding, error) {
	if !site.InRepository() {
		uri, err := site.URI(h, path)
		if err != nil {
			return nil, err
		}
		return List(ctx, h, uri)
	}
	claim, err := registry.ClaimOn(ctx, h, site, path, nil)
	if err != nil {
		return nil, err
	}
	o := &Holding{Name: names.Base(path)}
	if claim != nil {
		err = o.take(ctx, h, claim.Place, path)
	} else {
		for row, err := range registry.ClaimsBelow(ctx, h, site, path) {
			if err == nil {
				err = o.take(ctx, h, row.Value.Place, path)
			}
			if err != nil {
				return nil, err
			}
		}
	}
	if err == nil && len(o.Files)+len(o.Folders) == 0 {
		err = fault.New(fault.NotFound, "there is nothing at %q in the location %s", path, site.UUID)
	}
	o.Folders = slices.DeleteFunc(o.Folders, func(folder string) bool { return folder == "" })
	o.Single = len(o.Files) == 1 && o.Files[0].Path == ""
	o.Sort()
	return o, err
}

// take adds as much of a package in the repository as lies at or below a path in its location.
func (o *Holding) take(ctx context.Context, h *host.Host, place registry.Place, path string) error {
	if !place.Held() {
		return nil
	}
	whole, err := OpenGroup(ctx, h, place)
	if err != nil {
		return err
	}
	for _, folder := range whole.Folders {
		if below, ok := names.Rel(path, names.Join(place.Path, folder)); ok {
			o.Folders = append(o.Folders, below)
		}
	}
	for _, file := range whole.Files {
		var ok bool
		if file.Path, ok = names.Rel(path, names.Join(place.Path, file.Path)); ok {
			o.Files = append(o.Files, file)
		}
	}
	if len(o.Files) > MaxFiles {
		return fault.New(fault.TooLarge, "%q holds more than the limit of %d files; name a folder below it", path, MaxFiles)
	}
	return nil
}

// Put writes a file from a stream, and returns it with its digest.
func Put(ctx context.Context, h *host.Host, uri blob.URI, body io.Reader) (File, error) {
	digest := sha256.New()
	info, err := h.Blobs.Put(ctx, uri, io.TeeReader(body, digest), blob.PutOptions{})
	return File{URI: uri, Sum: blob.Sum{SHA256: hex.EncodeToString(digest.Sum(nil)), Size: info.Size}, Modified: host.Now()}, err
}

// Read returns the checked bytes of a file that is small enough to hold.
func (f File) Read(ctx context.Context, h *host.Host) ([]byte, error) {
	body, err := f.Open(ctx, h)
	if err != nil {
		return nil, err
	}
	defer body.Close()
	var data bytes.Buffer
	_, err = data.ReadFrom(body)
	return data.Bytes(), err
}

// belowTop returns a path without its first name.
func belowTop(path string) string {
	_, below, _ := strings.Cut(path, "/")
	return below
}
