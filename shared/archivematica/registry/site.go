package registry

import (
	"context"
	"path"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/names"
)

// Site is a location with its space: enough to say where a path in it is.
type Site struct {
	Location
	Space Space
}

// LoadSite returns a location, or a fault.NotFound.
func LoadSite(ctx context.Context, h *host.Host, id string) (*Site, error) {
	location, err := find[Location](ctx, h, "location", id)
	if err != nil {
		return nil, err
	}
	space, err := LoadSpace(ctx, h, location.Space)
	if err != nil {
		return nil, err
	}
	return &Site{*location, *space}, nil
}

// Sites lists the locations, oldest first.
func Sites(ctx context.Context, h *host.Host) ([]Site, error) {
	locations, err := all[Location](ctx, h, "location")
	if err != nil {
		return nil, err
	}
	spaces, err := Spaces(ctx, h)
	if err != nil {
		return nil, err
	}
	byID := map[string]Space{}
	for _, space := range spaces {
		byID[space.UUID] = space
	}
	slices.SortFunc(locations, func(a, b Location) int { return a.Number - b.Number })
	sites := make([]Site, len(locations))
	for i, location := range locations {
		sites[i] = Site{location, byID[location.Space]}
	}
	return sites, nil
}

// PipelineSite returns a pipeline's newest location for a purpose, or a fault.NotFound.
func PipelineSite(ctx context.Context, h *host.Host, pipeline, purpose string) (*Site, error) {
	sites, err := Sites(ctx, h)
	if err != nil {
		return nil, err
	}
	for _, site := range slices.Backward(sites) {
		if site.Purpose == purpose && !site.Disabled && slices.Contains(site.Pipelines, pipeline) {
			return &site, nil
		}
	}
	return nil, fault.New(fault.NotFound, "the pipeline %s has no %s location; make one", pipeline, purpose)
}

// InRepository reports whether the location's packages are Archival Groups.
func (s *Site) InRepository() bool { return s.Space.Protocol == ProtocolOCFL }

func (s *Site) relative() string { return path.Clean("/" + s.RelativePath)[1:] }

// Container returns the repository path of a location in the repository.
func (s *Site) Container() string { return names.Join(TopContainer, s.relative()) }

// Path returns the location's path as clients know it, which is always absolute.
func (s *Site) Path() string { return path.Join("/", s.Space.Path, s.RelativePath) }

// Resolve cleans a client's path, which is relative to the location or begins with its Path.
func (s *Site) Resolve(given string) (string, error) {
	if !strings.HasPrefix(given, "/") {
		return CleanPath(given)
	}
	clean, err := CleanPath(given)
	if err != nil {
		return "", err
	}
	below, ok := names.Rel(s.Path()[1:], clean)
	if !ok {
		return "", fault.New(fault.Invalid, "the path %q is outside %s", given, s.Path())
	}
	return below, nil
}

// URI returns where a clean path is. The allow-list is asked each time, as the operator may have changed it.
func (s *Site) URI(h *host.Host, clean string) (blob.URI, error) {
	if s.InRepository() {
		return blob.URI{}, fault.New(fault.Invalid, "the location %s is in the repository, which takes only whole packages; store one instead", s.UUID)
	}
	uri := s.uri(clean)
	return uri, h.CheckReach(uri)
}

func (s *Site) uri(clean string) blob.URI { return s.Space.folder().Join(s.relative(), clean) }

// Quads returns the eight folders that a UUID's packages are kept in.
func Quads(id string) string {
	var quads []string
	for quad := range slices.Chunk([]byte(strings.ReplaceAll(id, "-", "")), 4) {
		quads = append(quads, string(quad))
	}
	return strings.Join(quads, "/")
}
