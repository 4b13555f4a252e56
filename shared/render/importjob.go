package render

import (
	"context"
	"fmt"

	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// ResultID returns the id of a job's result on the Storage API.
func (r *Renderer) ResultID(id, group string) string {
	return r.host.StorageURL + "/import/results/" + id + "/" + names.Encode(group)
}

// JobID returns where the Storage API shows a job as it was submitted.
func (r *Renderer) JobID(id string) string { return r.host.StorageURL + "/import/jobs/" + id }

// Job returns an import job with the given id. Its sourceVersion has only the name that the job gave.
func (r *Renderer) Job(id string, made ocfl.Stamp, j *imports.Job) model.ImportJob {
	items := itemView{r, r.ID(j.Group)}
	m := model.ImportJob{
		Resource: r.Resource(id, model.TypeImportJob, made, made), OriginalID: model.Text(j.OriginalID),
		ArchivalGroup: items.group, ArchivalGroupName: model.Text(j.Name), IsUpdate: j.IsUpdate, Source: model.Text(j.Source),
		ContainersToAdd: Map(j.ContainersToAdd, items.container), BinariesToAdd: Map(j.BinariesToAdd, items.binary),
		ContainersToDelete: Map(j.ContainersToDelete, items.container), BinariesToDelete: Map(j.BinariesToDelete, items.binary),
		BinariesToPatch:    Map(j.BinariesToPatch, items.binary),
		ContainersToRename: Map(j.ContainersToRename, items.container), BinariesToRename: Map(j.BinariesToRename, items.binary),
	}
	if ocfl.VersionNumber(j.SourceVersion) > 0 {
		m.SourceVersion = &model.Version{OCFLVersion: j.SourceVersion}
	} else if j.SourceVersion != "" {
		m.SourceVersion = &model.Version{MementoTimestamp: j.SourceVersion}
	}
	return m
}

type itemView struct {
	*Renderer
	group string
}

func (v itemView) container(item imports.Item) model.Container {
	c := container(model.Resource{ID: v.group + "/" + names.Encode(item.Path), Type: model.TypeContainer}, item.Name)
	c.Origin = item.Origin.String()
	return c
}

func (v itemView) binary(item imports.Item) model.Binary {
	return model.Binary{
		Resource: model.Resource{ID: v.group + "/" + names.Encode(item.Path), Type: model.TypeBinary},
		Name:     item.Name, Origin: item.Origin.String(), ContentType: item.ContentType, Size: item.Size, Digest: item.Digest,
	}
}

// Summary returns a job's result with its Storage API ids, but without lists, errors or progress. It reads nothing.
func (r *Renderer) Summary(record *imports.Record) model.ImportJobResult {
	created := ocfl.Stamp{Time: record.Created, Agent: record.Agent}
	modified := created
	if record.Ended() {
		modified.Time = record.Finished
	}
	result := model.ImportJobResult{
		Resource:  r.Resource(r.ResultID(record.ID, record.Group), model.TypeImportJobResult, created, modified),
		ImportJob: r.JobID(record.ID), OriginalImportJob: record.OriginalID, OriginalImportJobID: record.OriginalID,
		ArchivalGroup: r.ID(record.Group), Status: record.Status(), DateBegun: model.At(record.Begun), DateFinished: model.At(record.Finished),
		SourceVersion: model.Text(ocfl.VersionName(record.Base)), NewVersion: model.Text(ocfl.VersionName(record.NewVersion)),
		ContainersAdded: []model.Container{}, ContainersDeleted: []model.Container{}, ContainersRenamed: []model.Container{},
		BinariesAdded: []model.Binary{}, BinariesDeleted: []model.Binary{}, BinariesPatched: []model.Binary{}, BinariesRenamed: []model.Binary{},
	}
	if record.Unchanged && record.Status() == model.StatusCompleted {
		result.Message = fmt.Sprintf("The job changed nothing, so no version was made: v%d is still the latest.", record.Base)
	}
	if record.Rebuilt {
		result.Message = "This result was restored from the storage root, so it has no lists: /changes shows what the version changed."
	}
	return result
}

// Result is Summary with the job's progress or errors and, if lists is set, what it changed. It needs imports.ReadNeeds.
func (r *Renderer) Result(ctx context.Context, record *imports.Record, lists bool) (result model.ImportJobResult, err error) {
	result = r.Summary(record)
	ledger := job.Open(r.host, record.ID)
	switch {
	case result.Status == model.StatusRunning:
		result.Progress, err = progress(ctx, ledger, record.Total)
	case record.Failed:
		result.Errors, err = r.errors(ctx, ledger, record.Group)
	case record.NewVersion > 0 && lists && !record.Rebuilt:
		var plan *engine.Plan
		if plan, err = imports.LoadPlan(ctx, r.host, record.ID); err == nil {
			listChanges(&result, itemView{r, result.ArchivalGroup}, plan)
		}
	}
	return result, err
}

func listChanges(result *model.ImportJobResult, v itemView, plan *engine.Plan) {
	folders := map[engine.OpKind]*[]model.Container{
		engine.MakeFolder: &result.ContainersAdded, engine.DeleteFolder: &result.ContainersDeleted, engine.RenameFolder: &result.ContainersRenamed,
	}
	files := map[engine.OpKind]*[]model.Binary{
		engine.AddFile: &result.BinariesAdded, engine.DeleteFile: &result.BinariesDeleted,
		engine.PatchFile: &result.BinariesPatched, engine.RenameFile: &result.BinariesRenamed,
	}
	for _, op := range plan.Ops {
		item := imports.Item{Path: op.Path, Name: op.Name, Origin: op.Origin, ContentType: op.ContentType, Digest: op.Sum.SHA256, Size: op.Sum.Size}
		if list := folders[op.Kind]; list != nil {
			*list = append(*list, v.container(item))
		} else if list := files[op.Kind]; list != nil {
			*list = append(*list, v.binary(item))
		}
	}
}

func progress(ctx context.Context, ledger job.Ledger, total job.Tally) (*model.Progress, error) {
	done, err := ledger.Progress(ctx)
	return &model.Progress{Files: min(done.Files, total.Files), TotalFiles: total.Files, Bytes: min(done.Bytes, total.Bytes), TotalBytes: total.Bytes}, err
}

func (r *Renderer) errors(ctx context.Context, ledger job.Ledger, group string) ([]model.Error, error) {
	items, err := ledger.Errors(ctx)
	return r.Errors(group, items), err
}

// Errors returns error objects for faults in a group's files.
func (r *Renderer) Errors(group string, items []fault.Item) []model.Error {
	return Map(items, func(item fault.Item) model.Error {
		e := model.Error{Message: item.String()}
		if item.Path != "" {
			e.ID = new(r.ID(names.Join(group, item.Path)))
		}
		return e
	})
}
