package preservation

import (
	"net/http"
	"strings"

	"github.com/muniment-archive/muniment/shared/deposit"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/render"
	"github.com/muniment-archive/muniment/shared/route"
)

var (
	resultNeeds = need.Of(deposit.ReadNeeds, imports.ReadNeeds)
	viewParam   = []route.Param{{Name: "view", Type: "string", Description: "lightweight leaves out the lists of changes"}}
)

var listResults = route.Route{
	Name: "list-deposit-results", Method: http.MethodGet, Path: "/deposits/{id}/importjobs/results", Needs: resultNeeds,
	Doc: route.Doc{Summary: "List the results of a deposit's import jobs, oldest first", Query: viewParam, Reply: []model.ImportJobResult{}},
	Handle: onDeposit(func(c *route.Call, r *deposit.Record) error {
		jobs, err := r.ImportJobs(c.Context(), c.Host)
		if err != nil {
			return err
		}
		results := make([]model.ImportJobResult, len(jobs))
		for i, job := range jobs {
			if results[i], err = resultOf(c, r, job); err != nil {
				return err
			}
		}
		return c.OK(results)
	}),
}

var getResult = route.Route{
	Name: "get-deposit-result", Method: http.MethodGet, Path: "/deposits/{id}/importjobs/results/{job}", Needs: resultNeeds,
	Doc: route.Doc{Summary: "Get the result of a deposit's import job", Query: viewParam, Reply: model.ImportJobResult{}},
	Handle: onDeposit(func(c *route.Call, r *deposit.Record) error {
		job, err := r.ImportJob(c.Context(), c.Host, c.Param("job"))
		if err != nil {
			return err
		}
		result, err := resultOf(c, r, job)
		if err != nil {
			return err
		}
		return c.OK(result)
	}),
}

var getImportJob = route.Route{
	Name: "get-deposit-import-job", Method: http.MethodGet, Path: "/deposits/{id}/importjobs/{job}", Needs: resultNeeds,
	Doc: route.Doc{Summary: "Get a deposit's import job as it was run", Reply: model.ImportJob{}},
	Handle: onDeposit(func(c *route.Call, r *deposit.Record) error {
		found, err := r.ImportJob(c.Context(), c.Host, c.Param("job"))
		if err != nil {
			return err
		}
		submitted, err := imports.LoadJob(c.Context(), c.Host, found.ID)
		if err != nil {
			return err
		}
		job := render.For(c).Job(r.URL(c)+"/importjobs/"+found.ID, ocfl.Stamp{Time: found.Created, Agent: found.Agent}, submitted)
		job.Deposit = r.URL(c)
		return c.OK(job)
	}),
}

func resultOf(c *route.Call, r *deposit.Record, job deposit.Import) (model.ImportJobResult, error) {
	view := c.Query("view")
	if view != "" && !strings.EqualFold(view, "lightweight") {
		return model.ImportJobResult{}, fault.New(fault.Invalid, "the only view of a result is lightweight, not %.50q", view)
	}
	result, err := render.For(c).Result(c.Context(), job.Record, view == "")
	rehome(c, r, job, &result)
	return result, err
}

// rehome makes a Storage API result the deposit's.
func rehome(c *route.Call, r *deposit.Record, job deposit.Import, result *model.ImportJobResult) {
	result.Deposit = r.URL(c)
	result.ID, result.ImportJob = result.Deposit+"/importjobs/results/"+job.ID, result.Deposit+"/importjobs/"+job.ID
	if len(job.Overridden) > 0 {
		files := render.Map(job.Overridden, func(item fault.Item) model.FileProblem { return model.FileProblem(item) })
		result.VirusOverride = &model.VirusOverride{By: model.Value(result.CreatedBy), Date: model.Time{Time: job.Created}, Files: files}
	}
}
