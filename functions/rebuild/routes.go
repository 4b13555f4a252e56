package rebuild

import (
	"net/http"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/rebuild"
	"github.com/muniment-archive/muniment/shared/render"
	"github.com/muniment-archive/muniment/shared/route"
)

var submit = route.Route{
	API: route.Preservation, Name: "start-rebuild", Method: http.MethodPost, Path: "/rebuilds", Scope: auth.Admin,
	Needs: need.Of(rebuild.WriteNeeds, need.Start(rebuild.Workflow)),
	Doc:   route.Doc{Summary: "Restore the catalogue from the storage root", Reply: model.Rebuild{}, Status: http.StatusCreated},
	Handle: func(c *route.Call) error {
		if err := c.Principal.RequirePath(""); err != nil {
			return err
		}
		started, err := rebuild.Submit(c.Context(), c.Host, c.Principal.Agent)
		if err != nil {
			return err
		}
		reply := show(c, started, nil)
		return c.Created(reply.ID, reply)
	},
}

var get = route.Route{
	API: route.Preservation, Name: "get-rebuild", Method: http.MethodGet, Path: "/rebuilds/{id}", Scope: auth.Admin, Needs: job.ReadNeeds,
	Doc: route.Doc{Summary: "Get a rebuild's progress or result", Reply: model.Rebuild{}},
	Handle: func(c *route.Call) error {
		if err := c.Principal.RequirePath(""); err != nil {
			return err
		}
		found, err := rebuild.Load(c.Context(), c.Host, c.Param("id"))
		if err != nil {
			return err
		}
		problems, err := job.Open(c.Host, found.ID).Errors(c.Context())
		if err != nil {
			return err
		}
		return c.OK(show(c, found, problems))
	},
}

func show(c *route.Call, r *rebuild.Record, problems []fault.Item) model.Rebuild {
	reply := model.Rebuild{
		ID: c.Base() + "/rebuilds/" + r.ID, Type: "Rebuild", Status: model.StatusRunning,
		Created: model.At(r.Created), CreatedBy: model.Value(render.For(c).Agent(r.Agent)), DateFinished: model.At(r.Finished),
		Containers: r.Counts.Containers, ArchivalGroups: r.Counts.Groups, Tombstones: r.Counts.Tombstones, Versions: r.Counts.Versions,
		Errors: render.Map(problems, func(item fault.Item) model.FileProblem { return model.FileProblem(item) }),
	}
	if r.Ended() {
		if reply.Status = model.StatusCompleted; len(problems) > 0 {
			reply.Status = model.StatusCompletedWithErrors
		}
	}
	return reply
}
