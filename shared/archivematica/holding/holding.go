// Package holding reads a package's bytes, the same way wherever they are: in the repository,
// in a folder or bucket, or in an archive.
package holding

import (
	"context"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// SpaceNeeds is the need for the places where spaces can be.
func SpaceNeeds(access need.Access) need.Set {
	return need.Of(need.Allowed(access), need.Working(access))
}

// ReadNeeds covers reading any package.
var ReadNeeds = need.Of(registry.ReadNeeds, registry.NotesNeeds(need.Read), catalogue.ReadNeeds, SpaceNeeds(need.Read))

// MaxFiles is the most files and empty folders in a package or a copy.
const MaxFiles = 500_000

// File is a file of a package.
type File struct {
	// Path is below the package's folder. It is "" for a package that is one file.
	Path string   `json:"path"`
	URI  blob.URI `json:"uri,omitzero"`
	// Sum has no digest until the file has been read.
	blob.Sum
	Modified time.Time `json:"modified"`
}

// Open reads a file that must have its digest.
func (f File) Open(ctx context.Context, h *host.Host) (io.ReadCloser, error) {
	return blob.OpenVerified(ctx, h.Blobs, f.URI, f.Sum)
}

// Holding lists one copy of a package.
type Holding struct {
	Name   string `json:"name"`
	Single bool   `json:"single,omitempty"`
	// Folders has at least the empty ones. Files are in the order of their paths.
	Folders []string `json:"folders,omitempty"`
	Files   []File   `json:"files"`
	Pointer *File    `json:"pointer,omitempty"`
}

// Sort puts the files in order.
func (o *Holding) Sort() {
	slices.SortFunc(o.Files, func(a, b File) int { return strings.Compare(a.Path, b.Path) })
}

// File finds a file by its path.
func (o *Holding) File(path string) (File, bool) {
	i, ok := slices.BinarySearchFunc(o.Files, path, func(f File, path string) int { return strings.Compare(f.Path, path) })
	if !ok {
		return File{}, false
	}
	return o.Files[i], true
}

// Size returns the bytes in all the files.
func (o *Holding) Size() (size int64) {
	for _, file := range o.Files {
		size += file.Size
	}
	return size
}

// AllFolders lists every folder below the package's own, parents first.
func (o *Holding) AllFolders() []string {
	seen := map[string]bool{}
	add := func(path string) {
		for ; path != "" && !seen[path]; path = names.Parent(path) {
			seen[path] = true
		}
	}
	for _, folder := range o.Folders {
		add(folder)
	}
	for _, file := range o.Files {
		add(names.Parent(file.Path))
	}
	return slices.Sorted(maps.Keys(seen))
}

// In a group, the package lies under its own name, and RecordFolder beside it.
const (
	RecordFolder = "storage-service"
	RecordFile   = RecordFolder + "/package.json"
	PointerFile  = RecordFolder + "/pointer.xml"
)

// Open lists a package as it was stored, with every digest.
func Open(ctx context.Context, h *host.Host, p *registry.Package) (*Holding, error) {
	if !p.Held() {
		return nil, fault.New(fault.NotFound, "the package %s is not in storage: its status is %s", p.UUID, p.Status)
	}
	if p.Group != "" {
		return OpenGroup(ctx, h, p.Place)
	}
	root, err := Root(ctx, h, p.Place)
	if err != nil {
		return nil, err
	}
	o, _, err := blob.Load[*Holding](ctx, h.Blobs, notes(h, p.UUID, p.Place).Join("files.json"))
	if err != nil {
		return nil, err
	}
	for i := range o.Files {
		o.Files[i].URI = root.Join(o.Files[i].Path)
	}
	if o.Pointer != nil {
		o.Pointer.URI = PointerURI(h, p.UUID, p.Place)
	}
	return o, nil
}

// OpenGroup is Open for a place in the repository.
func OpenGroup(ctx context.Context, h *host.Host, place registry.Place) (*Holding, error) {
	group, tree, err := catalogue.New(h).Open(ctx, place.Group, ocfl.VersionName(place.Version))
	if err != nil {
		return nil, err
	}
	o := &Holding{Name: place.Name(), Single: place.Single}
	convert := func(file *ocfl.File) File {
		path, _ := names.Rel(o.Name, file.Path)
		return File{Path: path, URI: group.Origin(file), Sum: file.Sum, Modified: file.Modified.Time}
	}
	if file, ok := tree.File(PointerFile); ok {
		o.Pointer = new(convert(file))
	}
	if file, ok := tree.File(o.Name); ok {
		o.Files = []File{convert(file)}
	}
	folders, files := tree.Below(o.Name)
	for _, folder := range folders {
		o.Folders = append(o.Folders, folder.Path[len(o.Name)+1:])
	}
	for i := range files {
		o.Files = append(o.Files, convert(&files[i]))
	}
	if len(o.Files) != place.Files {
		return nil, fault.New(fault.Damaged, "v%d of %q has %d of the %d files that were stored", place.Version, place.Group, len(o.Files), place.Files)
	}
	return o, nil
}

// Root returns the file or folder of a place outside the repository.
func Root(ctx context.Context, h *host.Host, place registry.Place) (blob.URI, error) {
	site, err := registry.LoadSite(ctx, h, place.Location)
	if err != nil {
		return blob.URI{}, err
	}
	return site.URI(h, place.Path)
}

func notes(h *host.Host, id string, place registry.Place) blob.URI {
	return registry.Notes(h, id).Join(place.Notes)
}

// PointerURI returns where the pointer file is for a copy outside the repository.
func PointerURI(h *host.Host, id string, place registry.Place) blob.URI {
	return notes(h, id, place).Join("pointer.xml")
}

// Save keeps the digests of a copy outside the repository, for Open.
func Save(ctx context.Context, h *host.Host, id string, place registry.Place, o Holding, pointer *File) error {
	o.Name, o.Files, o.Pointer = place.Name(), slices.Clone(o.Files), nil
	for i := range o.Files {
		o.Files[i].URI = blob.URI{}
	}
	if pointer != nil {
		o.Pointer = &File{Sum: pointer.Sum, Modified: pointer.Modified}
	}
	_, err := blob.Save(ctx, h.Blobs, notes(h, id, place).Join("files.json"), o, blob.PutOptions{})
	return err
}

// Remove deletes a copy that is outside the repository, and the quad folders that it leaves empty.
func Remove(ctx context.Context, h *host.Host, id string, place registry.Place) error {
	root, err := Root(ctx, h, place)
	if err != nil {
		return err
	}
	if _, err = h.Blobs.Stat(ctx, root); err == nil {
		err = h.Blobs.Delete(ctx, root)
	} else if errors.Is(err, blob.ErrNotFound) && !place.Single {
		err = h.Blobs.DeleteAll(ctx, root)
	}
	if err != nil && !errors.Is(err, blob.ErrNotFound) {
		return err
	}
	if id == "" {
		return nil
	}
	for path := names.Parent(place.Path); path != "" && strings.HasPrefix(place.Path, id[:4]+"/"); path = names.Parent(path) {
		root.Key = names.Parent(root.Key)
		if err := h.Blobs.Delete(ctx, root); err != nil {
			return err
		}
	}
	if place.Notes == "" {
		return nil
	}
	return h.Blobs.DeleteAll(ctx, notes(h, id, place))
}

// EmptyFolders lists the folders that have nothing in them, the package's own among them.
func (o *Holding) EmptyFolders() []string {
	folders, parents := o.AllFolders(), map[string]bool{"": o.Single}
	for _, folder := range folders {
		parents[names.Parent(folder)] = true
	}
	for _, file := range o.Files {
		parents[names.Parent(file.Path)] = true
	}
	return slices.DeleteFunc(append(folders, ""), func(folder string) bool { return parents[folder] })
}
