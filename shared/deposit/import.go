package deposit

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/workspace"
)

// What Diff and Complete need, and what Execute needs as well.
var (
	DiffNeeds    = need.Of(ReadNeeds, catalogue.ReadNeeds, workspace.MeasureNeeds)
	ExecuteNeeds = need.Of(DiffNeeds, WriteNeeds, imports.SubmitNeeds)
)

const importPrefix = "import#"

// Proposal is an import job that has been checked against a deposit.
type Proposal struct {
	Job *imports.Job
	// Base is the version that a diff starts from, or nil.
	Base *catalogue.Group
	// Infected names the job's files in which a scan found something.
	Infected []fault.Item
}

// CheckImportable refuses a deposit from which no job can be made now.
func (r *Record) CheckImportable() error {
	switch {
	case r.Status == model.DepositExporting:
		return fault.New(fault.Invalid, "deposit %s is still exporting; wait until its status is new", r.ID)
	case r.Group == "":
		return fault.New(fault.Invalid, "deposit %s has no archivalGroup; patch it with one first", r.ID)
	}
	return r.checkOpen()
}

// Head returns the latest version of the deposit's group and its tree, or nils if there is none. It needs catalogue.ReadNeeds.
func (r *Record) Head(ctx context.Context, h *host.Host) (*catalogue.Group, *ocfl.Tree, error) {
	if r.Group == "" {
		return nil, nil, nil
	}
	c := catalogue.New(h)
	if node, err := c.CheckGroupPath(ctx, r.Group); err != nil || !node.Exists() {
		return nil, nil, err
	}
	return c.Open(ctx, r.Group, "")
}

// Diff returns the job that makes the group match the deposit, or a fault.Pending while digests are being computed.
func (r *Record) Diff(ctx context.Context, h *host.Host) (*Proposal, error) {
	if err := r.CheckImportable(); err != nil {
		return nil, err
	}
	base, tree, err := r.Head(ctx, h)
	if err != nil {
		return nil, err
	}
	survey, err := r.Workspace(h).Fresh(ctx)
	if err != nil {
		return nil, err
	}
	d, err := survey.Diff(ctx, tree)
	if err != nil {
		return nil, err
	}
	if names.CheckLabel(d.Title) != nil {
		d.Title = ""
	}
	j := d.Job
	j.Group, j.Name, j.Source = r.Group, cmp.Or(r.GroupName, d.Title, names.Base(r.Group)), survey.URI("").Folder()
	if base != nil {
		j.Name, j.IsUpdate, j.SourceVersion = cmp.Or(r.GroupName, base.Name), true, ocfl.VersionName(base.Head)
	}
	return &Proposal{Job: j, Base: base, Infected: d.Infected}, nil
}

// Complete checks a caller's own job against the deposit, and fills in what the workspace can.
func (r *Record) Complete(ctx context.Context, h *host.Host, j *imports.Job) (*Proposal, error) {
	if err := r.CheckImportable(); err != nil {
		return nil, err
	}
	if j.Group != r.Group {
		return nil, fault.New(fault.Invalid, "the job is for %q, but deposit %s is for %q", j.Group, r.ID, r.Group)
	}
	w := r.Workspace(h)
	if err := j.Check(w.Reach); err != nil {
		return nil, err
	}
	survey, err := w.Fresh(ctx)
	if err != nil {
		return nil, err
	}
	if !j.IsUpdate {
		j.Name = cmp.Or(j.Name, r.GroupName)
	}
	infected, err := survey.Complete(ctx, j)
	return &Proposal{Job: j, Infected: infected}, err
}

// Execute starts a job, which closes the deposit if it succeeds. Infected files stop it unless
// they are allowed, and that choice is then kept with the job, where it outlives the deposit.
func (r *Record) Execute(ctx context.Context, h *host.Host, p auth.Principal, proposal *Proposal, allowInfected bool) (*imports.Record, error) {
	submission := imports.Submission{Job: proposal.Job, Agent: p.Agent, Reach: r.Workspace(h).ReachDeclared}
	if len(proposal.Infected) > 0 {
		if !allowInfected {
			return nil, fault.New(fault.Unprocessable, "nothing was imported, because a virus scan found something; delete these files, or preserve them knowingly with allowInfected=true:").With(proposal.Infected...)
		}
		submission.ID = names.Mint()
		if _, err := blob.Save(ctx, h.Blobs, overrideURI(h, submission.ID), proposal.Infected, blob.PutOptions{}); err != nil {
			return nil, err
		}
	}
	submission.With = func(accepted *imports.Record) ([]table.Op, error) {
		_, ops, err := plan(ctx, h, r.ID, func(now *Record) ([]table.Op, error) {
			if now.Group != r.Group {
				return nil, fault.New(fault.Conflict, "the deposit's archivalGroup was changed while the job was being checked; try again")
			}
			err := now.CheckEditable(p.Agent)
			now.Import, now.Modified = accepted.ID, stamp(p.Agent)
			return []table.Op{table.Put(itemKey(r.ID, importPrefix+accepted.ID), importItem{accepted.ID, submission.ID != ""}, table.Always)}, err
		})
		return ops, err
	}
	accepted, err := imports.Submit(ctx, h, submission)
	if submission.ID != "" && err == nil {
		h.Log.WarnContext(ctx, "infected files are being preserved by choice", slog.String("job", accepted.ID), slog.String("agent", p.Agent), slog.Int("files", len(proposal.Infected)))
	} else if submission.ID != "" && fault.KindOf(err) != "" {
		err = errors.Join(err, h.Blobs.DeleteAll(ctx, job.Open(h, submission.ID).Folder()))
	}
	return accepted, err
}

func overrideURI(h *host.Host, id string) blob.URI {
	return job.Open(h, id).Folder().Join("virus-override.json")
}

// importItem ties a job to the deposit that it was run from.
type importItem struct {
	Job      string `json:"job"`
	Override bool   `json:"override,omitempty"`
}

// Import is a job that was run from a deposit.
type Import struct {
	*imports.Record
	// Overridden names the infected files that its agent chose to preserve.
	Overridden []fault.Item
}

func (item importItem) load(ctx context.Context, h *host.Host) (found Import, err error) {
	if found.Record, err = imports.Load(ctx, h, item.Job); err == nil && item.Override {
		found.Overridden, _, err = blob.Load[[]fault.Item](ctx, h.Blobs, overrideURI(h, item.Job))
	}
	return found, err
}

// ImportJob returns one of the deposit's jobs, or a fault.NotFound. It also needs imports.ReadNeeds.
func (r *Record) ImportJob(ctx context.Context, h *host.Host, id string) (Import, error) {
	if names.IsMinted(id) {
		item, err := table.Load[importItem](ctx, h.Table, itemKey(r.ID, importPrefix+id))
		if err != nil {
			return Import{}, err
		}
		if item.Exists() {
			return item.Value.load(ctx, h)
		}
	}
	return Import{}, fault.New(fault.NotFound, "deposit %s has no import job %.50q", r.ID, id)
}

// ImportJobs returns the deposit's jobs, oldest first. It also needs imports.ReadNeeds.
func (r *Record) ImportJobs(ctx context.Context, h *host.Host) ([]Import, error) {
	items, err := table.Values[importItem](ctx, h.Table, r.items(importPrefix))
	if err != nil {
		return nil, err
	}
	jobs := make([]Import, len(items))
	for i, item := range items {
		if jobs[i], err = item.load(ctx, h); err != nil {
			return nil, err
		}
	}
	slices.SortFunc(jobs, func(a, b Import) int { return a.Created.Compare(b.Created) })
	return jobs, nil
}

func (r *Record) items(prefix string) table.Query {
	return table.Query{Table: table.Deposits, Partition: workspace.Partition(r.ID), Prefix: prefix}
}
