// Package render turns the domain's records, which hold paths, into the model's JSON, which holds ids.
package render

import (
	"net/url"

	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/route"
)

// Renderer makes ids on one API. It is for one request.
type Renderer struct {
	host   *host.Host
	base   string
	agents map[string]*string
}

// For returns the renderer for the API that was called.
func For(c *route.Call) *Renderer {
	return &Renderer{host: c.Host, base: c.Base(), agents: map[string]*string{}}
}

// ID returns the id of a repository path.
func (r *Renderer) ID(path string) string { return names.ID(r.base, path) }

// Agent returns an agent's URI, or nil for "".
func (r *Renderer) Agent(name string) *string {
	if name != "" && r.agents[name] == nil {
		r.agents[name] = new(r.base + "/agents/" + url.PathEscape(name))
	}
	return r.agents[name]
}

// Resource returns the fields that every resource has.
func (r *Renderer) Resource(id, kind string, created, modified ocfl.Stamp) model.Resource {
	return model.Resource{
		ID: id, Type: kind,
		Created: model.At(created.Time), CreatedBy: r.Agent(created.Agent),
		LastModified: model.At(modified.Time), LastModifiedBy: r.Agent(modified.Agent),
	}
}

// Version returns a version object.
func Version(v catalogue.Version) model.Version {
	return model.Version{MementoTimestamp: v.Time.UTC().Format(model.MementoLayout), MementoDateTime: model.At(v.Time), OCFLVersion: ocfl.VersionName(v.Number)}
}

// List returns a list that is never null in JSON.
func List[T any](items []T) []T {
	if items == nil {
		return []T{}
	}
	return items
}

// Map returns a list of what each item gives, which is never null in JSON.
func Map[T, U any](items []T, convert func(T) U) []U {
	converted := make([]U, len(items))
	for i, item := range items {
		converted[i] = convert(item)
	}
	return converted
}

func container(resource model.Resource, name string) model.Container {
	return model.Container{Resource: resource, Name: name, Containers: []model.Container{}, Binaries: []model.Binary{}}
}
