package registry

import (
	"context"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/table"
)

// The purposes of locations.
const (
	AIPRecovery    = "AR"
	AIPStorage     = "AS"
	Backlog        = "BL"
	Processing     = "CP"
	DIPStorage     = "DS"
	Replicator     = "RP"
	SwordDeposit   = "SD"
	Internal       = "SS"
	TransferSource = "TS"
)

var purposes = []string{AIPRecovery, AIPStorage, Backlog, Processing, DIPStorage, Replicator, SwordDeposit, Internal, TransferSource}

// MaxReplicators is the most replicators that a location can have.
const MaxReplicators = 10

// Location is a folder in a space, with a purpose.
type Location struct {
	Number       int      `json:"number"`
	UUID         string   `json:"uuid"`
	Space        string   `json:"space"`
	Purpose      string   `json:"purpose"`
	RelativePath string   `json:"relativePath"`
	Description  string   `json:"description,omitempty"`
	Pipelines    []string `json:"pipelines,omitempty"`
	Replicators  []string `json:"replicators,omitempty"`
	Disabled     bool     `json:"disabled,omitempty"`
	// Quota is 0 for none. Used includes packages that are on their way in.
	Quota int64 `json:"quota,omitempty"`
	Used  int64 `json:"used,omitempty"`
}

// Location returns a location to change.
func (tx *Tx) Location(id string) *Location { return open[Location](tx, key("location", id)) }

type defaultLocation struct{ UUID string }

func (tx *Tx) defaultFor(purpose string) *string {
	return &open[defaultLocation](tx, key("default", purpose)).UUID
}

// DefaultLocation returns the UUID of a purpose's default location, or a fault.NotFound.
func DefaultLocation(ctx context.Context, h *host.Host, purpose string) (string, error) {
	if purpose = strings.ToUpper(purpose); slices.Contains(purposes, purpose) {
		if row, err := table.Load[defaultLocation](ctx, h.Table, key("default", purpose)); err != nil || row.Exists() {
			return row.Value.UUID, err
		}
	}
	return "", fault.New(fault.NotFound, "there is no default location for the purpose %.20q", purpose)
}

// CreateLocation checks a location and saves it. It makes no folder.
func CreateLocation(ctx context.Context, h *host.Host, location Location, isDefault bool) (*Site, error) {
	if location.Purpose = strings.ToUpper(location.Purpose); !slices.Contains(purposes, location.Purpose) {
		return nil, fault.New(fault.Invalid, "the purpose %.20q is not one of %s", location.Purpose, strings.Join(purposes, ", "))
	}
	clean, err := CleanPath(location.RelativePath)
	if err != nil {
		return nil, err
	}
	space, err := LoadSpace(ctx, h, location.Space)
	if err != nil {
		return nil, Referring(err)
	}
	location.UUID, location.Space = uuid.NewString(), space.UUID
	site := &Site{Location: location, Space: *space}
	if !site.InRepository() {
		_, err = site.URI(h, "")
	} else if _, ok := repositoryLocations[location.Purpose]; !ok || clean == "" {
		err = fault.New(fault.Invalid, "a location in the repository needs a relative_path, and the purpose AS, DS or BL")
	} else {
		err = names.CheckRepositoryPath(names.Join(site.Container(), location.UUID+"-1000"))
	}
	if err != nil {
		return nil, err
	}
	return site, Change(ctx, h, func(tx *Tx) error {
		site.Number = tx.next("location")
		*tx.Location(site.UUID) = site.Location
		return tx.settle(site.UUID, isDefault)
	})
}

// UpdateLocation changes a location's quota, replicators, pipelines or whether it is in use.
func UpdateLocation(ctx context.Context, h *host.Host, id string, isDefault bool, change func(*Location)) (*Site, error) {
	site, err := LoadSite(ctx, h, id)
	if err != nil {
		return nil, err
	}
	err = Change(ctx, h, func(tx *Tx) error {
		change(tx.Location(site.UUID))
		return tx.settle(site.UUID, isDefault)
	})
	if err != nil {
		return nil, err
	}
	return LoadSite(ctx, h, id)
}

// settle checks what a location refers to, and writes each UUID once, in its usual form.
func (tx *Tx) settle(id string, isDefault bool) error {
	location := tx.Location(id)
	if location.Quota < 0 || len(location.Replicators) > MaxReplicators {
		return fault.New(fault.Invalid, "a location's quota cannot be negative, and it can have at most %d replicators", MaxReplicators)
	}
	var pipelines, replicators []string
	for _, id := range location.Pipelines {
		pipeline, err := LoadPipeline(tx.ctx, tx.host, id)
		if err != nil {
			return Referring(err)
		}
		pipelines = Add(pipelines, pipeline.UUID)
	}
	for _, id := range location.Replicators {
		replicator, err := LoadSite(tx.ctx, tx.host, id)
		if err != nil {
			return Referring(err)
		}
		if replicator.Purpose != Replicator || location.Purpose != AIPStorage {
			return fault.New(fault.Invalid, "only an RP location can be a replicator, and only of an AS location; %s is %s, and this one is %s", id, replicator.Purpose, location.Purpose)
		}
		replicators = Add(replicators, replicator.UUID)
	}
	if location.Pipelines, location.Replicators = pipelines, replicators; isDefault {
		*tx.defaultFor(location.Purpose) = id
	}
	return nil
}

// Referring makes a missing record the fault of the request that named it.
func Referring(err error) error {
	if fault.Is(err, fault.NotFound) {
		return fault.New(fault.Invalid, "%w", err)
	}
	return err
}

// Add returns the list with the item in it once.
func Add(list []string, item string) []string {
	if slices.Contains(list, item) {
		return list
	}
	return append(slices.Clip(list), item)
}
