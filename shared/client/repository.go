package client

import (
	"context"
	"fmt"
	"net/http"

	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// ID returns the id of a repository path, for a deposit or an import job.
func (c *Client) ID(path string) string { return names.ID(c.shared, path) }

// Path returns the repository path that an id from either API names.
func Path(id string) (string, error) { return names.FromID(id) }

// Health reports whether the API is serving.
func (c *Client) Health(ctx context.Context) error {
	_, err := get[model.Health](ctx, c, c.shared+"/health")
	return err
}

// Type returns the type of what is at a path, such as model.TypeArchivalGroup, or "" if
// nothing is. A tombstone is a problem with status 410.
func (c *Client) Type(ctx context.Context, path string) (string, error) {
	response, err := c.Do(ctx, Request{Method: http.MethodHead, URL: c.ID(path)})
	if Status(err) == http.StatusNotFound {
		return "", nil
	} else if err != nil {
		return "", err
	}
	discard(response)
	kind := response.Header.Get(model.ResourceTypeHeader)
	if kind == "" {
		return "", fmt.Errorf("%s does not answer as a Muniment API does; check the URL", c.shared)
	}
	return kind, nil
}

// Resource is whatever a path names. One of the two is set.
type Resource struct {
	Container *model.Container
	Binary    *model.Binary
}

// Browse returns what is at a path. The root, a container or a folder has its own members,
// and an Archival Group has all that is in it.
func (c *Client) Browse(ctx context.Context, path, version string) (Resource, error) {
	type either struct {
		model.Container
		ContentType, Digest, Content string
		Size                         int64
	}
	got, err := get[either](ctx, c, c.viewURL(path, version))
	if err != nil {
		return Resource{}, err
	}
	if got.Type != model.TypeBinary {
		return Resource{Container: &got.Container}, nil
	}
	return Resource{Binary: &model.Binary{
		Resource: got.Resource, Name: got.Name, Origin: got.Origin, PartOf: got.PartOf,
		ContentType: got.ContentType, Size: got.Size, Digest: got.Digest, Content: got.Content,
	}}, nil
}

func (c *Client) viewURL(path, version string) string {
	if version == "" {
		return c.ID(path)
	}
	return withQuery(c.ID(path), "view", "full", "version", version)
}

// Group returns a version of an Archival Group, with all that is in it and its storage map.
func (c *Client) Group(ctx context.Context, path, version string) (*model.Container, error) {
	group, err := get[model.Container](ctx, c, c.viewURL(path, version))
	if err == nil && (group.Type != model.TypeArchivalGroup || group.Version == nil) {
		return nil, fmt.Errorf("%q is a %s, not an Archival Group", path, group.Type)
	}
	return group, err
}

// Lightweight returns a container or an Archival Group without its members.
func (c *Client) Lightweight(ctx context.Context, path, version string) (*model.Container, error) {
	return get[model.Container](ctx, c, withQuery(c.ID(path), "view", "lightweight", "version", version))
}

// CreateContainer makes a container in one that exists. The name may be "".
func (c *Client) CreateContainer(ctx context.Context, path, name string) (*model.Container, error) {
	return call[model.Container](ctx, c, http.MethodPut, c.ID(path), model.Container{Resource: model.Resource{Type: model.TypeContainer}, Name: name})
}

// EnsureContainer makes a container and those above it, where they are missing.
func (c *Client) EnsureContainer(ctx context.Context, path string) error {
	if path == "" {
		return nil
	}
	kind, err := c.Type(ctx, path)
	if err == nil && kind == "" {
		if err := c.EnsureContainer(ctx, names.Parent(path)); err != nil {
			return err
		}
		if _, err = c.CreateContainer(ctx, path, ""); Status(err) != http.StatusConflict {
			return err
		}
		// Somebody else may have just made it.
		if kind, _ = c.Type(ctx, path); kind != "" {
			err = nil
		}
	}
	if err == nil && kind != model.TypeContainer {
		return fmt.Errorf("%q is of type %s, so it cannot hold a container or an Archival Group", path, kind)
	}
	return err
}

// DeleteContainer deletes an empty container. Without purge it leaves a tombstone.
func (c *Client) DeleteContainer(ctx context.Context, path string, purge bool) error {
	return c.Call(ctx, Request{Method: http.MethodDelete, URL: withQuery(c.ID(path), "purge", flag(purge))}, nil)
}

// History lists an Archival Group's versions, oldest first.
func (c *Client) History(ctx context.Context, path string) (*model.History, error) {
	return get[model.History](ctx, c, c.shared+"/history/"+names.Encode(path))
}

// Changes lists what differs between two versions. If from is "", it is the version before to.
func (c *Client) Changes(ctx context.Context, path, from, to string) (*model.Changes, error) {
	return get[model.Changes](ctx, c, withQuery(c.shared+"/changes/"+names.Encode(path), "from", from, "to", to))
}
