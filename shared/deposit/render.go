package deposit

import (
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/render"
	"github.com/muniment-archive/muniment/shared/route"
)

// lookups is how many groups Summaries looks for at once.
const lookups = 16

// URL returns the deposit's id on the Preservation API.
func (r *Record) URL(c *route.Call) string { return c.Host.PreservationURL + "/deposits/" + r.ID }

// Summaries returns deposits as a list shows them, without a METS ETag or pipeline jobs. It needs catalogue.NodeNeeds.
func Summaries(c *route.Call, records []*Record) ([]model.Deposit, error) {
	view := render.For(c)
	deposits := render.Map(records, func(r *Record) model.Deposit { return r.summary(c, view) })
	group, ctx := errgroup.WithContext(c.Context())
	group.SetLimit(lookups)
	for i, r := range records {
		group.Go(func() (err error) {
			deposits[i].ArchivalGroupExists, err = r.groupExists(ctx, c)
			return err
		})
	}
	return deposits, group.Wait()
}

func (r *Record) groupExists(ctx context.Context, c *route.Call) (bool, error) {
	found, err := catalogue.New(c.Host).Load(ctx, r.Group)
	return found.Value.Exists() && found.Value.Kind == ocfl.KindGroup, err
}

func (r *Record) summary(c *route.Call, view *render.Renderer) model.Deposit {
	d := model.Deposit{
		Resource: view.Resource(r.URL(c), model.TypeDeposit, r.Created, r.Modified),
		Template: r.Template, Replace: r.Terms.Replace, Files: r.Workspace(c.Host).URI("").Folder(), Status: r.Status, Active: r.Active(),
		ArchivalGroupName: model.Text(r.GroupName), SubmissionText: model.Text(r.SubmissionText),
		Preserved: model.At(r.Preserved.Time), PreservedBy: view.Agent(r.Preserved.Agent), VersionPreserved: model.Text(ocfl.VersionName(r.VersionPreserved)),
		Exported: model.At(r.Exported.Time), ExportedBy: view.Agent(r.Exported.Agent), VersionExported: model.Text(ocfl.VersionName(r.VersionExported)),
		LockedBy: view.Agent(r.Lock.Agent), LockDate: model.At(r.Lock.Time), Archived: model.At(r.Archived),
		PipelineJobs: []model.ProcessPipelineResult{},
	}
	if r.Group != "" {
		d.ArchivalGroup = new(view.ID(r.Group))
	}
	return d
}

// PipelineResult returns one of the deposit's pipeline jobs as the API shows it.
func (r *Record) PipelineResult(c *route.Call, run PipelineJob) model.ProcessPipelineResult {
	created := ocfl.Stamp{Time: run.Created, Agent: run.Agent}
	modified := created
	if run.Ended() {
		modified.Time = run.Finished
	}
	result := model.ProcessPipelineResult{
		Resource: render.For(c).Resource(r.URL(c)+"/pipelinerunjobs/"+run.ID, model.TypeProcessPipelineResult, created, modified),
		JobID:    run.ID, ArchivalGroupName: model.Text(r.GroupName), RunUser: run.Agent, Status: run.Status,
		DateBegun: model.At(run.Begun), DateFinished: model.At(run.Finished), Tools: render.List(run.Tools),
	}
	for _, message := range run.Errors {
		result.Errors = append(result.Errors, model.Error{Message: message})
	}
	return result
}
