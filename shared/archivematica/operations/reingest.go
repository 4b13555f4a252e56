package operations

import (
	"context"
	"strings"

	"github.com/muniment-archive/muniment/shared/archivematica/dashboard"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/archivematica/reingest"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/names"
)

// Reingest sends an AIP to a pipeline. A pipeline with no processing location is a fault.NotFound.
func Reingest(ctx context.Context, h *host.Host, agent string, p *registry.Package, pipeline, kind, config string) (_ *registry.Job, err error) {
	j := registry.NewJob(registry.ReingestJob, agent)
	if j.Option, err = reingest.ParseType(kind); err != nil {
		return nil, err
	}
	if config != "" && config != "default" {
		if err := names.CheckPath(config); err != nil || strings.Contains(config, "/") {
			return nil, fault.New(fault.Invalid, "%.100q is not the name of a processing configuration", config)
		}
		j.Config = config
	}
	if j.Pipeline, err = pipelineID(ctx, h, pipeline); err != nil {
		return nil, err
	}
	processing, err := registry.PipelineSite(ctx, h, j.Pipeline, registry.Processing)
	if err != nil {
		return nil, err
	}
	if _, err := dashboard.Open(ctx, h, j.Pipeline); err != nil {
		return nil, err
	}
	j.To.Location = processing.UUID
	return start(ctx, h, j, nil, func(tx *registry.Tx) error {
		switch p := tx.Package(p.UUID); {
		case p.Reingesting() != "":
			return fault.New(fault.Conflict, "this AIP is already being reingested on %s", p.Reingesting())
		case p.ReplicaOf != "":
			return fault.New(fault.Conflict, "this AIP is a replica; reingest %s instead", p.ReplicaOf)
		case p.Status != registry.Uploaded:
			return fault.New(fault.Conflict, "the package must be in the status UPLOADED to be reingested, and is %s", p.Status)
		default:
			return lock(tx, p, j)
		}
	})
}

// FinishReingest merges what a pipeline has made into the AIP that it was sent.
func FinishReingest(ctx context.Context, h *host.Host, agent string, p *registry.Package, s Submission) (_ *registry.Job, err error) {
	if id, _ := registry.ParseUUID(s.UUID); s.UUID != "" && id != p.UUID {
		return nil, fault.New(fault.Invalid, "the uuid %.100q is not this package's", s.UUID)
	}
	j := registry.NewJob(registry.MergeJob, agent)
	if j.Pipeline, err = pipelineID(ctx, h, s.Pipeline); err != nil {
		return nil, err
	}
	if j.From, err = s.origin(ctx, h); err != nil {
		return nil, err
	}
	site, err := usableSite(ctx, h, s.To.Location)
	if err != nil {
		return nil, err
	}
	if site.Purpose != registry.AIPStorage {
		return nil, fault.New(fault.Invalid, "a reingested AIP goes to an AS location, and %s is %s", site.UUID, site.Purpose)
	}
	j.To.Location, s.Related = site.UUID, ""
	return start(ctx, h, j, &s.Input, func(tx *registry.Tx) error {
		switch p := tx.Package(p.UUID); {
		case join(tx, p, j):
			return nil
		case p.Reingesting() == "" || !p.Held():
			return fault.New(fault.Invalid, "the package %s is not being reingested; start that with POST reingest/", p.UUID)
		case p.Reingesting() != j.Pipeline:
			return fault.New(fault.Invalid, "the package is being reingested on the pipeline %s, not on %s", p.Reingesting(), j.Pipeline)
		default:
			return lock(tx, p, j)
		}
	})
}

// CancelReingest forgets that a pipeline has an AIP.
func CancelReingest(ctx context.Context, h *host.Host, id string) (p *registry.Package, err error) {
	err = registry.Change(ctx, h, func(tx *registry.Tx) error {
		p = tx.Package(id)
		p.Reingest = new("")
		return nil
	})
	return p, err
}
