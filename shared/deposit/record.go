// Package deposit keeps deposits' records, and moves a deposit through its life: made or exported,
// worked on, imported, and in the end expired. Its files are the workspace package's.
package deposit

import (
	"time"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/workspace"
)

// MaxSubmissionText is the longest note on a deposit, in bytes.
const MaxSubmissionText = 20_000

// Record is a deposit. It stays small, since every listing index holds a copy.
type Record struct {
	ID       string          `json:"id"`
	Template string          `json:"template"`
	Terms    workspace.Terms `json:"terms,omitzero"`
	// Group is a repository path, or "" until it has been chosen.
	Group          string `json:"group,omitempty"`
	GroupName      string `json:"groupName,omitempty"`
	SubmissionText string `json:"submissionText,omitempty"`
	// Status is one of model's deposit statuses.
	Status string `json:"status"`

	Created          ocfl.Stamp `json:"created"`
	Modified         ocfl.Stamp `json:"modified"`
	Lock             ocfl.Stamp `json:"lock,omitzero"`
	Preserved        ocfl.Stamp `json:"preserved,omitzero"`
	VersionPreserved int        `json:"versionPreserved,omitempty"`
	Exported         ocfl.Stamp `json:"exported,omitzero"`
	VersionExported  int        `json:"versionExported,omitempty"`
	// Closed is when the deposit became inactive, and Archived when it expired.
	Closed   time.Time `json:"closed,omitzero"`
	Archived time.Time `json:"archived,omitzero"`

	// Export is the job that filled the workspace, if one did, and Filled when it ended.
	Export string    `json:"export,omitempty"`
	Filled time.Time `json:"filled,omitzero"`
	// Import and Pipeline are the jobs that are under way, if any.
	Import   string `json:"import,omitempty"`
	Pipeline string `json:"pipeline,omitempty"`
}

// Active reports whether the deposit can be worked on. A group has at most one that can.
func (r *Record) Active() bool { return r.Closed.IsZero() }

// awaitsJob reports whether the deposit's state hangs on an import or an export.
func (r *Record) awaitsJob() bool { return r.Import != "" || r.Status == model.DepositExporting }

// Workspace returns the deposit's files.
func (r *Record) Workspace(h *host.Host) *workspace.Workspace {
	return &workspace.Workspace{Host: h, ID: r.ID, Terms: r.Terms}
}

// VisibleTo reports whether a caller may know of the deposit. A confined caller sees those for
// its own containers, and those that it made and has not yet given a group.
func (r *Record) VisibleTo(p auth.Principal) bool {
	if r.Group == "" {
		return !p.Confined() || r.Created.Agent == p.Agent
	}
	return p.Reaches(r.Group)
}

// CheckLock refuses an agent while another holds the lock.
func (r *Record) CheckLock(agent string) error {
	if r.Lock.Agent != "" && r.Lock.Agent != agent {
		return fault.New(fault.Conflict, "deposit %s has been locked by %s since %s; ask them, or take the lock with force=true", r.ID, r.Lock.Agent, r.Lock.Time.Format(time.RFC3339))
	}
	return nil
}

// checkIdle refuses a deposit that a job is using.
func (r *Record) checkIdle() error {
	switch {
	case r.Status == model.DepositExporting:
		return fault.New(fault.Conflict, "deposit %s is still exporting; wait until its status is new", r.ID)
	case r.Import != "":
		return fault.New(fault.Conflict, "deposit %s is being imported by job %s; wait until that has finished", r.ID, r.Import)
	case r.Pipeline != "":
		return fault.New(fault.Conflict, "pipeline job %s is running on deposit %s; wait until that has finished", r.Pipeline, r.ID)
	}
	return nil
}

// checkOpen refuses a deposit that is closed or busy.
func (r *Record) checkOpen() error {
	if !r.Active() {
		return fault.New(fault.Conflict, "deposit %s is no longer active, and its status is %s; make a new deposit", r.ID, r.Status)
	}
	return r.checkIdle()
}

// CheckEditable refuses a change to a deposit that is closed, busy, or locked by someone else.
func (r *Record) CheckEditable(agent string) error {
	if err := r.checkOpen(); err != nil {
		return err
	}
	return r.CheckLock(agent)
}

func stamp(agent string) ocfl.Stamp { return ocfl.Stamp{Time: host.Now(), Agent: agent} }
