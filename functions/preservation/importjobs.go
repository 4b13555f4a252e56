package preservation

import (
	"cmp"
	"net/http"
	"strconv"
	"strings"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/deposit"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/render"
	"github.com/muniment-archive/muniment/shared/route"
)

const diffPath = "/importjobs/diff"

var getDiff = route.Route{
	Name: "get-deposit-diff", Method: http.MethodGet, Path: "/deposits/{id}" + diffPath, Scope: auth.Deposit, Needs: deposit.DiffNeeds,
	Doc: route.Doc{Summary: "Get the import job that makes the Archival Group match a deposit", Reply: model.ImportJob{}},
	Handle: onDeposit(func(c *route.Call, r *deposit.Record) error {
		proposal, err := diff(c, r)
		if err != nil {
			return err
		}
		job := render.For(c).Job(proposal.Job.SubmittedID, ocfl.Stamp{Time: host.Now(), Agent: c.Principal.Agent}, proposal.Job)
		if job.Deposit = r.URL(c); proposal.Base != nil {
			job.SourceVersion = new(render.Version(proposal.Base.Version))
		}
		return c.OK(job)
	}),
}

func diff(c *route.Call, r *deposit.Record) (*deposit.Proposal, error) {
	proposal, err := r.Diff(c.Context(), c.Host)
	if err == nil {
		proposal.Job.OriginalID = r.URL(c) + diffPath
		proposal.Job.SubmittedID = r.URL(c) + "/importjobs/transient/" + strconv.FormatInt(host.Now().UnixMicro(), 10)
	}
	return proposal, err
}

var executeImport = route.Route{
	Name: "execute-deposit-import", Method: http.MethodPost, Path: "/deposits/{id}/importjobs", Needs: deposit.ExecuteNeeds,
	Doc: route.Doc{
		Summary: "Start an import job from a deposit: a whole job, the diff's id alone, or a jobLocation in the workspace",
		Query:   []route.Param{{Name: "allowInfected", Type: "boolean", Description: "Preserve files in which a virus scan found something, and record that choice"}},
		Request: model.ImportJob{}, Reply: model.ImportJobResult{}, Status: http.StatusCreated,
	},
	Handle: onDeposit(func(c *route.Call, r *deposit.Record) error {
		allowInfected, err := c.QueryBool("allowInfected")
		if err = cmp.Or(err, r.CheckImportable(), r.CheckLock(c.Principal.Agent)); err != nil {
			return err
		}
		proposal, err := propose(c, r)
		if err != nil {
			return err
		}
		accepted, err := r.Execute(c.Context(), c.Host, c.Principal, proposal, allowInfected)
		if err != nil {
			return err
		}
		result := render.For(c).Summary(accepted)
		rehome(c, r, deposit.Import{Record: accepted, Overridden: proposal.Infected}, &result)
		return c.Created(result.ID, result)
	}),
}

// propose reads the job in the request.
func propose(c *route.Call, r *deposit.Record) (*deposit.Proposal, error) {
	var submitted model.ImportJob
	if err := c.Decode(&submitted, route.MaxListBody); err != nil {
		return nil, err
	}
	if err := imports.Dereference(c.Context(), c.Host.Blobs, &submitted, r.Workspace(c.Host).Reach); err != nil {
		return nil, err
	}
	own := "/deposits/" + r.ID
	if submitted.Deposit != "" && !endsIn(submitted.Deposit, own) {
		return nil, fault.New(fault.Invalid, "the job is for the deposit %.200s, not for %s", submitted.Deposit, r.URL(c))
	}
	if endsIn(submitted.ID, diffPath) && !hasChanges(&submitted) {
		if !endsIn(submitted.ID, own+diffPath) {
			return nil, fault.New(fault.Invalid, "%.200s is another deposit's diff; this one's is %s", submitted.ID, r.URL(c)+diffPath)
		}
		return diff(c, r)
	}
	if submitted.Deposit == "" {
		return nil, fault.New(fault.Invalid, `the job has no deposit; set it to %s, or send {"id": %q} to run the diff`, r.URL(c), r.URL(c)+diffPath)
	}
	job, err := imports.FromModel(&submitted)
	if err != nil {
		return nil, err
	}
	return r.Complete(c.Context(), c.Host, job)
}

// endsIn compares the end of an id, whatever its host and letter case.
func endsIn(id, path string) bool {
	return strings.HasSuffix(strings.ToLower(strings.TrimSuffix(strings.TrimSpace(id), "/")), path)
}

// hasChanges tells a job from the diff's id alone, which typed clients send with every list empty.
func hasChanges(j *model.ImportJob) bool {
	return len(j.ContainersToAdd)+len(j.ContainersToDelete)+len(j.ContainersToRename)+
		len(j.BinariesToAdd)+len(j.BinariesToDelete)+len(j.BinariesToPatch)+len(j.BinariesToRename) > 0
}
