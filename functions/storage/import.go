package storage

import (
	"net/http"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/render"
	"github.com/muniment-archive/muniment/shared/route"
)

var submitImport = route.Route{
	Name: "storage-submit-import", Method: http.MethodPost, Path: "/import",
	Needs: need.Of(imports.SubmitNeeds, need.Working(need.Read), need.Allowed(need.Read)),
	Doc:   route.Doc{Summary: "Start an import job", Request: model.ImportJob{}, Reply: model.ImportJobResult{}, Status: http.StatusCreated},
	Handle: func(c *route.Call) error {
		var submitted model.ImportJob
		if err := c.Decode(&submitted, route.MaxListBody); err != nil {
			return err
		}
		if err := imports.Dereference(c.Context(), c.Host.Blobs, &submitted, reach(c)); err != nil {
			return err
		}
		j, err := imports.FromModel(&submitted)
		if err != nil {
			return err
		}
		if err := c.Principal.RequirePath(j.Group); err != nil {
			return err
		}
		accepted, err := imports.Submit(c.Context(), c.Host, imports.Submission{Job: j, Agent: c.Principal.Agent, Reach: reach(c)})
		if err != nil {
			return err
		}
		result := render.For(c).Summary(accepted)
		return c.Created(result.ID, result)
	},
}

var getImportResult = route.Route{
	Name: "storage-get-import-result", Method: http.MethodGet, Path: "/import/results/{id}/{path...}", Needs: imports.ReadNeeds,
	Doc: route.Doc{Summary: "Get an import job's result", Query: []route.Param{viewParam}, Reply: model.ImportJobResult{}},
	Handle: func(c *route.Call) error {
		lists, err := wantsLists(c)
		if err != nil {
			return err
		}
		found, err := loadImport(c)
		if err != nil {
			return err
		}
		if path, err := c.Path(); err != nil || path != "" && path != found.Group {
			return fault.New(fault.NotFound, "import job %s is not for that Archival Group", found.ID)
		}
		result, err := render.For(c).Result(c.Context(), found, lists)
		if err != nil {
			return err
		}
		return c.OK(result)
	},
}

var getImportJob = route.Route{
	Name: "storage-get-import-job", Method: http.MethodGet, Path: "/import/jobs/{id}", Needs: imports.ReadNeeds,
	Doc: route.Doc{Summary: "Get an import job as it was submitted", Reply: model.ImportJob{}},
	Handle: func(c *route.Call) error {
		found, err := loadImport(c)
		if err != nil {
			return err
		}
		j, err := imports.LoadJob(c.Context(), c.Host, found.ID)
		if err != nil {
			return err
		}
		r := render.For(c)
		return c.OK(r.Job(r.JobID(found.ID), ocfl.Stamp{Time: found.Created, Agent: found.Agent}, j))
	},
}

func loadImport(c *route.Call) (*imports.Record, error) {
	found, err := imports.Load(c.Context(), c.Host, c.Param("id"))
	if err != nil {
		return nil, err
	}
	return found, c.Principal.RequirePath(found.Group)
}
