package amjobs

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/muniment-archive/muniment/shared/archive"
	"github.com/muniment-archive/muniment/shared/archivematica/holding"
	"github.com/muniment-archive/muniment/shared/archivematica/operations"
	"github.com/muniment-archive/muniment/shared/archivematica/pointer"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/names"
)

// plan completes the listing, and decides what copies to make of it.
func (r *run) plan() error {
	if !r.makesCopies() {
		return nil
	}
	o, err := r.hashed()
	if err != nil {
		return err
	}
	if r.job.Kind == registry.StoreJob && o.Single {
		if r.postponed(o.Size(), 0) {
			return nil
		}
		// An archive that is merely unreadable is kept as it came, and fails its fixity check.
		if err := o.Walk(r.ctx, r.host, func(archive.Member, io.Reader) error { return nil }); err != nil && !fault.Is(err, fault.Damaged) {
			return fmt.Errorf("%s was refused: %w", o.Name, err)
		}
	}
	legs, err := r.legs(o)
	if err != nil {
		return err
	}
	if legs[0].Package != "" && r.job.Kind != registry.MoveJob && o.Single && r.pkg.IsAIP() {
		if err := r.describe(o, legs[0].Place.Name()); err != nil {
			return err
		}
	}
	if err := r.save(planned, o); err != nil {
		return err
	}
	for i := range legs {
		place := &legs[i].Place
		place.Single, place.Size, place.Files = o.Single, o.Size(), len(o.Files)
	}
	return r.change(func(_ *registry.Tx, j *registry.Job) error {
		j.Legs = legs
		return nil
	})
}

func (r *run) legs(o *holding.Holding) ([]registry.Leg, error) {
	to := registry.Place{Location: r.job.To.Location, Path: r.job.To.Path}
	switch r.job.Kind {
	case registry.CopyJob:
		return []registry.Leg{{Place: to}}, nil
	case registry.ReingestJob, registry.FinaliseJob:
		return r.legToPipeline(o)
	case registry.MergeJob:
		to.Path = names.Join(names.Parent(r.pkg.Path), o.Name)
	case registry.RecoverJob:
		to.Location, to.Path = r.pkg.Location, r.pkg.Path
	}
	site, err := r.site(to.Location)
	if err != nil {
		return nil, err
	}
	legs := []registry.Leg{{Package: r.pkg.UUID, Place: to, Replaces: r.pkg.UUID}}
	if !site.InRepository() && r.pkg.Held() && to.Location == r.pkg.Location && to.Path == r.pkg.Path {
		// Files cannot be swapped all at once. With a copy beside it first, the record always names a whole package.
		aside := legs[0]
		aside.Place.Path = names.Join(names.Parent(to.Path), "incoming-"+r.job.Name+"/"+to.Name())
		legs = []registry.Leg{aside, legs[0]}
	}
	if !r.pkg.IsAIP() || r.pkg.ReplicaOf != "" {
		return legs, nil
	}
	replicas, err := r.replicaLegs(site, to.Name())
	return append(legs, replicas...), err
}

// replicaLegs gives each of the location's replicators a replica, and renews those of a package that has changed.
func (r *run) replicaLegs(site *registry.Site, name string) (legs []registry.Leg, err error) {
	add := func(location, replaces string) {
		id := uuid.NewString()
		legs = append(legs, registry.Leg{Package: id, Replaces: replaces, Place: registry.Place{Location: location, Path: names.Join(registry.Quads(id), name)}})
	}
	lacking := slices.Clone(site.Replicators)
	for _, id := range r.pkg.Replicas {
		replica, err := registry.LoadPackage(r.ctx, r.host, id)
		if err != nil {
			return nil, err
		}
		if !replica.Held() {
			continue
		}
		if lacking = slices.DeleteFunc(lacking, func(location string) bool { return location == replica.Location }); r.job.Kind != registry.MoveJob {
			add(replica.Location, id)
		}
	}
	for _, id := range lacking {
		replicator, err := r.site(id)
		if err != nil {
			return nil, err
		}
		if !replicator.Disabled {
			add(id, "")
		}
	}
	return legs, nil
}

const watchedFolder = "watchedDirectories/activeTransfers/standardTransfer"

// legToPipeline finds a free folder in the pipeline's shared directory.
func (r *run) legToPipeline(o *holding.Holding) ([]registry.Leg, error) {
	site, err := r.site(r.job.To.Location)
	if err != nil {
		return nil, err
	}
	path := "tmp/" + o.Name
	uri, err := site.URI(r.host, path)
	if err != nil {
		return nil, err
	}
	occupied, err := holding.Occupied(r.ctx, r.host, uri)
	if occupied || r.job.Kind == registry.FinaliseJob {
		path = "tmp/" + r.job.Name + "/" + o.Name
	}
	// In S3 a folder cannot be renamed into place.
	if err == nil && r.job.Kind == registry.FinaliseJob && uri.Scheme == blob.SchemeS3 {
		path, err = r.freeWatchedPath(site)
	}
	return []registry.Leg{{Place: registry.Place{Location: site.UUID, Path: path}}}, err
}

func (r *run) freeWatchedPath(site *registry.Site) (string, error) {
	path := names.Join(watchedFolder, operations.TransferName(r.pkg))
	uri, err := site.URI(r.host, path)
	if err != nil {
		return "", err
	}
	occupied, err := holding.Occupied(r.ctx, r.host, uri)
	if occupied {
		path += "_" + r.job.Name
	}
	return path, err
}

// describe gives an AIP that is one file its pointer file.
func (r *run) describe(o *holding.Holding, name string) error {
	input, err := r.input()
	if err != nil {
		return err
	}
	facts := pointer.Facts{UUID: r.pkg.UUID, Name: name, Subtype: input.Subtype, Sum: o.Files[0].Sum, Time: r.job.Created, Provenance: input.Provenance}
	if facts.Format, err = o.Format(r.ctx, r.host); err != nil {
		return err
	}
	var data []byte
	switch r.job.Kind {
	case registry.StoreJob:
		beside := o.Files[0].URI
		if beside.Key = names.Join(names.Parent(beside.Key), "pointer.xml"); r.host.CheckReach(beside) == nil {
			data, err = r.adopt(beside, facts)
		}
	case registry.RecoverJob:
		facts.Provenance = append(facts.Provenance, pointer.Event("recovery", "Replaced by a copy from the recovery location, approved by "+r.job.Agent, facts.Time))
		facts.Earlier, err = r.presentPointer()
	default:
		if r.job.Repacked {
			algorithm := map[archive.Format]string{archive.SevenZip: "deflate", archive.Zip: "deflate", archive.Tar: "none", archive.TarGzip: "gzip", archive.TarBzip2: "bzip2"}
			facts.Provenance = append(facts.Provenance, pointer.Event("compression", "program=Muniment; algorithm="+algorithm[facts.Format], facts.Time))
		}
		facts.Earlier, err = r.presentPointer()
	}
	if err == nil && data == nil {
		data, err = pointer.Make(facts)
	}
	if err != nil {
		return err
	}
	file, err := holding.Put(r.ctx, r.host, r.scratch("pointer.xml"), bytes.NewReader(data))
	o.Pointer = &file
	return err
}

// adopt returns a pointer file that another program wrote, or nil if there is none.
func (r *run) adopt(uri blob.URI, facts pointer.Facts) ([]byte, error) {
	body, info, err := r.host.Blobs.Open(r.ctx, uri, blob.Range{})
	if errors.Is(err, blob.ErrNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer body.Close()
	if info.Size > pointer.MaxSize {
		return nil, fault.New(fault.TooLarge, "%s is larger than the limit of %d bytes for a pointer file", uri, pointer.MaxSize)
	}
	data, err := io.ReadAll(body)
	if err == nil {
		err = pointer.Verify(data, facts.UUID, facts.Sum)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", strings.TrimPrefix(uri.String(), "file://"), err)
	}
	return data, nil
}

func (r *run) presentPointer() ([]byte, error) {
	stored, err := holding.Open(r.ctx, r.host, r.pkg)
	if err != nil || stored.Pointer == nil {
		return nil, err
	}
	return stored.Pointer.Read(r.ctx, r.host)
}
