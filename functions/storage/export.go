package storage

import (
	"net/http"
	"strings"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/exports"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/render"
	"github.com/muniment-archive/muniment/shared/route"
)

var submitExport = route.Route{
	Name: "storage-submit-export", Method: http.MethodPost, Path: "/export", Needs: exports.SubmitNeeds,
	Doc: route.Doc{Summary: "Start an export", Request: model.Export{}, Reply: model.Export{}, Status: http.StatusCreated},
	Handle: func(c *route.Call) error {
		var asked model.Export
		if err := c.Decode(&asked, route.MaxBody); err != nil {
			return err
		}
		s, err := submission(c, &asked)
		if err != nil {
			return err
		}
		accepted, err := exports.Submit(c.Context(), c.Host, s)
		if err != nil {
			return err
		}
		reply := render.For(c).ExportSummary(accepted)
		return c.Created(reply.ID, reply)
	},
}

func submission(c *route.Call, asked *model.Export) (s exports.Submission, err error) {
	if asked.ArchivalGroup == "" || asked.Destination == "" {
		return s, fault.New(fault.Invalid, "an export needs an archivalGroup and a destination")
	}
	s.Agent, s.Version = c.Principal.Agent, strings.TrimSpace(model.Value(asked.SourceVersion))
	if s.Group, err = names.FromID(asked.ArchivalGroup); err != nil {
		return s, err
	}
	if err := c.Principal.RequirePath(s.Group); err != nil {
		return s, err
	}
	if s.Destination, err = blob.Parse(asked.Destination); err != nil {
		return s, err
	}
	return s, reach(c)(s.Destination)
}

var getExport = route.Route{
	Name: "storage-get-export", Method: http.MethodGet, Path: "/export/{id}", Needs: need.Of(exports.ReadNeeds, catalogue.ReadNeeds),
	Doc: route.Doc{Summary: "Get an export's progress or result", Query: []route.Param{viewParam}, Reply: model.Export{}},
	Handle: func(c *route.Call) error {
		lists, err := wantsLists(c)
		if err != nil {
			return err
		}
		found, err := exports.Load(c.Context(), c.Host, c.Param("id"))
		if err != nil {
			return err
		}
		if err := c.Principal.RequirePath(found.Group); err != nil {
			return err
		}
		reply, err := render.For(c).Export(c.Context(), found, lists)
		if err != nil {
			return err
		}
		return c.OK(reply)
	},
}
