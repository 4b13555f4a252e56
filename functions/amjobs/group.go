package amjobs

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/muniment-archive/muniment/shared/archivematica/holding"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/record"
)

// groupRecord is kept in a package's group, so that its record can be made again from the storage root alone.
type groupRecord struct {
	UUID     string   `json:"uuid"`
	Type     string   `json:"packageType"`
	Path     string   `json:"currentPath"`
	Pipeline string   `json:"originPipeline,omitempty"`
	Related  []string `json:"relatedPackages,omitempty"`
}

// chooseGroup returns the group that the package has in a location, or else a free path. One
// that the package was moved away from may be a tombstone.
func (r *run) chooseGroup(site *registry.Site) (string, error) {
	if r.pkg.Held() && r.pkg.Location == site.UUID {
		return r.pkg.Group, nil
	}
	first := names.Join(site.Container(), r.pkg.UUID)
	for path, n := first, 2; ; path, n = first+"-"+strconv.Itoa(n), n+1 {
		row, err := catalogue.New(r.host).Load(r.ctx, path)
		if err != nil || !row.Exists() || row.Value.Kind == ocfl.KindGroup && slices.Contains(r.pkg.Groups, path) {
			return path, err
		}
	}
}

func (r *run) importID(purpose string) string {
	return derivedID(r.job.Name, strconv.Itoa(r.job.At), purpose)
}

// deliverToGroup returns the version that holds the package, or 0 if the stage must wait for it.
func (r *run) deliverToGroup(site *registry.Site) (version int, err error) {
	place := leg(r.job).Place
	return r.commit(r.importID("deliver"), place.Group, place.Name(), func() (*holding.Holding, error) {
		if err := r.makeContainers(site.Container()); err != nil {
			return nil, err
		}
		return r.groupContents(site, place)
	})
}

func (r *run) makeContainers(path string) error {
	if path == "" {
		return nil
	}
	c := catalogue.New(r.host)
	if row, err := c.Load(r.ctx, path); err != nil || row.Value.Exists() {
		return err
	}
	if err := r.makeContainers(names.Parent(path)); err != nil {
		return err
	}
	// Another job may have made it meanwhile. If something else is in the way, the import says so.
	if _, err := c.CreateContainer(r.ctx, engine.Container{Path: path, Agent: auth.AgentName(r.job.Agent)}); !fault.Is(err, fault.Conflict) {
		return err
	}
	return nil
}

// groupContents lists the package under its name, with its record and pointer file beside it.
func (r *run) groupContents(site *registry.Site, place registry.Place) (*holding.Holding, error) {
	o, err := r.source()
	if err != nil {
		return nil, err
	}
	input, err := r.input()
	if err != nil {
		return nil, err
	}
	described := groupRecord{UUID: r.pkg.UUID, Type: r.pkg.Type, Path: place.Path, Pipeline: r.pkg.Pipeline, Related: r.pkg.Related}
	if input.Related != "" {
		described.Related = registry.Add(described.Related, input.Related)
	}
	data, err := record.Marshal(described)
	if err != nil {
		return nil, err
	}
	file, err := holding.Put(r.ctx, r.host, r.scratch(holding.RecordFile), strings.NewReader(string(data)))
	if err != nil {
		return nil, err
	}
	file.Path = holding.RecordFile
	contents := &holding.Holding{Files: []holding.File{file}}
	if file, err := r.putPointer(o, site, r.scratch(holding.PointerFile)); err != nil {
		return nil, err
	} else if file != nil {
		file.Path = holding.PointerFile
		contents.Files = append(contents.Files, *file)
	}
	for _, folder := range o.Folders {
		contents.Folders = append(contents.Folders, names.Join(place.Name(), folder))
	}
	for _, file := range o.Files {
		file.Path = names.Join(place.Name(), file.Path)
		contents.Files = append(contents.Files, file)
	}
	contents.Sort()
	return contents, nil
}

// commit makes a group hold exactly some files, and returns that version, or 0 if the stage must wait for it.
func (r *run) commit(id, group, name string, list func() (*holding.Holding, error)) (version int, err error) {
	submitted, err := imports.Load(r.ctx, r.host, id)
	if fault.Is(err, fault.NotFound) {
		var wanted *holding.Holding
		if wanted, err = list(); err == nil {
			err = r.submit(id, group, name, wanted)
		}
	}
	if err != nil {
		return 0, err
	}
	if done, err := r.await(func() (bool, error) {
		submitted, err = imports.Load(r.ctx, r.host, id)
		return err == nil && submitted.Ended(), err
	}); !done {
		return 0, err
	}
	if !submitted.Failed {
		return max(submitted.NewVersion, submitted.Base), nil
	}
	items, err := job.Open(r.host, id).Errors(r.ctx)
	if err != nil {
		return 0, err
	}
	return 0, fault.New(fault.Unprocessable, "the import job %s could not write %q:", id, group).With(items...)
}

func (r *run) submit(id, group, name string, wanted *holding.Holding) error {
	changes := &imports.Job{Group: group, Name: name, Source: fmt.Sprintf("Archivematica %s of %s", r.job.Kind, r.pkg.UUID)}
	head, base, err := catalogue.New(r.host).Open(r.ctx, group, "")
	if fault.Is(err, fault.NotFound) {
		base = &ocfl.Tree{}
	} else if err != nil {
		return err
	} else {
		changes.IsUpdate, changes.SourceVersion = true, ocfl.VersionName(head.Head)
	}
	folders := wanted.AllFolders()
	for _, folder := range folders {
		if _, ok := base.Folder(folder); !ok {
			changes.ContainersToAdd = append(changes.ContainersToAdd, imports.Item{Path: folder})
		}
	}
	for _, folder := range base.Folders {
		if _, ok := slices.BinarySearch(folders, folder.Path); !ok {
			changes.ContainersToDelete = append(changes.ContainersToDelete, imports.Item{Path: folder.Path})
		}
	}
	for _, file := range wanted.Files {
		item := imports.Item{Path: file.Path, Origin: file.URI, Digest: file.SHA256, Size: file.Size}
		if old, ok := base.File(file.Path); !ok {
			changes.BinariesToAdd = append(changes.BinariesToAdd, item)
		} else if old.Sum != file.Sum {
			changes.BinariesToPatch = append(changes.BinariesToPatch, item)
		}
	}
	for _, file := range base.Files {
		if _, ok := wanted.File(file.Path); !ok {
			changes.BinariesToDelete = append(changes.BinariesToDelete, imports.Item{Path: file.Path})
		}
	}
	// Each origin is in a location that was checked as it was listed, or is Muniment's own.
	reach := func(blob.URI) error { return nil }
	_, err = imports.Submit(r.ctx, r.host, imports.Submission{Job: changes, Agent: auth.AgentName(r.job.Agent), ID: id, Reach: reach})
	return err
}
