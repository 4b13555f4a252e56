package operations

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/muniment-archive/muniment/shared/archivematica/holding"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/names"
)

// Submission is a package that a pipeline has finished.
type Submission struct {
	UUID, Type, Pipeline string
	// From and To have the paths as they were given.
	From, To   registry.Spot
	Size       int64
	Attributes map[string]json.RawMessage
	Input
}

var packageTypes = []string{registry.AIP, registry.AIC, registry.DIP, registry.SIP, registry.Transfer, registry.File, registry.Deposit}

// Store accepts a new package. Where its type and location call for no copy, it is only
// recorded, and the job has no ID.
func Store(ctx context.Context, h *host.Host, agent string, s Submission) (_ *registry.Job, err error) {
	i := slices.IndexFunc(packageTypes, func(known string) bool { return strings.EqualFold(known, s.Type) })
	if i < 0 {
		return nil, fault.New(fault.Invalid, "the package_type %.50q is not one of %s", s.Type, strings.Join(packageTypes, ", "))
	}
	s.Type = packageTypes[i]
	j := registry.NewJob(registry.StoreJob, agent)
	if j.Package, err = registry.ParseUUID(cmp.Or(s.UUID, uuid.NewString())); err != nil {
		return nil, err
	}
	if j.Pipeline, err = pipelineID(ctx, h, s.Pipeline); err != nil {
		return nil, err
	}
	if s.Related != "" {
		related, err := registry.LoadPackage(ctx, h, s.Related)
		if err != nil {
			return nil, registry.Referring(err)
		}
		s.Related = related.UUID
	}
	copied, err := s.place(ctx, h, j)
	if err != nil {
		return nil, err
	}
	var input *Input
	if copied {
		input = &s.Input
	}
	return start(ctx, h, j, input, func(tx *registry.Tx) error {
		p := tx.Package(j.Package)
		if join(tx, p, j) {
			return nil
		}
		if p.Held() || p.Deposit != nil || p.Request != 0 {
			return fault.New(fault.Conflict, "the package %s already exists, with the status %s; reingest it to change it", p.UUID, p.Status)
		}
		if err := p.Idle(); err != nil {
			return err
		}
		p.Type, p.Status, p.Pipeline, p.Attributes = s.Type, registry.Pending, j.Pipeline, s.Attributes
		p.Place = registry.Place{Location: j.To.Location, Path: j.To.Path, Size: max(0, s.Size)}
		if copied {
			return lock(tx, p, j)
		}
		Relate(tx, p, s.Related)
		return nil
	})
}

// place fills in where a package comes from and goes, and reports whether it is to be copied.
func (s *Submission) place(ctx context.Context, h *host.Host, j *registry.Job) (copied bool, err error) {
	site, err := usableSite(ctx, h, s.To.Location)
	if err != nil {
		return false, err
	}
	if j.To, err = spot(h, site, s.To.Path); err != nil {
		return false, err
	}
	inQuads := slices.Contains([]string{registry.AIP, registry.AIC, registry.DIP}, s.Type) && (site.Purpose == registry.AIPStorage || site.Purpose == registry.DIPStorage)
	if !inQuads && (s.Type != registry.Transfer || site.Purpose != registry.Backlog) {
		return false, nil
	}
	if j.From, err = s.origin(ctx, h); err != nil {
		return false, err
	}
	j.To.Path = cmp.Or(j.To.Path, names.Base(j.From.Path))
	if quads := registry.Quads(j.Package); inQuads && !strings.HasPrefix(j.To.Path, quads+"/") {
		j.To.Path = names.Join(quads, j.To.Path)
	}
	if names.Base(j.To.Path) == holding.RecordFolder {
		return false, fault.New(fault.Invalid, "the name %q is reserved; give the package another", holding.RecordFolder)
	}
	return true, names.CheckPath(j.To.Path)
}

func (s *Submission) origin(ctx context.Context, h *host.Host) (registry.Spot, error) {
	site, err := usableSite(ctx, h, s.From.Location)
	if err != nil {
		return registry.Spot{}, err
	}
	from, err := spot(h, site, s.From.Path)
	if err == nil && from.Path == "" {
		err = fault.New(fault.Invalid, "the origin_path must name a file or folder in the origin_location")
	}
	return from, err
}

// Relate links two packages to each other. The other may be "".
func Relate(tx *registry.Tx, p *registry.Package, other string) {
	if other != "" && other != p.UUID {
		related := tx.Package(other)
		p.Related, related.Related = registry.Add(p.Related, other), registry.Add(related.Related, p.UUID)
	}
}

// Move sends a package to another location with the same purpose.
func Move(ctx context.Context, h *host.Host, agent string, p *registry.Package, to string) (*registry.Job, error) {
	site, err := usableSite(ctx, h, to)
	if err != nil {
		return nil, err
	}
	j := registry.NewJob(registry.MoveJob, agent)
	return start(ctx, h, j, nil, func(tx *registry.Tx) (err error) {
		p := tx.Package(p.UUID)
		switch purpose := tx.Location(p.Location).Purpose; {
		case p.Status != registry.Uploaded:
			return fault.New(fault.Invalid, "the package must be in the status UPLOADED to be moved, and is %s", p.Status)
		case p.Location == site.UUID:
			return fault.New(fault.Invalid, "the package is already in the location %s", site.UUID)
		case purpose != site.Purpose:
			return fault.New(fault.Invalid, "the new location must have the same purpose as the present one, %s, and has %s", purpose, site.Purpose)
		}
		if j.To, err = spot(h, site, p.Path); err != nil {
			return err
		}
		p.Status = registry.Moving
		return lock(tx, p, j)
	})
}

// Copy is one file or folder to copy. The paths are clean.
type Copy struct {
	Source      string `json:"source"`
	Destination string `json:"destination"`
	// Contents says that the source ended in a slash, and Into that the destination did.
	Contents bool `json:"contents,omitempty"`
	Into     bool `json:"into,omitempty"`
}

// MaxCopies is the most sources in one call.
const MaxCopies = 50_000

// CopyFiles copies files that no record tracks between two of a pipeline's locations. The paths are as they were given.
func CopyFiles(ctx context.Context, h *host.Host, agent, pipeline, from string, to *registry.Site, copies []Copy) (_ *registry.Job, err error) {
	if len(copies) > MaxCopies {
		return nil, fault.New(fault.TooLarge, "the call names %d files; the limit is %d, so name their folders", len(copies), MaxCopies)
	}
	j := registry.NewJob(registry.CopyJob, agent)
	if j.Pipeline, err = pipelineID(ctx, h, pipeline); err != nil {
		return nil, err
	}
	origin, err := usableSite(ctx, h, from)
	if err != nil {
		return nil, err
	}
	for _, site := range []*registry.Site{origin, to} {
		if !slices.Contains(site.Pipelines, j.Pipeline) || site.Disabled {
			return nil, fault.New(fault.Invalid, "the location %s is not one that the pipeline %s uses", site.UUID, j.Pipeline)
		}
	}
	if _, err := to.URI(h, ""); err != nil {
		return nil, err
	}
	slashed := func(path string) bool { return strings.HasSuffix(path, "/") || strings.HasSuffix(path, "/.") }
	for i, given := range copies {
		if given.Source == "" || given.Destination == "" {
			return nil, fault.New(fault.Invalid, "item %d of files needs both a source and a destination", i+1)
		}
		source, sourceErr := spot(h, origin, given.Source)
		destination, destinationErr := spot(h, to, given.Destination)
		if err := cmp.Or(sourceErr, destinationErr); err != nil {
			return nil, err
		}
		copies[i] = Copy{source.Path, destination.Path, slashed(given.Source) || source.Path == "", slashed(given.Destination) || destination.Path == ""}
	}
	j.From, j.To = registry.Spot{Location: origin.UUID}, registry.Spot{Location: to.UUID}
	return start(ctx, h, j, &Input{Copies: copies}, func(tx *registry.Tx) error {
		tx.Begin(j)
		return nil
	})
}
