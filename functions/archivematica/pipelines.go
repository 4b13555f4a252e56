package archivematica

import (
	"net"
	"net/http"
	"net/url"
	"strings"

	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/route"
)

func listPipelines(c *call) error {
	pipelines, err := registry.Pipelines(c.ctx, c.Host)
	if err != nil {
		return err
	}
	return list(c, "pipeline", pipelines, c.showPipeline)
}

func getPipeline(c *call) error { return c.get("pipeline") }

// readPipeline sets the fields that a body has.
func readPipeline(b *body, p *registry.Pipeline) {
	for name, field := range map[string]*string{"description": &p.Description, "remote_name": &p.RemoteName, "api_username": &p.User, "api_key": &p.Key} {
		if b.has(name) {
			*field = b.text(name)
		}
	}
	b.refuseLogin("remote_name")
}

// refuseLogin keeps a password out of a URL that is shown to every user.
func (b *body) refuseLogin(name string) {
	if parsed, err := url.Parse(b.text(name)); err == nil && (parsed.User != nil || strings.Contains(parsed.Opaque, "@")) {
		b.fail(fault.New(fault.Invalid, "%s is shown to every user, so it cannot hold a user name or password", name))
	}
}

func createPipeline(c *call) error {
	b := c.body(route.MaxBody)
	wanted := registry.Pipeline{UUID: b.text("uuid")}
	if readPipeline(b, &wanted); wanted.RemoteName == "" {
		wanted.RemoteName = c.Request.RemoteAddr
		if address, _, err := net.SplitHostPort(wanted.RemoteName); err == nil {
			wanted.RemoteName = address
		}
	}
	defaults, shared := b.flag("create_default_locations"), b.text("shared_path")
	if b.err != nil {
		return b.err
	}
	pipeline, err := registry.CreatePipeline(c.ctx, c.Host, wanted, defaults, shared)
	if err != nil {
		return err
	}
	return b.created(c.showPipeline(pipeline))
}

func patchPipeline(c *call) error {
	b := c.body(route.MaxBody)
	if readPipeline(b, &registry.Pipeline{}); b.err != nil {
		return b.err
	}
	pipeline, err := registry.UpdatePipeline(c.ctx, c.Host, c.Param("id"), func(p *registry.Pipeline) { readPipeline(b, p) })
	if err != nil {
		return err
	}
	return c.JSON(http.StatusAccepted, c.showPipeline(pipeline))
}
