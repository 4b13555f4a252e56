package pipeline

import (
	"cmp"
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/deposit"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/workflow"
)

var runPipeline = route.Route{
	API: route.Preservation, Name: "run-pipeline", Method: http.MethodPost, Path: "/deposits/{id}/pipeline", Scope: auth.Deposit,
	Needs: need.Of(deposit.WriteNeeds, need.Start(workflowName)),
	Doc:   route.Doc{Summary: "Run the tools over a deposit's files; Location names the job", Status: http.StatusNoContent},
	Handle: func(c *route.Call) error {
		id, jobID := c.Param("id"), names.Mint()
		if err := deposit.BeginPipeline(c.Context(), c.Host, c.Principal, id, jobID, workflow.Open(workflowName, execution(id, jobID))); err != nil {
			return err
		}
		workflow.Start(c.Context(), c.Host, workflowName, execution(id, jobID))
		c.Writer.Header().Set("Location", c.Base()+"/deposits/"+id+"/pipelinerunjobs/"+jobID)
		return c.NoContent()
	},
}

var stopPipeline = route.Route{
	API: route.Preservation, Name: "stop-pipeline", Method: http.MethodPost, Path: "/deposits/pipeline-status", Scope: auth.Deposit,
	Needs: recordNeeds, Handle: stop,
	Doc: route.Doc{Summary: "End a pipeline job by force, and free its deposit", Request: model.PipelineStatus{}, Reply: model.ProcessPipelineResult{}},
}

func stop(c *route.Call) error {
	var wanted model.PipelineStatus
	if err := c.Decode(&wanted, route.MaxBody); err != nil {
		return err
	}
	if !strings.EqualFold(wanted.Status, model.StatusCompletedWithErrors) || wanted.ID == "" || wanted.DepositID == "" {
		return fault.New(fault.Invalid, "to end a pipeline job, give its id, its depositId and the status %s; only the pipeline sets any other", model.StatusCompletedWithErrors)
	}
	ctx, h := c.Context(), c.Host
	r, err := deposit.Get(ctx, h, c.Principal, wanted.DepositID)
	if err != nil {
		return err
	}
	stopped, err := r.PipelineJob(ctx, h, wanted.ID)
	if err = cmp.Or(err, r.CheckLock(c.Principal.Agent)); err != nil {
		return err
	}
	if stopped.Ended() {
		return fault.New(fault.Conflict, "pipeline job %s has already ended, as %s", stopped.ID, stopped.Status)
	}
	// Once the work has been told to stop, the job must end as the caller asked.
	ctx = context.WithoutCancel(ctx)
	if err := halt(ctx, job.Open(h, execution(r.ID, stopped.ID))); err != nil {
		return err
	}
	reason := strings.TrimSpace("The job was stopped by " + c.Principal.Agent + ", and its work may be incomplete. " + wanted.Errors)
	err = deposit.UpdatePipeline(ctx, h, r.ID, stopped.ID, func(j *deposit.PipelineJob) {
		if j.Status != model.StatusCompleted {
			j.Status, j.Finished, j.Errors = model.StatusCompletedWithErrors, cmp.Or(j.Finished, host.Now()), append([]string{reason}, j.Errors...)
		}
	})
	if err == nil {
		stopped, err = r.PipelineJob(ctx, h, stopped.ID)
	}
	if err != nil {
		return err
	}
	return c.OK(r.PipelineResult(c, stopped))
}

// A stage that is alive notices within a second that it has been stopped.
const (
	haltPatience = 5 * time.Second
	haltPoll     = 100 * time.Millisecond
)

// halt stops a job's work, and gives it a moment to let go. It does not outwait a stage that is stuck:
// that one's writes are conditional, and an import checks every byte.
func halt(ctx context.Context, ledger job.Ledger) error {
	for until := time.Now().Add(haltPatience); ; time.Sleep(haltPoll) {
		if quiet, err := ledger.Stop(ctx); err != nil || quiet || time.Now().After(until) {
			return err
		}
	}
}
