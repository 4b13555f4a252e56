package archivematica

import (
	"encoding/base64"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/muniment-archive/muniment/shared/archivematica/holding"
	"github.com/muniment-archive/muniment/shared/archivematica/operations"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/archivematica/tastypie"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/route"
)

func listLocations(c *call) error {
	sites, err := registry.Sites(c.ctx, c.Host)
	if err != nil {
		return err
	}
	return list(c, "location", slices.DeleteFunc(sites, func(s registry.Site) bool { return s.Disabled }), c.showLocation)
}

func getLocation(c *call) error {
	site, err := c.site()
	return c.detail(err, func() (object, error) { return c.narrow(c.showLocation(site)), nil })
}

func createLocation(c *call) error {
	b := c.body(route.MaxBody)
	b.require("space", "purpose", "relative_path")
	wanted := registry.Location{
		Space: b.ref("space", "space"), Purpose: b.text("purpose"), RelativePath: b.text("relative_path"), Description: b.text("description"),
		Pipelines: b.refs("pipeline", "pipeline"), Replicators: b.refs("replicators", "location"), Quota: b.number("quota"), Disabled: b.has("enabled") && !b.flag("enabled"),
	}
	isDefault := b.flag("default")
	if b.err != nil {
		return b.err
	}
	site, err := registry.CreateLocation(c.ctx, c.Host, wanted, isDefault)
	if err == nil {
		site, err = registry.LoadSite(c.ctx, c.Host, site.UUID)
	}
	if err != nil {
		return err
	}
	return b.created(c.showLocation(site))
}

func getDefaultLocation(c *call) error {
	id, err := registry.DefaultLocation(c.ctx, c.Host, c.Param("purpose"))
	if err != nil {
		return c.detail(err, nil)
	}
	target := c.uri("location", id)
	// A client that authenticates in the query would otherwise be refused where it is sent.
	if c.query.Has("api_key") {
		target += "?" + c.query.Encode()
	}
	c.locate(target)
	return c.text(http.StatusFound, "")
}

// encode writes a name as version 2 of the API does in a listing.
func (c *call) encode(name string) string {
	if c.root == "/api/v1/" {
		return name
	}
	return base64.StdEncoding.EncodeToString([]byte(name))
}

func browseLocation(c *call) error {
	site, err := c.site()
	if err != nil {
		return err
	}
	given := c.query.Get("path")
	if c.root != "/api/v1/" {
		// A "+" that was not escaped has become a space.
		plain, err := base64.RawStdEncoding.DecodeString(strings.NewReplacer(" ", "+", "-", "+", "_", "/", "=", "").Replace(given))
		if err != nil {
			return fault.New(fault.Invalid, "the path %.200q is not base64", given)
		}
		given = string(plain)
	}
	path, err := site.Resolve(given)
	if err != nil {
		return err
	}
	entries, err := holding.Browse(c.ctx, c.Host, site, path)
	if err != nil {
		return err
	}
	return c.sendEntries(entries, c.encode)
}

func (c *call) sendEntries(entries []holding.Entry, propertyKey func(string) string) error {
	all, folders, properties := []string{}, []string{}, object{}
	for _, e := range entries {
		var facts object
		switch {
		case e.Partial:
			facts = object{"object count": strconv.Itoa(e.Count) + "+"}
		case e.Folder:
			facts = object{"object count": e.Count}
		case e.ETag != "":
			facts = object{"size": e.Size, "timestamp": tastypie.At(e.Modified), "e_tag": e.ETag}
		default:
			facts = object{"size": e.Size}
		}
		if all, properties[propertyKey(e.Name)] = append(all, c.encode(e.Name)), facts; e.Folder {
			folders = append(folders, c.encode(e.Name))
		}
	}
	return c.OK(object{"entries": all, "directories": folders, "properties": properties})
}

const copiedMessage = "Files moved successfully"

func copyFiles(c *call) error {
	site, err := c.site()
	if err != nil {
		return err
	}
	b := c.body(maxBody)
	b.require("origin_location", "pipeline", "files")
	var copies []operations.Copy
	b.read("files", "a list of objects with a source and a destination", &copies)
	from, pipeline := b.ref("origin_location", "location"), b.ref("pipeline", "pipeline")
	if b.err != nil {
		return b.err
	}
	j, err := operations.CopyFiles(c.ctx, c.Host, c.user.Name, pipeline, from, site, copies)
	if err != nil {
		return err
	}
	if c.wantsAsync() {
		return c.accepted(j)
	}
	if _, err := c.wait(j); err != nil {
		return err
	}
	return c.OK(object{"error": nil, "message": copiedMessage})
}
