package amjobs

import (
	"bytes"
	"context"
	"fmt"
	"path"
	"slices"

	"github.com/muniment-archive/muniment/shared/archivematica/holding"
	"github.com/muniment-archive/muniment/shared/archivematica/operations"
	"github.com/muniment-archive/muniment/shared/archivematica/pointer"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
)

// leg returns the copy in hand, or nil.
func leg(j *registry.Job) *registry.Leg {
	if j.At >= len(j.Legs) {
		return nil
	}
	return &j.Legs[j.At]
}

func (r *run) deliver() error {
	if leg(r.job) == nil || leg(r.job).Recorded {
		return nil
	}
	site, err := r.site(leg(r.job).Place.Location)
	if err != nil {
		return err
	}
	if !leg(r.job).Reserved {
		if err := r.reserve(site); err != nil {
			return err
		}
	}
	place, done := leg(r.job).Place, false
	if site.InRepository() {
		place.Version, err = r.deliverToGroup(site)
		done = place.Version > 0
	} else {
		place.Notes = fmt.Sprintf("%s-%d", r.job.Name, r.job.At)
		done, err = r.deliverToFolder(site, place)
	}
	if !done || err != nil {
		return err
	}
	return r.record(site, place)
}

// source lists what the copy in hand is made from. After the first, that is the package as just stored.
func (r *run) source() (*holding.Holding, error) {
	if r.job.At == 0 {
		return r.load(planned)
	}
	return holding.Open(r.ctx, r.host, r.pkg)
}

// reserve makes sure that the copy has room, and will be written over nothing.
func (r *run) reserve(site *registry.Site) (err error) {
	wanted := *leg(r.job)
	if wanted.Package != "" {
		if wanted.Place.Group, err = r.requireFree(site, wanted); err != nil {
			return err
		}
	}
	return r.change(func(tx *registry.Tx, j *registry.Job) error {
		if leg(j).Reserved {
			return nil
		}
		if leg(j).Reserved, leg(j).Place = true, wanted.Place; wanted.Package == "" {
			return nil
		}
		p := tx.Package(wanted.Package)
		if wanted.Package != j.Package {
			p.Type, p.Status, p.Pipeline, p.Place, p.ReplicaOf, p.Job = r.pkg.Type, registry.Pending, r.pkg.Pipeline, wanted.Place, j.Package, j.ID
		}
		if wanted.Place.Group != "" {
			p.Groups = registry.Add(p.Groups, wanted.Place.Group)
		}
		var releasing int64
		if wanted.Replaces != "" {
			if old := tx.Package(wanted.Replaces); old.Held() && old.Location == site.UUID {
				releasing = old.Size
			}
		}
		return tx.Reserve(site, p.UUID, wanted.Place, releasing)
	})
}

// requireFree refuses a place that something else has. In the repository it returns the group to use.
func (r *run) requireFree(site *registry.Site, wanted registry.Leg) (group string, err error) {
	taken := func(by string) error {
		return fault.New(fault.Conflict, "%q in the location %s is taken by %s; choose another path, or move that away", wanted.Place.Path, site.UUID, by)
	}
	if claim, err := registry.ClaimOn(r.ctx, r.host, site, wanted.Place.Path, nil); err != nil {
		return "", err
	} else if claim != nil && claim.Package != wanted.Package {
		return "", taken("the package " + claim.Package)
	}
	if site.InRepository() {
		for row, err := range registry.ClaimsBelow(r.ctx, r.host, site, wanted.Place.Path) {
			if err == nil {
				err = taken("the package " + row.Value.Package)
			}
			return "", err
		}
		return r.chooseGroup(site)
	}
	root, err := site.URI(r.host, wanted.Place.Path)
	if err != nil {
		return "", err
	}
	occupied, err := holding.Occupied(r.ctx, r.host, root)
	if occupied {
		err = taken("files that are already there")
	}
	return "", err
}

func (r *run) deliverToFolder(site *registry.Site, place registry.Place) (done bool, err error) {
	o, err := r.source()
	if err != nil {
		return false, err
	}
	root, err := site.URI(r.host, place.Path)
	if err != nil {
		return false, err
	}
	// A plain copy may replace files, which must never be left partial.
	bulk := !o.Single && r.job.Kind != registry.CopyJob
	done, err = r.each(o, root, func(ctx context.Context, i int, pause blob.Pause) (string, error) {
		file := o.Files[i]
		if file.URI == root.Join(file.Path) {
			return "", nil
		}
		return r.host.Blobs.Copy(ctx, root.Join(file.Path), file.URI, file.Sum, blob.CopyOptions{Pause: pause, Bulk: bulk})
	})
	if err == nil && bulk {
		err = r.host.Blobs.Flush(r.ctx, root)
	}
	if !done || err != nil {
		return false, err
	}
	for _, folder := range o.EmptyFolders() {
		if err := r.host.Blobs.MakeFolder(r.ctx, root.Join(folder)); err != nil {
			return false, err
		}
	}
	id := leg(r.job).Package
	if id == "" {
		return true, nil
	}
	file, err := r.putPointer(o, site, holding.PointerURI(r.host, id, place))
	if err != nil {
		return false, err
	}
	return true, holding.Save(r.ctx, r.host, id, place, *o, file)
}

// putPointer writes the pointer file for the copy in hand, if the package has one.
func (r *run) putPointer(o *holding.Holding, site *registry.Site, uri blob.URI) (*holding.File, error) {
	if o.Pointer == nil {
		return nil, nil
	}
	data, err := o.Pointer.Read(r.ctx, r.host)
	if err != nil {
		return nil, err
	}
	l := leg(r.job)
	if l.Package != r.job.Package {
		facts := pointer.Facts{UUID: l.Package, Name: l.Place.Name(), Sum: o.Files[0].Sum, Time: host.Now(), Earlier: data}
		facts.Provenance = []pointer.Node{pointer.Event("replication", "Replica of the package "+r.job.Package+", verified by its SHA-256", facts.Time)}
		if facts.Format, err = o.Format(r.ctx, r.host); err != nil {
			return nil, err
		}
		if data, err = pointer.Make(facts); err != nil {
			return nil, err
		}
	}
	if data, err = pointer.Relocate(data, path.Join(site.Path(), l.Place.Path)); err != nil {
		return nil, err
	}
	file, err := holding.Put(r.ctx, r.host, uri, bytes.NewReader(data))
	return &file, err
}

// record makes a delivered copy the package's own.
func (r *run) record(site *registry.Site, place registry.Place) error {
	input, err := r.input()
	if err != nil {
		return err
	}
	return r.change(func(tx *registry.Tx, j *registry.Job) error {
		l := leg(j)
		if l.Recorded {
			return nil
		}
		if l.Recorded = true; l.Package == "" {
			return nil
		}
		p, primary := tx.Package(l.Package), tx.Package(j.Package)
		if l.Replaces != "" {
			old := tx.Package(l.Replaces)
			if old != p && (old.Job != 0 || old.Request != 0) {
				l.Replaces = "" // The old replica is being moved or deleted, and is left to that.
			} else if old.Held() {
				l.Old = old.Place
			}
			if old != p && l.Replaces != "" {
				forget(old)
				primary.Replicas = slices.DeleteFunc(primary.Replicas, func(id string) bool { return id == old.UUID })
			}
		}
		if tx.Occupy(site, p, place); j.Kind != registry.MoveJob || p != primary {
			p.Stored = host.Now()
		}
		switch {
		case p != primary:
			p.Status, p.Job, primary.Replicas = registry.Uploaded, 0, registry.Add(primary.Replicas, p.UUID)
		case j.Kind == registry.StoreJob:
			p.Status = registry.Uploaded
			operations.Relate(tx, p, input.Related)
		case j.Kind == registry.MergeJob:
			p.Reingest = new("")
		}
		return nil
	})
}

// forget says that a package has no bytes any more. Its record stays.
func forget(p *registry.Package) {
	p.Status, p.Group, p.Version, p.Notes = registry.Deleted, "", 0, ""
}
