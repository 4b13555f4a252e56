package repository

import (
	"net/http"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/content"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/groupmets"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/route"
)

var getContent = route.Route{
	Name: "get-content", Method: http.MethodGet, Path: "/content/{path...}", Scope: auth.Read, Needs: catalogue.ReadNeeds, Stream: true,
	Doc: route.Doc{
		Summary: "Get a binary's bytes, which needs the storage scope",
		Query:   []route.Param{versionParam, {Name: "view", Type: "string", Description: "On the Preservation API, `mets` gives an Archival Group's METS."}},
		Media:   []string{"*/*"},
	},
	Handle: func(c *route.Call) error {
		view, err := readView(c)
		if err == nil && view != viewMETS {
			err = c.Principal.Require(auth.Storage)
		}
		if err != nil {
			return err
		}
		found, err := find(c)
		switch {
		case err != nil:
			return err
		case view == viewMETS:
			return sendMETS(c, found)
		case found.file == nil:
			return fault.New(fault.NotFound, "only a binary has content, and this is of type %s", found.kind())
		}
		return content.Serve(c, found.group.Origin(found.file), found.file)
	},
}

func sendMETS(c *route.Call, found *resource) error {
	if found.kind() != model.TypeArchivalGroup {
		return fault.New(fault.Invalid, "only an Archival Group has view=mets, and this is of type %s", found.kind())
	}
	if err := found.readTree(c); err != nil {
		return err
	}
	file, err := groupmets.Find(c.Context(), c.Host.Blobs, found.group, found.tree)
	if err != nil {
		return err
	}
	asXML := *file
	asXML.ContentType = "application/xml"
	return content.Serve(c, found.group.Origin(file), &asXML)
}
