package operations

import (
	"cmp"
	"context"
	"strings"

	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
)

// StoredTypes gives the type of the packages in a location with each purpose that can be registered.
var StoredTypes = map[string]string{registry.AIPStorage: registry.AIP, registry.DIPStorage: registry.DIP, registry.Backlog: registry.Transfer}

// Register makes records for the packages that are already in a store.
func Register(ctx context.Context, h *host.Host, agent string, wanted model.ArchivematicaRegistration) (_ *registry.Job, err error) {
	j := registry.NewJob(registry.RegisterJob, agent)
	var input Input
	if wanted.Pointers != "" {
		if input.Pointers, err = registry.ParseFolder(wanted.Pointers); err != nil {
			return nil, err
		}
		if err := h.CheckReach(input.Pointers); err != nil {
			return nil, err
		}
	}
	if j.Pipeline, err = originPipeline(ctx, h, wanted.Pipeline); err != nil {
		return nil, err
	}
	site, err := storeSite(ctx, h, wanted)
	if err != nil {
		return nil, err
	}
	j.To.Location = site.UUID
	return start(ctx, h, j, &input, func(tx *registry.Tx) error {
		if location := tx.Location(site.UUID); j.Pipeline != "" {
			location.Pipelines = registry.Add(location.Pipelines, j.Pipeline)
		}
		tx.Begin(j)
		return nil
	})
}

func originPipeline(ctx context.Context, h *host.Host, given string) (string, error) {
	if given != "" {
		return pipelineID(ctx, h, given)
	}
	switch pipelines, err := registry.Pipelines(ctx, h); {
	case err != nil || len(pipelines) == 0:
		return "", err
	case len(pipelines) > 1:
		return "", fault.New(fault.Invalid, "there are %d pipelines; say which one the packages came from", len(pipelines))
	default:
		return pipelines[0].UUID, nil
	}
}

func storeSite(ctx context.Context, h *host.Host, wanted model.ArchivematicaRegistration) (*registry.Site, error) {
	const refusal = "packages can be registered in a location with the purpose AS, DS or BL, not %.20q"
	id, err := registry.ParseUUID(wanted.Store)
	if err != nil {
		purpose := strings.ToUpper(cmp.Or(wanted.Purpose, registry.AIPStorage))
		if StoredTypes[purpose] == "" {
			return nil, fault.New(fault.Invalid, refusal, purpose)
		}
		folder, err := registry.ParseFolder(wanted.Store)
		if err == nil {
			err = requireContents(ctx, h, folder)
		}
		if err != nil {
			return nil, err
		}
		if id, err = registry.EnsureLocation(ctx, h, folder, purpose, "Registered store"); err != nil {
			return nil, err
		}
	}
	site, err := usableSite(ctx, h, id)
	if err == nil && StoredTypes[site.Purpose] == "" {
		err = fault.New(fault.Invalid, refusal, site.Purpose)
	}
	return site, err
}

func requireContents(ctx context.Context, h *host.Host, folder blob.URI) error {
	if err := h.CheckReach(folder); err != nil {
		return err
	}
	for _, err := range h.Blobs.List(ctx, folder, blob.ListOptions{Shallow: true}) {
		return err
	}
	return fault.New(fault.Invalid, "there is nothing in %s", folder)
}

// RejectsURI returns where a registration lists the packages that it could not register.
func RejectsURI(h *host.Host, j *registry.Job) blob.URI {
	return registry.Notes(h, "registrations").Join(j.Name + ".json")
}
