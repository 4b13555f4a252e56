package registry

import (
	"context"
	"slices"

	"github.com/google/uuid"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host"
)

// TopContainer holds every location that is in the repository.
const TopContainer = "archivematica"

var repositoryLocations = map[string]Location{
	AIPStorage: {RelativePath: "aips", Description: "AIPs in the OCFL repository"},
	DIPStorage: {RelativePath: "dips", Description: "DIPs in the OCFL repository"},
	Backlog:    {RelativePath: "backlog", Description: "Transfer backlog in the OCFL repository"},
}

// SeedRepository makes the repository's space and its three locations, the first time.
func (tx *Tx) SeedRepository() {
	id := fixedUUID("repository")
	space := tx.Space(id)
	if space.UUID != "" {
		return
	}
	*space = Space{Number: tx.next("space"), UUID: id, Protocol: ProtocolOCFL, Path: "/repository/" + TopContainer}
	for _, purpose := range []string{AIPStorage, DIPStorage, Backlog} {
		location := repositoryLocations[purpose]
		location.Number, location.UUID, location.Space, location.Purpose = tx.next("location"), fixedUUID("repository/"+purpose), id, purpose
		*tx.Location(location.UUID), *tx.defaultFor(purpose) = location, location.UUID
	}
}

func (tx *Tx) linkDefaults(pipeline string, shared blob.URI) error {
	processing, err := tx.locationAt(shared, Processing, "Currently processing")
	if err != nil {
		return err
	}
	processing.Pipelines = Add(processing.Pipelines, pipeline)
	if id := tx.defaultFor(Processing); *id == "" {
		*id = processing.UUID
	}
	sources := blob.File("/home")
	if tx.host.CheckReach(sources) != nil {
		sources = shared.Join("transferSource")
	}
	for _, wanted := range []struct {
		purpose, description string
		folder               blob.URI
	}{
		{TransferSource, "Default transfer source", sources},
		{purpose: AIPStorage}, {purpose: DIPStorage}, {purpose: Backlog},
		{AIPRecovery, "Default AIP recovery", shared.Join("recover")},
	} {
		id := tx.defaultFor(wanted.purpose)
		if *id == "" {
			location, err := tx.locationAt(wanted.folder, wanted.purpose, wanted.description)
			if err != nil {
				return err
			}
			*id = location.UUID
		}
		location := tx.Location(*id)
		location.Pipelines = Add(location.Pipelines, pipeline)
	}
	return nil
}

// locationAt returns the location with a purpose at a folder, making it if there is none.
func (tx *Tx) locationAt(folder blob.URI, purpose, description string) (*Location, error) {
	// Reading the counter first makes the change fail if a location is added meanwhile.
	open[struct{ Last int }](tx, key("counter", "location"))
	sites, err := Sites(tx.ctx, tx.host)
	if err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(sites, func(s Site) bool { return s.Purpose == purpose && !s.InRepository() && s.uri("") == folder }); i >= 0 {
		return tx.Location(sites[i].UUID), nil
	}
	id := uuid.NewString()
	location := tx.Location(id)
	*location = Location{Number: tx.next("location"), UUID: id, Space: tx.rootSpace(folder).UUID, Purpose: purpose, RelativePath: folder.Key, Description: description}
	return location, nil
}

// EnsureLocation returns the UUID of the location with a purpose at a folder in the allow-list,
// making it if there is none.
func EnsureLocation(ctx context.Context, h *host.Host, folder blob.URI, purpose, description string) (id string, err error) {
	if err := h.CheckReach(folder); err != nil {
		return "", err
	}
	err = Change(ctx, h, func(tx *Tx) error {
		tx.SeedRepository()
		location, err := tx.locationAt(folder, purpose, description)
		if err == nil {
			id = location.UUID
		}
		return err
	})
	return id, err
}
