package preservation

import (
	"net/http"

	"github.com/muniment-archive/muniment/shared/deposit"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/render"
	"github.com/muniment-archive/muniment/shared/route"
)

var listPipelineJobs = route.Route{
	Name: "list-deposit-pipeline-jobs", Method: http.MethodGet, Path: "/deposits/{id}/pipelinerunjobs", Needs: deposit.ReadNeeds,
	Doc: route.Doc{Summary: "List a deposit's pipeline jobs, oldest first", Reply: []model.ProcessPipelineResult{}},
	Handle: onDeposit(func(c *route.Call, r *deposit.Record) error {
		results, err := pipelineResults(c, r)
		if err != nil {
			return err
		}
		return c.OK(results)
	}),
}

var getPipelineJob = route.Route{
	Name: "get-deposit-pipeline-job", Method: http.MethodGet, Path: "/deposits/{id}/pipelinerunjobs/{job}", Needs: deposit.ReadNeeds,
	Doc: route.Doc{Summary: "Get one of a deposit's pipeline jobs", Reply: model.ProcessPipelineResult{}},
	Handle: onDeposit(func(c *route.Call, r *deposit.Record) error {
		job, err := r.PipelineJob(c.Context(), c.Host, c.Param("job"))
		if err != nil {
			return err
		}
		return c.OK(r.PipelineResult(c, job))
	}),
}

func pipelineResults(c *route.Call, r *deposit.Record) ([]model.ProcessPipelineResult, error) {
	jobs, err := r.PipelineJobs(c.Context(), c.Host)
	return render.Map(jobs, func(job deposit.PipelineJob) model.ProcessPipelineResult { return r.PipelineResult(c, job) }), err
}
