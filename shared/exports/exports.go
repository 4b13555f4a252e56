// Package exports holds the records of jobs that copy a version of an Archival Group to a
// folder. functions/export runs them.
package exports

import (
	"cmp"
	"context"
	"slices"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// Workflow is the name of the workflow that runs exports.
const Workflow = "export"

// What the package's functions need.
var (
	ReadNeeds   = job.ReadNeeds
	SubmitNeeds = need.Of(catalogue.NodeNeeds, need.Start(Workflow))
)

// Record is the state of an export.
type Record struct {
	ID          string   `json:"id"`
	Group       string   `json:"group"`
	Version     int      `json:"version"`
	Destination blob.URI `json:"destination"`
	Agent       string   `json:"agent"`
	job.Times
	Total job.Tally `json:"total"`
	// Present counts the files that the destination had already.
	Present int `json:"present,omitempty"`
	// Failed says that the export ended with errors, which are in its job.Ledger. Copied says
	// that it got to the end all the same, so every file that no error names is whole.
	Failed bool `json:"failed,omitempty"`
	Copied bool `json:"copied,omitempty"`
}

// Key returns where an export's record is kept.
func Key(h *host.Host, id string) table.Key { return job.Open(h, id).Key("export") }

// Load returns an export's record, or a fault.NotFound.
func Load(ctx context.Context, h *host.Host, id string) (*Record, error) {
	if names.IsMinted(id) {
		if row, err := table.Load[Record](ctx, h.Table, Key(h, id)); err != nil || row.Exists() {
			return &row.Value, err
		}
	}
	return nil, fault.New(fault.NotFound, "there is no export %.50q", id)
}

// Submission asks for an export. The caller has made sure that the destination may be used.
type Submission struct {
	// Version is "vN", a Memento timestamp, or "" for the head.
	Group, Version string
	Destination    blob.URI
	Agent          string
	// ID, if set, is from names.Mint. Submitting it again returns the first record.
	ID string
	// With, if set, returns more ops for the transaction that accepts the export. It may be called again.
	With func(record *Record) ([]table.Op, error)
}

// Submit starts an export. It never replaces a file that has other bytes: if the destination
// holds one, the export fails before it writes anything.
func Submit(ctx context.Context, h *host.Host, s Submission) (*Record, error) {
	if err := names.CheckRepositoryPath(s.Group); err != nil {
		return nil, err
	}
	group, err := catalogue.New(h).Group(ctx, s.Group, s.Version)
	if fault.Is(err, fault.NotFound) {
		return nil, fault.New(fault.Invalid, "there is nothing to export: %w", err)
	}
	if err != nil {
		return nil, err
	}
	record := &Record{
		ID: cmp.Or(s.ID, names.Mint()), Group: s.Group, Version: group.Version.Number, Destination: s.Destination, Agent: s.Agent,
		Times: job.Times{Created: host.Now()}, Total: job.Tally{Files: group.Version.Files, Bytes: group.Version.Bytes},
	}
	err = table.Transact(ctx, h.Table, func() (more []table.Op, err error) {
		row, err := table.Load[Record](ctx, h.Table, Key(h, record.ID))
		if err != nil || row.Exists() {
			record = &row.Value
			return nil, err
		}
		if s.With != nil {
			if more, err = s.With(record); err != nil {
				return nil, err
			}
		}
		row.Value = *record
		return slices.Concat(more, []table.Op{row.Put(), workflow.Open(Workflow, record.ID)}), nil
	})
	if err != nil {
		return nil, err
	}
	if !record.Ended() {
		workflow.Start(ctx, h, Workflow, record.ID)
	}
	return record, nil
}
