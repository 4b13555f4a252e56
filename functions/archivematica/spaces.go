package archivematica

import (
	"github.com/muniment-archive/muniment/shared/archivematica/holding"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/route"
)

func listSpaces(c *call) error {
	spaces, err := registry.Spaces(c.ctx, c.Host)
	if err != nil {
		return err
	}
	return list(c, "space", spaces, c.showSpace)
}

func getSpace(c *call) error { return c.get("space") }

// createSpace drops any S3 keys unread: buckets are reached with the server's own.
func createSpace(c *call) error {
	b := c.body(route.MaxBody)
	wanted := registry.Space{
		Protocol: b.text("access_protocol"), Path: b.text("path"), StagingPath: b.text("staging_path"), Size: b.number("size"),
		Bucket: b.text("bucket"), Endpoint: b.text("endpoint_url"), Region: b.text("region"),
		Fedora: registry.Login{Host: b.text("fedora_name"), User: b.text("fedora_user"), Password: b.text("fedora_password")},
	}
	if b.refuseLogin("endpoint_url"); b.err != nil {
		return b.err
	}
	space, err := registry.CreateSpace(c.ctx, c.Host, wanted)
	if err != nil {
		return err
	}
	return b.created(c.showSpace(space))
}

func browseSpace(c *call) error {
	space, err := registry.LoadSpace(c.ctx, c.Host, c.Param("id"))
	if err != nil {
		return err
	}
	whole := &registry.Site{Space: *space}
	path, err := whole.Resolve(c.query.Get("path"))
	if err != nil {
		return err
	}
	var entries []holding.Entry
	if whole.InRepository() {
		entries, err = c.browseRepository(names.Join(registry.TopContainer, path))
	} else {
		entries, err = holding.Browse(c.ctx, c.Host, whole, path)
	}
	if err != nil {
		return err
	}
	return c.sendEntries(entries, func(name string) string { return name })
}

// browseRepository lists a folder in one of the repository's locations, or else the folders on the way to them.
func (c *call) browseRepository(path string) (entries []holding.Entry, err error) {
	sites, err := registry.Sites(c.ctx, c.Host)
	if err != nil {
		return nil, err
	}
	seen := map[string]bool{}
	for _, site := range sites {
		if !site.InRepository() {
			continue
		}
		if below, ok := names.Rel(site.Container(), path); ok {
			return holding.Browse(c.ctx, c.Host, &site, below)
		}
		for at := site.Container(); at != ""; at = names.Parent(at) {
			if names.Parent(at) == path && !seen[at] {
				seen[at], entries = true, append(entries, holding.Entry{Name: names.Base(at), Folder: true, Partial: true})
			}
		}
	}
	return entries, nil
}
