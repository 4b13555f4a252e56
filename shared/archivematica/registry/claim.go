package registry

import (
	"context"
	"iter"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/table"
)

// Claim says that a path belongs to a package, so that nothing else is written there. In the
// repository, where no such folders exist, the claims are also what is browsed.
type Claim struct {
	Package string `json:"package"`
	// Place is the copy that is there, once there is one.
	Place Place `json:"place"`
}

// claimKey is the same for one folder, whichever location it is reached through.
func claimKey(site *Site, path string) table.Key {
	if site.InRepository() {
		return key("claims:"+site.UUID, path)
	}
	uri := site.uri(path)
	return key("claims:"+uri.Scheme+"://"+uri.Bucket+"/"+names.Parent(uri.Key), names.Base(uri.Key))
}

// ClaimOn returns the claim on a path or on a folder that it lies in, or nil. Free remembers
// paths that have none, for further calls about the same location.
func ClaimOn(ctx context.Context, h *host.Host, site *Site, path string, free map[string]bool) (*Claim, error) {
	if !site.InRepository() {
		// The location itself may lie inside a package.
		whole := &Site{Space: site.Space}
		whole.Space.Path = "/"
		site, path = whole, site.uri(path).Key
	}
	for ; path != "" && !free[path]; path = names.Parent(path) {
		row, err := table.Load[Claim](ctx, h.Table, claimKey(site, path))
		if err != nil || row.Exists() {
			return &row.Value, err
		}
		if free != nil {
			free[path] = true
		}
	}
	return nil, nil
}

// ClaimsBelow yields the claims below a folder of a location in the repository.
func ClaimsBelow(ctx context.Context, h *host.Host, site *Site, folder string) iter.Seq2[table.Row[Claim], error] {
	query := table.Query{Table: table.Packages, Partition: claimKey(site, folder).Partition}
	if folder != "" {
		query.Prefix = folder + "/"
	}
	return table.Rows[Claim](ctx, h.Table, query)
}

// Reserve claims a place for a package, and counts its size as used. The quota is not
// applied to the bytes that the same job will release.
func (tx *Tx) Reserve(site *Site, id string, place Place, releasing int64) error {
	claim := open[Claim](tx, claimKey(site, place.Path))
	if claim.Package != "" && claim.Package != id {
		return fault.New(fault.Conflict, "%s in the location %s belongs to the package %s; choose another path", place.Path, site.UUID, claim.Package)
	}
	claim.Package = id
	location, space := tx.Location(site.UUID), tx.Space(site.Space.UUID)
	switch more := place.Size - releasing; {
	case more <= 0:
	case location.Quota > 0 && location.Used+more > location.Quota:
		return fault.New(fault.Conflict, "the package's %d bytes are too many for the quota of the location %s, which has used %d of %d", place.Size, site.UUID, location.Used, location.Quota)
	case space.Size > 0 && space.Used+more > space.Size:
		return fault.New(fault.Conflict, "the package's %d bytes are too many for the space %s, which has used %d of %d", place.Size, space.UUID, space.Used, space.Size)
	}
	location.Used, space.Used = location.Used+place.Size, space.Used+place.Size
	return nil
}

// Occupy makes a reserved place, whose bytes have been delivered, the package's own.
func (tx *Tx) Occupy(site *Site, p *Package, place Place) {
	p.Place, open[Claim](tx, claimKey(site, place.Path)).Place = place, place
}

// Release undoes Reserve, for a copy that has been removed or was never delivered.
func (tx *Tx) Release(site *Site, p *Package, place Place) {
	tx.Location(site.UUID).Used -= place.Size
	tx.Space(site.Space.UUID).Used -= place.Size
	if !p.Held() || p.Location != place.Location || p.Path != place.Path {
		remove[Claim](tx, claimKey(site, place.Path))
	}
}
