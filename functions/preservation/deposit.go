package preservation

import (
	"fmt"
	"net/http"

	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/deposit"
	"github.com/muniment-archive/muniment/shared/exports"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/identity"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/render"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/workspace"
)

var createDeposit = route.Route{
	Name: "create-deposit", Method: http.MethodPost, Path: "/deposits", Needs: deposit.CreateNeeds,
	Doc: route.Doc{Summary: "Make a deposit", Request: model.DepositRequest{}, Reply: model.Deposit{}, Status: http.StatusCreated},
	Handle: func(c *route.Call) error {
		var request model.DepositRequest
		if err := c.Decode(&request, route.MaxBody); err != nil {
			return err
		}
		return create(c, request)
	},
}

var createFromIdentifier = route.Route{
	Name: "create-deposit-from-identifier", Method: http.MethodPost, Path: "/deposits/from-identifier", Needs: need.Of(deposit.CreateNeeds, identity.Needs),
	Doc: route.Doc{Summary: "Make a deposit for what the identity service knows by an identifier", Request: model.SchemaAndValue{}, Reply: model.Deposit{}, Status: http.StatusCreated},
	Handle: func(c *route.Call) error {
		var asked model.SchemaAndValue
		if err := c.Decode(&asked, route.MaxBody); err != nil {
			return err
		}
		found, err := identity.Lookup(c.Context(), c.Host, asked.Schema, asked.Value)
		if err != nil {
			return err
		}
		if _, err := names.FromID(found.RepositoryURI); err != nil {
			return fault.New(fault.Upstream, "the identity service's record %s has no usable repositoryuri: %w", found.ID, err)
		}
		return create(c, model.DepositRequest{
			Template: asked.Template, ArchivalGroup: found.RepositoryURI, ArchivalGroupName: found.Title,
			SubmissionText: fmt.Sprintf("Made from the identity service's record %s, whose %s is %s.", found.ID, asked.Schema, asked.Value),
		})
	},
}

func create(c *route.Call, request model.DepositRequest) error {
	r, metsFile, err := deposit.Create(c.Context(), c.Host, c.Principal, request)
	if err != nil {
		return err
	}
	return created(c, r, metsFile)
}

func created(c *route.Call, r *deposit.Record, metsFile *workspace.Entry) error {
	shown, err := deposit.Summaries(c, []*deposit.Record{r})
	if err != nil {
		return err
	}
	shown[0].METSETag = workspace.QuotedETag(metsFile)
	return c.Created(shown[0].ID, shown[0])
}

var exportDeposit = route.Route{
	Name: "export-to-deposit", Method: http.MethodPost, Path: "/deposits/export", Needs: deposit.ExportNeeds,
	Doc: route.Doc{Summary: "Export a version of an Archival Group to a new deposit", Request: model.DepositRequest{}, Reply: model.Deposit{}, Status: http.StatusCreated},
	Handle: func(c *route.Call) error {
		var request model.DepositRequest
		if err := c.Decode(&request, route.MaxBody); err != nil {
			return err
		}
		r, err := deposit.Export(c.Context(), c.Host, c.Principal, request)
		if err != nil {
			return err
		}
		return created(c, r, nil)
	},
}

var showNeeds = need.Of(deposit.ReadNeeds, catalogue.NodeNeeds, workspace.FindNeeds, exports.ReadNeeds)

var getDeposit = route.Route{
	Name: "get-deposit", Method: http.MethodGet, Path: "/deposits/{id}", Needs: showNeeds,
	Doc:    route.Doc{Summary: "Get a deposit", Reply: model.Deposit{}},
	Handle: onDeposit(show),
}

// show answers with a deposit in full.
func show(c *route.Call, r *deposit.Record) error {
	shown, err := deposit.Summaries(c, []*deposit.Record{r})
	if err != nil {
		return err
	}
	d := &shown[0]
	if d.PipelineJobs, err = pipelineResults(c, r); err != nil {
		return err
	}
	if r.Status == model.DepositExporting || r.Status == model.DepositError {
		job, err := exports.Load(c.Context(), c.Host, r.Export)
		if err != nil {
			return err
		}
		export, err := render.For(c).Export(c.Context(), job, false)
		if err != nil {
			return err
		}
		d.Progress, d.Errors = export.Progress, export.Errors
		return c.OK(d)
	}
	metsFile, err := r.Workspace(c.Host).FindMETS(c.Context())
	if err != nil {
		return err
	}
	d.METSETag = workspace.QuotedETag(metsFile)
	return c.OK(d)
}

var patchDeposit = route.Route{
	Name: "patch-deposit", Method: http.MethodPatch, Path: "/deposits/{id}", Needs: need.Of(deposit.WriteNeeds, showNeeds),
	Doc: route.Doc{Summary: "Change a deposit's Archival Group, its name or the submission text", Request: model.DepositRequest{}, Reply: model.Deposit{}},
	Handle: func(c *route.Call) error {
		var request model.DepositRequest
		if err := c.Decode(&request, route.MaxBody); err != nil {
			return err
		}
		r, err := deposit.Patch(c.Context(), c.Host, c.Principal, c.Param("id"), request)
		if err != nil {
			return err
		}
		return show(c, r)
	},
}

var deleteDeposit = route.Route{
	Name: "delete-deposit", Method: http.MethodDelete, Path: "/deposits/{id}", Needs: deposit.RemoveNeeds,
	Doc: route.Doc{Summary: "Delete a deposit and its files", Status: http.StatusNoContent},
	Handle: func(c *route.Call) error {
		return done(c, deposit.Delete(c.Context(), c.Host, c.Principal, c.Param("id")))
	},
}
