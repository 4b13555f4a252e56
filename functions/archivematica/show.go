package archivematica

import (
	"math"
	"path"
	"strings"

	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/archivematica/tastypie"
	"github.com/muniment-archive/muniment/shared/fault"
)

func (c *call) uris(resource string, ids []string) []string {
	uris := make([]string, len(ids))
	for i, id := range ids {
		uris[i] = c.uri(resource, id)
	}
	return uris
}

func (c *call) uriOrNull(resource, id string) any {
	if id == "" {
		return nil
	}
	return c.uri(resource, id)
}

func limitOrNull(limit int64) any {
	if limit == 0 {
		return nil
	}
	return limit
}

func (c *call) showPipeline(p *registry.Pipeline) object {
	return object{"uuid": p.UUID, "resource_uri": c.uri("pipeline", p.UUID), "description": p.Description, "remote_name": p.RemoteName}
}

func (c *call) showSpace(s *registry.Space) object {
	shown := object{
		"id": s.Number, "uuid": s.UUID, "space": s.UUID, "resource_uri": c.uri("space", s.UUID), "access_protocol": s.Protocol, "path": s.Path,
		"staging_path": s.StagingPath, "size": limitOrNull(s.Size), "used": s.Used, "verified": false, "last_verified": nil,
	}
	if s.Protocol == registry.ProtocolS3 {
		shown["bucket"], shown["endpoint_url"], shown["region"] = s.Bucket, s.Endpoint, s.Region
	}
	return shown
}

func (c *call) showLocation(s *registry.Site) object {
	return object{
		"uuid": s.UUID, "resource_uri": c.uri("location", s.UUID), "description": s.Description, "enabled": !s.Disabled, "purpose": s.Purpose,
		"path": s.Path(), "relative_path": s.RelativePath, "space": c.uri("space", s.Space.UUID), "pipeline": c.uris("pipeline", s.Pipelines),
		"quota": limitOrNull(s.Quota), "used": s.Used,
	}
}

// narrow fits a location to ssclient-go, which fails on the whole reply if a figure passes 32
// bits. It is given the largest that it can hold, and the true one under another name.
func (c *call) narrow(location object) object {
	for _, name := range []string{"used", "quota"} {
		if n, ok := location[name].(int64); ok && n > math.MaxInt32 && c.fromGoClient() {
			location[name], location[name+"_exact"] = math.MaxInt32, n
		}
	}
	return location
}

func (c *call) showPackage(p *registry.Package) (_ object, err error) {
	if c.sites[p.Location] == nil {
		if c.sites[p.Location], err = registry.LoadSite(c.ctx, c.Host, p.Location); err != nil {
			return nil, err
		}
	}
	attributes := object{}
	for name, value := range p.Attributes {
		attributes[name] = value
	}
	if delete(attributes, "reingest_pipeline"); p.Reingesting() != "" {
		attributes["reingest_pipeline"] = p.Reingesting()
	} else if p.Reingest != nil {
		attributes["reingest_pipeline"] = nil
	}
	return object{
		"uuid": p.UUID, "resource_uri": c.uri("file", p.UUID), "package_type": p.Type, "status": p.Status, "size": p.Size, "stored_date": tastypie.At(p.Stored),
		"current_location": c.uri("location", p.Location), "current_path": p.Path, "current_full_path": path.Join(c.sites[p.Location].Path(), p.Path),
		"origin_pipeline": c.uriOrNull("pipeline", p.Pipeline), "encrypted": false, "misc_attributes": attributes,
		"related_packages": c.uris("file", p.Related), "replicas": c.uris("file", p.Replicas), "replicated_package": c.uriOrNull("file", p.ReplicaOf),
	}, nil
}

// show loads any resource.
func (c *call) show(resource, id string) (object, error) {
	switch resource {
	case "pipeline":
		p, err := registry.LoadPipeline(c.ctx, c.Host, id)
		if err != nil {
			return nil, err
		}
		return c.showPipeline(p), nil
	case "space":
		s, err := registry.LoadSpace(c.ctx, c.Host, id)
		if err != nil {
			return nil, err
		}
		return c.showSpace(s), nil
	case "location":
		s, err := registry.LoadSite(c.ctx, c.Host, id)
		if err != nil {
			return nil, err
		}
		return c.showLocation(s), nil
	}
	p, err := registry.LoadPackage(c.ctx, c.Host, id)
	if err != nil {
		return nil, err
	}
	return c.showPackage(p)
}

func (c *call) get(resource string) error {
	shown, err := c.show(resource, c.Param("id"))
	return c.detail(err, func() (object, error) { return shown, nil })
}

// lister answers a request for a list.
type lister struct {
	*call
	*tastypie.Page
	resource string
	filters  []tastypie.Filter
	related  map[string]tastypie.Object
}

func (c *call) lister(resource string) (l *lister, err error) {
	l = &lister{call: c, resource: resource, related: map[string]tastypie.Object{}}
	if l.filters, err = tastypie.Filters(resource, c.query); err != nil {
		return nil, err
	}
	l.Page, err = tastypie.NewPage(c.query)
	return l, err
}

func (l *lister) load(resource, id string) (tastypie.Object, error) {
	if known, ok := l.related[resource+id]; ok {
		return known, nil
	}
	shown, err := l.show(resource, id)
	if fault.Is(err, fault.NotFound) {
		err = nil
	}
	if resource != "file" {
		l.related[resource+id] = shown
	}
	return shown, err
}

func (l *lister) offer(shown object) error {
	ok, err := tastypie.Match(l.filters, shown, l.load)
	if ok {
		l.Add(shown)
	}
	return err
}

func (l *lister) send() error {
	if l.Link(l.root+l.resource+"/", l.query); l.resource == "location" {
		for _, shown := range l.Objects {
			l.narrow(shown)
		}
	}
	return l.OK(l.Page)
}

// list sends the page that the query asks for, of resources that are few enough to read at once.
func list[T any](c *call, resource string, all []T, show func(*T) object) error {
	l, err := c.lister(resource)
	if err != nil {
		return err
	}
	for i := range all {
		if err := l.offer(show(&all[i])); err != nil {
			return err
		}
	}
	return l.send()
}

func getSchema(c *call) error {
	name, _, _ := strings.Cut(strings.TrimPrefix(strings.ToLower(c.Request.URL.Path), c.root), "/")
	if resource, ok := tastypie.Resources[name]; ok {
		return c.OK(resource.Schema(c.root))
	}
	index := object{}
	for name := range tastypie.Resources {
		index[name] = object{"list_endpoint": c.root + name + "/", "schema": c.uri(name, "schema")}
	}
	return c.OK(index)
}
