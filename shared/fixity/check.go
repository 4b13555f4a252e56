// Package fixity rereads what is stored, mends it from a good copy, and keeps the history of
// both. It works on OCFL alone, so it is the same for every engine. functions/fixity runs it.
package fixity

import (
	"cmp"
	"context"

	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/copies"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/follow"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// The workflows. They have the same stages, but only those of a repair may write to a storage root.
const (
	Workflow       = "fixity"
	RepairWorkflow = "repair"
)

const stateFolder = "fixity"

// What the package's functions need.
var (
	HistoryNeeds  = need.Of(catalogue.NodeNeeds, need.Table(table.Audit, need.Read), need.State(stateFolder, need.Read))
	ReadNeeds     = need.Of(HistoryNeeds, job.ReadNeeds)
	SubmitNeeds   = need.Of(catalogue.NodeNeeds, activity.WriteNeeds, need.Start(Workflow), need.Start(RepairWorkflow))
	ScheduleNeeds = need.Of(follow.Needs, need.Table(table.Audit, need.Write), need.Start(Workflow), need.Alerts())
	AuditNeeds    = need.Of(copies.ReadNeeds, job.WriteNeeds, EraseNeeds, need.Alerts())
	ReleaseNeeds  = need.Of(job.WriteNeeds, EraseNeeds, catalogue.LockNeeds, need.Alerts())
	RepairNeeds   = need.Of(AuditNeeds, ReleaseNeeds, need.OCFL(need.Write), need.Replicas(need.Write))
	EraseNeeds    = need.Of(need.Table(table.Audit, need.Write), need.State(stateFolder, need.Erase))
)

// Check is the state of a job that checks objects.
type Check struct {
	ID string `json:"id"`
	// Path is the object to check, with all below it. A scheduled check has Paths instead, and no agent.
	Path   string   `json:"path"`
	Paths  []string `json:"paths,omitempty"`
	Repair bool     `json:"repair,omitempty"`
	Agent  string   `json:"agent,omitempty"`
	job.Times
	// Total is roughly what there is to read, once that is known.
	Total job.Tally `json:"total"`
	// Error is why the job could not check everything.
	Error string `json:"error,omitempty"`
}

// Scheduled reports whether the schedule began the check.
func (c *Check) Scheduled() bool { return len(c.Paths) > 0 }

// Workflow returns the name of the workflow that runs the check.
func (c *Check) Workflow() string {
	if c.Repair {
		return RepairWorkflow
	}
	return Workflow
}

// Key returns where a check is kept.
func Key(h *host.Host, id string) table.Key { return job.Open(h, id).Key("fixity") }

// Load returns a check, or a fault.NotFound.
func Load(ctx context.Context, h *host.Host, id string) (*Check, error) {
	if names.IsMinted(id) {
		if row, err := table.Load[Check](ctx, h.Table, Key(h, id)); err != nil || row.Exists() {
			return &row.Value, err
		}
	}
	return nil, fault.New(fault.NotFound, "there is no fixity check %.50q", id)
}

// Submission asks for a check.
type Submission struct {
	// Path is a group, a container or a tombstone, or "" for everything. A path inside a group means the group.
	Path   string
	Repair bool
	Agent  string
	// ID, if set, is from names.Mint. Submitting it again returns the first check.
	ID string
}

// Submit starts a check. It has ended when Check.Ended says so; then Totals and Problems have the result.
func Submit(ctx context.Context, h *host.Host, s Submission) (*Check, error) {
	node, inside, err := catalogue.New(h).Nearest(ctx, s.Path)
	if err != nil {
		return nil, err
	}
	if inside != "" && node.Kind != ocfl.KindGroup {
		return nil, fault.New(fault.NotFound, "there is nothing at %q in the repository to check", s.Path)
	}
	if err := activity.NoteAgent(ctx, h.Table, s.Agent); err != nil {
		return nil, err
	}
	var row table.Row[Check]
	id := cmp.Or(s.ID, names.Mint())
	err = table.Transact(ctx, h.Table, func() (ops []table.Op, err error) {
		if row, err = table.Load[Check](ctx, h.Table, Key(h, id)); err != nil || row.Exists() {
			return nil, err
		}
		row.Value = Check{ID: id, Path: node.Path, Repair: s.Repair, Agent: s.Agent, Times: job.Times{Created: host.Now()}}
		return []table.Op{row.Put(), workflow.Open(row.Value.Workflow(), id)}, nil
	})
	if err != nil {
		return nil, err
	}
	if !row.Value.Ended() {
		workflow.Start(ctx, h, row.Value.Workflow(), id)
	}
	return &row.Value, nil
}

// Totals is what some objects came to.
type Totals struct {
	model.FixityCounts
	job.Tally
}

// Add counts an event.
func (t *Totals) Add(e *Event) {
	t.Count(e.Outcome)
	t.Files, t.Bytes = t.Files+e.Files, t.Bytes+e.Bytes
}

const totalsPrefix = "totals#"

// SaveTotals keeps what one named part of a check has come to so far.
func (c *Check) SaveTotals(ctx context.Context, h *host.Host, part string, totals Totals) error {
	return h.Table.Write(ctx, table.Put(job.Open(h, c.ID).Key(totalsPrefix+part), totals, table.Always))
}

// Totals adds up the parts.
func (c *Check) Totals(ctx context.Context, h *host.Host) (sum Totals, err error) {
	key := job.Open(h, c.ID).Key(totalsPrefix)
	parts, err := table.Values[Totals](ctx, h.Table, table.Query{Table: key.Table, Partition: key.Partition, Prefix: key.Sort})
	for _, p := range parts {
		sum.Intact, sum.Repaired, sum.Damaged, sum.Unchecked = sum.Intact+p.Intact, sum.Repaired+p.Repaired, sum.Damaged+p.Damaged, sum.Unchecked+p.Unchecked
		sum.Files, sum.Bytes = sum.Files+p.Files, sum.Bytes+p.Bytes
	}
	return sum, err
}

// Folder holds all that is kept of the content of the object at a path: the bytes that repairs
// have set aside, and the names of files in findings. It is outside every storage root.
func Folder(h *host.Host, path string) blob.URI {
	return h.State.Join(stateFolder, ocfl.Digest([]byte(path)))
}

// Erase destroys Folder, and drops the object from the summary and the schedule. Its history
// stays, with counts and no names.
func Erase(ctx context.Context, h *host.Host, path string) error {
	if err := h.Blobs.Erase(ctx, Folder(h, path)); err != nil {
		return err
	}
	return table.Transact(ctx, h.Table, func() ([]table.Op, error) {
		row, err := loadStatus(ctx, h, path)
		return forget(row), err
	})
}
