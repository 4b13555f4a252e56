package repository

import (
	"net/http"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/render"
	"github.com/muniment-archive/muniment/shared/route"
)

// The values of the view parameter.
const (
	viewLightweight = "lightweight"
	viewFull        = "full"
	viewMETS        = "mets"
)

var browse = route.Route{
	Name: "get-resource", Method: http.MethodGet, Path: "/repository/{path...}", Scope: auth.Read, Needs: catalogue.ReadNeeds,
	Doc: route.Doc{
		Summary: "Get the root, a container, an Archival Group or a binary",
		Query: []route.Param{{Name: "view", Type: "string", Description: "`lightweight` leaves out the members. `full` is the usual reply, but allows `version`. " +
			"On the Preservation API, `mets` gives an Archival Group's METS."}, versionParam},
		Reply: route.OneOf{model.Container{}, model.Binary{}}, Media: []string{"application/xml"},
	},
	Handle: func(c *route.Call) error {
		view, err := readView(c, viewLightweight, viewFull)
		if err != nil {
			return err
		}
		pinned := c.Query("version") != ""
		if pinned && view == "" {
			return fault.New(fault.Invalid, "version needs a view: add view=lightweight, or view=full for the members too")
		}
		found, err := find(c)
		if err != nil {
			return err
		}
		if view == viewMETS {
			return sendMETS(c, found)
		}
		c.Writer.Header().Set(model.ResourceTypeHeader, found.kind())
		if found.group == nil {
			return sendContainer(c, &found.node, view != viewLightweight)
		}
		return sendFromGroup(c, found, render.For(c).Group(found.group, pinned), view != viewLightweight)
	},
}

// readView returns the view parameter, which must be absent, one of those given or, on the Preservation API, mets.
func readView(c *route.Call, allowed ...string) (string, error) {
	if c.Route.API == route.Preservation {
		allowed = append(allowed, viewMETS)
	}
	view := strings.ToLower(c.Query("view"))
	if view != "" && !slices.Contains(allowed, view) {
		return "", fault.New(fault.Invalid, "there is no view %.50q here; the views are %q", view, allowed)
	}
	return view, nil
}

func sendContainer(c *route.Call, node *catalogue.Node, members bool) error {
	r := render.For(c)
	container := r.Node(node)
	if members {
		for child, err := range catalogue.New(c.Host).Children(c.Context(), node.Path) {
			if err != nil {
				return err
			}
			if c.Principal.Sees(child.Path) {
				container.Containers = append(container.Containers, r.Node(&child))
			}
		}
	}
	return c.OK(container)
}

func sendFromGroup(c *route.Call, found *resource, v *render.GroupView, members bool) error {
	switch {
	case found.file != nil:
		return c.OK(v.File(found.file))
	case found.folder != nil && members:
		return c.OK(v.FolderWithMembers(found.tree, found.folder))
	case found.folder != nil:
		return c.OK(v.Folder(found.folder))
	case !members:
		return c.OK(v.Lightweight())
	}
	if err := found.readTree(c); err != nil {
		return err
	}
	return c.OK(v.Whole(found.tree))
}

var head = route.Route{
	Name: "head-resource", Method: http.MethodHead, Path: "/repository/{path...}", Scope: auth.Read, Needs: catalogue.ReadNeeds,
	Doc: route.Doc{Summary: "Get a resource's type, in the " + model.ResourceTypeHeader + " header", Query: []route.Param{versionParam}},
	Handle: func(c *route.Call) error {
		found, err := find(c)
		if err != nil {
			return err
		}
		c.Writer.Header().Set(model.ResourceTypeHeader, found.kind())
		c.Writer.WriteHeader(http.StatusOK)
		return nil
	},
}
