package repository

import (
	"net/http"
	"strings"

	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/render"
	"github.com/muniment-archive/muniment/shared/route"
)

var containerNeeds = need.Of(catalogue.ContainerNeeds, activity.WriteNeeds)

var createContainer = route.Route{
	Name: "create-container", Method: http.MethodPut, Path: "/repository/{path...}", Scope: auth.Containers, Needs: containerNeeds,
	Doc: route.Doc{Summary: "Create a container", Request: model.Container{}, Reply: model.Container{}, Status: http.StatusCreated},
	Handle: func(c *route.Call) error {
		path, err := containerPath(c)
		if err != nil {
			return err
		}
		var asked model.Container
		if err := c.Decode(&asked, route.MaxBody); err != nil {
			return err
		}
		if asked.Type != "" && !strings.EqualFold(asked.Type, model.TypeContainer) {
			return fault.New(fault.Invalid, "PUT makes only containers, not a %.50q; an import job makes Archival Groups and binaries", asked.Type)
		}
		if err := activity.NoteAgent(c.Context(), c.Host.Table, c.Principal.Agent); err != nil {
			return err
		}
		node, err := catalogue.New(c.Host).CreateContainer(c.Context(), engine.Container{Path: path, Name: asked.Name, Agent: c.Principal.Agent})
		if err != nil {
			return err
		}
		made := render.For(c).Node(&node)
		return c.Created(made.ID, made)
	},
}

var deleteContainer = route.Route{
	Name: "delete-container", Method: http.MethodDelete, Path: "/repository/{path...}", Scope: auth.Containers, Needs: containerNeeds,
	Doc: route.Doc{
		Summary: "Delete an empty container", Status: http.StatusNoContent,
		Query: []route.Param{{Name: "purge", Type: "boolean", Description: "Leave no tombstone, or remove the one that is there."}},
	},
	Handle: func(c *route.Call) error {
		path, err := containerPath(c)
		if err != nil {
			return err
		}
		purge, err := c.QueryBool("purge")
		if err != nil {
			return err
		}
		if err := activity.NoteAgent(c.Context(), c.Host.Table, c.Principal.Agent); err != nil {
			return err
		}
		if err := catalogue.New(c.Host).DeleteContainer(c.Context(), path, c.Principal.Agent, purge); err != nil {
			return err
		}
		return c.NoContent()
	},
}

// containerPath also asks for the containers scope, which the Storage API's own does not include.
func containerPath(c *route.Call) (string, error) {
	if err := c.Principal.Require(auth.Containers); err != nil {
		return "", err
	}
	return c.ReachedPath()
}
