package archivematica

import (
	"errors"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/muniment-archive/muniment/shared/archivematica/operations"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/route"
)

func numberInPath(c *route.Call) (int, error) {
	id, err := strconv.ParseUint(c.Param("id"), 10, 31)
	if err != nil {
		return 0, fault.New(fault.NotFound, "%.50q is not the number of a request or a job", c.Param("id"))
	}
	return int(id), nil
}

func requestModel(r *registry.Request) model.ArchivematicaRequest {
	return model.ArchivematicaRequest{
		ID: r.ID, Kind: string(r.Kind), Status: r.Status, Package: r.Package, PackageName: r.PackageName, Pipeline: r.Pipeline, Reason: r.Reason,
		RequestedBy: r.Requester, UserID: r.UserID, UserEmail: r.UserEmail, Created: model.At(r.Created),
		DecidedBy: r.Reviewer, DecisionReason: r.ReviewReason, Decided: model.At(r.Decided), Job: r.Job, Error: r.Error,
	}
}

func listRequests(c *route.Call) error {
	status := strings.ToLower(c.Query("status"))
	if !slices.Contains([]string{"", model.ArchivematicaPending, model.ArchivematicaRunning, model.ArchivematicaApproved, model.ArchivematicaRejected}, status) {
		return fault.New(fault.Invalid, "the status must be pending, running, approved or rejected, not %.50q", status)
	}
	requests, err := registry.Requests(c.Context(), c.Host)
	if err != nil {
		return err
	}
	requests = slices.DeleteFunc(requests, func(r registry.Request) bool { return status != "" && r.Status != status })
	return c.OK(model.ArchivematicaRequestList{Requests: each(requests, requestModel)})
}

func decide(c *route.Call) error {
	id, err := numberInPath(c)
	if err != nil {
		return err
	}
	var decision model.ArchivematicaDecision
	if err := c.Decode(&decision, route.MaxBody); err != nil {
		return err
	}
	if _, err := operations.Decide(c.Context(), c.Host, c.Principal.Agent, id, decision); err != nil {
		return err
	}
	request, err := registry.LoadRequest(c.Context(), c.Host, id)
	if err != nil {
		return err
	}
	return c.OK(requestModel(request))
}

func jobModel(j *registry.Job) model.ArchivematicaJob {
	return model.ArchivematicaJob{ID: j.ID, Kind: string(j.Kind), Created: model.At(j.Created), Completed: model.At(j.Completed), Result: j.Result, Error: j.Error, Location: j.To.Location}
}

func register(c *route.Call) error {
	var wanted model.ArchivematicaRegistration
	if err := c.Decode(&wanted, route.MaxBody); err != nil {
		return err
	}
	j, err := operations.Register(c.Context(), c.Host, c.Principal.Agent, wanted)
	if err != nil {
		return err
	}
	c.Writer.Header().Set("Location", c.Base()+"/archivematica/jobs/"+strconv.Itoa(j.ID))
	return c.JSON(http.StatusAccepted, jobModel(j))
}

func getJob(c *route.Call) error {
	id, err := numberInPath(c)
	if err != nil {
		return err
	}
	j, err := registry.LoadJob(c.Context(), c.Host, id)
	if err != nil {
		return err
	}
	reply := jobModel(j)
	if j.Kind == registry.RegisterJob && j.Ended() {
		if reply.Errors, _, err = blob.Load[[]model.FileProblem](c.Context(), c.Host.Blobs, operations.RejectsURI(c.Host, j)); err != nil && !errors.Is(err, blob.ErrNotFound) {
			return err
		}
	}
	return c.OK(reply)
}
