package imports

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/cache"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// Workflow is the name of the workflow that runs import jobs.
const Workflow = "import"

// What the package's functions need.
var (
	ReadNeeds   = job.ReadNeeds
	SubmitNeeds = need.Of(job.WriteNeeds, catalogue.LockNeeds, activity.WriteNeeds, need.Start(Workflow))
)

// Record is the state of a submitted job. It stays small: the lists are blobs.
type Record struct {
	ID    string `json:"id"`
	Group string `json:"group"`
	Agent string `json:"agent"`
	// OriginalID is the job's originalId, or else its id, as submitted.
	OriginalID string `json:"originalId,omitempty"`
	job.Times
	// Base is the head that the job found, or 0. NewVersion is the version that it published, or 0.
	Base       int `json:"base,omitempty"`
	NewVersion int `json:"newVersion,omitempty"`
	// Failed says that the job ended with errors, and Unchanged that it had nothing to do.
	Failed    bool `json:"failed,omitempty"`
	Unchanged bool `json:"unchanged,omitempty"`
	// Rebuilt says that the record was restored from the storage root, so the job and its plan are gone.
	Rebuilt bool `json:"rebuilt,omitempty"`
	// Total is what there is to transfer.
	Total job.Tally `json:"total,omitzero"`
	Run   Run       `json:"run,omitzero"`
}

// Run is what the stages tell each other.
type Run struct {
	Planned bool `json:"planned,omitempty"`
	// BadFiles says that the job must fail, once the rest of its files have been checked.
	BadFiles bool `json:"badFiles,omitempty"`
	// Slot says that the job is counted among those that the engine is running.
	Slot bool   `json:"slot,omitempty"`
	Tx   string `json:"tx,omitempty"`
	// Lost says that the transaction is gone, and Restarts how often that has happened.
	Lost     bool `json:"lost,omitempty"`
	Restarts int  `json:"restarts,omitempty"`
	// ObjectPath is set once the version is committed, and Node and Version once it has been read back.
	ObjectPath string             `json:"objectPath,omitempty"`
	Node       *catalogue.Node    `json:"node,omitempty"`
	Version    *catalogue.Version `json:"version,omitempty"`
}

// Status returns one of model's job statuses.
func (r *Record) Status() string {
	switch {
	case r.Failed:
		return model.StatusCompletedWithErrors
	case r.Ended():
		return model.StatusCompleted
	case r.Begun.IsZero():
		return model.StatusWaiting
	}
	return model.StatusRunning
}

// Key returns where a job's record is kept.
func Key(h *host.Host, id string) table.Key { return job.Open(h, id).Key("import") }

// Load returns a job's record, or a fault.NotFound.
func Load(ctx context.Context, h *host.Host, id string) (*Record, error) {
	if names.IsMinted(id) {
		if row, err := table.Load[Record](ctx, h.Table, Key(h, id)); err != nil || row.Exists() {
			return &row.Value, err
		}
	}
	return nil, fault.New(fault.NotFound, "there is no import job %.50q", id)
}

// Submission is a job and the terms on which it is made.
type Submission struct {
	Job   *Job
	Agent string
	// ID, if set, is from names.Mint. Submitting it again returns the first record.
	ID string
	// Reach refuses an origin that the submitter may not use.
	Reach func(origin blob.URI) error
	// With, if set, returns more ops for the transaction that accepts the job. It may be called again.
	With func(record *Record) ([]table.Op, error)
}

// Submit checks a job, takes its group's lock, and starts it. A group that is busy, or whose
// container is missing, is a fault.Conflict. The record is as it was before the job began.
func Submit(ctx context.Context, h *host.Host, s Submission) (*Record, error) {
	if err := s.Job.Check(s.Reach); err != nil {
		return nil, err
	}
	if s.ID != "" {
		if earlier, err := Load(ctx, h, s.ID); !fault.Is(err, fault.NotFound) {
			return earlier, err
		}
	}
	record := &Record{
		ID: cmp.Or(s.ID, names.Mint()), Group: s.Job.Group, Agent: s.Agent,
		OriginalID: cmp.Or(s.Job.OriginalID, s.Job.SubmittedID), Times: job.Times{Created: host.Now()},
	}
	if err := saveJob(ctx, h, record.ID, s.Job); err != nil {
		return nil, err
	}
	if err := activity.NoteAgent(ctx, h.Table, s.Agent); err != nil {
		return nil, err
	}
	err := table.Transact(ctx, h.Table, func() ([]table.Op, error) { return s.accept(ctx, h, record) })
	if fault.KindOf(err) != "" && s.ID == "" {
		return nil, errors.Join(err, h.Blobs.DeleteAll(ctx, job.Open(h, record.ID).Folder()))
	}
	if err != nil {
		return nil, err
	}
	workflow.Start(ctx, h, Workflow, record.ID)
	return record, nil
}

func (s Submission) accept(ctx context.Context, h *host.Host, record *Record) ([]table.Op, error) {
	row, err := table.Load[Record](ctx, h.Table, Key(h, record.ID))
	if err != nil || row.Exists() {
		return nil, err
	}
	node, ops, err := catalogue.New(h).Lock(ctx, record.Group, record.ID)
	if err != nil {
		return nil, err
	}
	record.Base = node.Head
	var more []table.Op
	if s.With != nil {
		if more, err = s.With(record); err != nil {
			return nil, err
		}
	}
	row.Value = *record
	return slices.Concat(ops, more, []table.Op{row.Put(), workflow.Open(Workflow, record.ID)}), nil
}

func jobURI(h *host.Host, id string) blob.URI  { return job.Open(h, id).Folder().Join("job.json") }
func planURI(h *host.Host, id string) blob.URI { return job.Open(h, id).Folder().Join("plan.json") }

// opWeight is roughly the memory that a plan takes for each op.
const opWeight = 400

// SavePlan keeps a job's plan, and returns it. A job has one plan: if there is one already, that is returned.
func SavePlan(ctx context.Context, h *host.Host, plan *engine.Plan) (*engine.Plan, error) {
	uri := planURI(h, plan.Job)
	if _, err := blob.Save(ctx, h.Blobs, uri, plan, blob.PutOptions{IfAbsent: true}); errors.Is(err, blob.ErrPrecondition) {
		return LoadPlan(ctx, h, plan.Job)
	} else if err != nil {
		return nil, err
	}
	return cache.Get(ctx, h.Cache, uri.String(), func() (*engine.Plan, int64, error) { return plan, planWeight(plan), nil })
}

// LoadPlan returns what a job was found to mean. The caller must not change it.
func LoadPlan(ctx context.Context, h *host.Host, id string) (*engine.Plan, error) {
	uri := planURI(h, id)
	return cache.Get(ctx, h.Cache, uri.String(), func() (*engine.Plan, int64, error) {
		plan, _, err := blob.Load[*engine.Plan](ctx, h.Blobs, uri)
		if err != nil {
			return nil, 0, err
		}
		return plan, planWeight(plan), nil
	})
}

func planWeight(plan *engine.Plan) int64 { return int64(1+len(plan.Ops)) * opWeight }
