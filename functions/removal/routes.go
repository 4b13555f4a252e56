package removal

import (
	"context"
	"net/http"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/removal"
	"github.com/muniment-archive/muniment/shared/render"
	"github.com/muniment-archive/muniment/shared/route"
)

var request = route.Route{
	API: route.Preservation, Name: "request-removal", Method: http.MethodPost, Path: "/removals", Scope: auth.Deposit, Needs: removal.WriteNeeds,
	Doc: route.Doc{Summary: "Ask for an Archival Group to be destroyed", Request: model.NewRemoval{}, Reply: model.Removal{}, Status: http.StatusCreated},
	Handle: func(c *route.Call) error {
		var asked model.NewRemoval
		if err := c.Decode(&asked, route.MaxBody); err != nil {
			return err
		}
		group, err := names.FromID(asked.ArchivalGroup)
		if err != nil {
			return err
		}
		if err := c.Principal.RequirePath(group); err != nil {
			return err
		}
		made, err := removal.Request(c.Context(), c.Host, group, asked.Reason, c.Principal.Agent)
		if err != nil {
			return err
		}
		reply := show(c, made)
		return c.Created(reply.ID, reply)
	},
}

var list = route.Route{
	API: route.Preservation, Name: "list-removals", Method: http.MethodGet, Path: "/removals", Scope: auth.Read, Needs: removal.ReadNeeds,
	Doc: route.Doc{Summary: "List removals, newest first", Reply: model.RemovalList{}, Query: []route.Param{
		{Name: "status", Type: "string", Description: "pending, rejected, running, completed or failed."},
	}},
	Handle: func(c *route.Call) error {
		status := strings.ToLower(c.Query("status"))
		if known := []string{model.StatusPending, model.StatusRejected, model.StatusRunning, model.StatusCompleted, model.StatusFailed}; status != "" && !slices.Contains(known, status) {
			return fault.New(fault.Invalid, "status must be one of %q, not %.50q", known, status)
		}
		all, err := removal.List(c.Context(), c.Host)
		if err != nil {
			return err
		}
		all = slices.DeleteFunc(all, func(r removal.Record) bool {
			return !c.Principal.Reaches(r.Group) || status != "" && r.Status != status
		})
		return c.OK(model.RemovalList{Removals: render.Map(all, func(r removal.Record) model.Removal { return show(c, &r) })})
	},
}

var get = route.Route{
	API: route.Preservation, Name: "get-removal", Method: http.MethodGet, Path: "/removals/{id}", Scope: auth.Read, Needs: removal.ReadNeeds,
	Doc: route.Doc{Summary: "Get a removal", Reply: model.Removal{}},
	Handle: func(c *route.Call) error {
		found, err := load(c)
		if err != nil {
			return err
		}
		return c.OK(show(c, found))
	},
}

var approve = route.Route{
	API: route.Preservation, Name: "approve-removal", Method: http.MethodPost, Path: "/removals/{id}/approve", Scope: auth.Admin, Needs: removal.ApproveNeeds,
	Doc:    route.Doc{Summary: "Approve another agent's request, which destroys the group", Request: model.Decision{}, Reply: model.Removal{}},
	Handle: decision(removal.Approve),
}

var reject = route.Route{
	API: route.Preservation, Name: "reject-removal", Method: http.MethodPost, Path: "/removals/{id}/reject", Scope: auth.Deposit, Needs: removal.WriteNeeds,
	Doc:    route.Doc{Summary: "Withdraw your own request or, as an administrator, reject any", Request: model.Decision{}, Reply: model.Removal{}},
	Handle: decision(removal.Reject),
}

func decision(decide func(ctx context.Context, h *host.Host, id, agent, comment string) (*removal.Record, error)) func(*route.Call) error {
	return func(c *route.Call) error {
		found, err := load(c)
		if err == nil && found.Requested.Agent != c.Principal.Agent {
			err = c.Principal.Require(auth.Admin)
		}
		if err != nil {
			return err
		}
		var body model.Decision
		if err := c.Decode(&body, route.MaxBody); err != nil {
			return err
		}
		if found, err = decide(c.Context(), c.Host, found.ID, c.Principal.Agent, body.Comment); err != nil {
			return err
		}
		return c.OK(show(c, found))
	}
}

func load(c *route.Call) (*removal.Record, error) {
	row, err := removal.Load(c.Context(), c.Host, c.Param("id"))
	if err != nil {
		return nil, err
	}
	return &row.Value, c.Principal.RequirePath(row.Value.Group)
}

func show(c *route.Call, r *removal.Record) model.Removal {
	ids := render.For(c)
	return model.Removal{
		ID: c.Base() + "/removals/" + r.ID, Type: "Removal", ArchivalGroup: ids.ID(r.Group), Reason: r.Reason, Status: r.Status,
		Requested: model.At(r.Requested.Time), RequestedBy: model.Value(ids.Agent(r.Requested.Agent)),
		Decided: model.At(r.Decided.Time), DecidedBy: model.Value(ids.Agent(r.Decided.Agent)), Comment: r.Comment,
		DateFinished: model.At(r.Finished), Error: r.Error, ReplicasNotReached: render.Map(r.NotReached, blob.URI.String),
	}
}
