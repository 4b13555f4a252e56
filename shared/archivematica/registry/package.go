package registry

import (
	"context"
	"encoding/json"
	"time"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/table"
)

// The types of package.
const (
	AIP      = "AIP"
	AIC      = "AIC"
	DIP      = "DIP"
	SIP      = "SIP"
	Transfer = "transfer"
	File     = "file"
	Deposit  = "deposit"
)

// The statuses of a package.
const (
	Failed           = "FAIL"
	Pending          = "PENDING"
	Uploaded         = "UPLOADED"
	Moving           = "MOVING"
	DeleteRequested  = "DEL_REQ"
	Deleted          = "DELETED"
	RecoverRequested = "RECOVER_REQ"
	Finalised        = "FINALIZE"
)

// Place is where one copy of a package is, or is to be.
type Place struct {
	Location string `json:"location"`
	// Path is what clients know as current_path.
	Path string `json:"path"`
	// Single says that the package is one file, not a folder.
	Single bool  `json:"single,omitempty"`
	Size   int64 `json:"size,omitempty"`
	Files  int   `json:"files,omitempty"`
	// A copy in the repository is one version of a group.
	Group   string `json:"group,omitempty"`
	Version int    `json:"version,omitempty"`
	// Any other copy has its digests and pointer file in this folder of the package's Notes.
	Notes string `json:"notes,omitempty"`
}

// Name returns the name of the package's file or folder.
func (p Place) Name() string { return names.Base(p.Path) }

// Held reports whether the bytes were delivered.
func (p Place) Held() bool { return p.Version > 0 || p.Notes != "" }

// Package is an AIP, a DIP, a transfer or a deposit.
type Package struct {
	Number   int    `json:"number"`
	UUID     string `json:"uuid"`
	Type     string `json:"type"`
	Status   string `json:"status"`
	Pipeline string `json:"pipeline,omitempty"`
	Place    `json:"place"`
	Stored   time.Time `json:"stored,omitzero"`

	Related   []string `json:"related,omitempty"`
	Replicas  []string `json:"replicas,omitempty"`
	ReplicaOf string   `json:"replicaOf,omitempty"`
	// Groups lists every Archival Group that may hold a version of the package.
	Groups []string `json:"groups,omitempty"`

	// Attributes are the client's own.
	Attributes map[string]json.RawMessage `json:"attributes,omitempty"`
	// Reingest names the pipeline that has the package for reingest. It is nil until
	// the first reingest, and "" between them.
	Reingest *string `json:"reingest,omitempty"`
	// Job is the one job that is changing the package, and Request the one that awaits a decision.
	Job     int `json:"job,omitempty"`
	Request int `json:"request,omitempty"`

	Deposit *DepositState `json:"deposit,omitempty"`
}

// DepositState is what a SWORD deposit has beyond other packages.
type DepositState struct {
	Name string `json:"name"`
	// Fetching counts the jobs that are fetching its files.
	Fetching int `json:"fetching,omitempty"`
	// Failures says why the files of a Fedora object could not be fetched, by its id.
	Failures map[string]string `json:"failures,omitempty"`
	// Refusal says why it could not be finalised.
	Refusal string `json:"refusal,omitempty"`
}

// IsAIP reports whether the package is an AIP or an AIC.
func (p *Package) IsAIP() bool { return p.Type == AIP || p.Type == AIC }

// Reingesting returns the pipeline that has the package for reingest, or "".
func (p *Package) Reingesting() string {
	if p.Reingest == nil {
		return ""
	}
	return *p.Reingest
}

// Idle refuses a package that a job is changing.
func (p *Package) Idle() error {
	if p.Job != 0 {
		return fault.New(fault.Conflict, "the package %s is busy; try again when /api/v2/async/%d/ has completed", p.UUID, p.Job)
	}
	return nil
}

// Packages are kept in the order they came, so that paging is stable. This finds one by its UUID.
type packageNumber struct{ Number int }

func packageKey(number int) table.Key { return key("packages", table.Number(number)) }

// LoadPackage returns a package, or a fault.NotFound.
func LoadPackage(ctx context.Context, h *host.Host, id string) (*Package, error) {
	found, err := find[packageNumber](ctx, h, "package", id)
	if err != nil {
		return nil, err
	}
	row, err := table.Load[Package](ctx, h.Table, packageKey(found.Number))
	return &row.Value, err
}

// Package returns a package to change. If there is none with the UUID it makes one, with no type.
func (tx *Tx) Package(id string) *Package {
	found := open[packageNumber](tx, key("package", id))
	if found.Number == 0 {
		found.Number = tx.next("package")
	}
	p := open[Package](tx, packageKey(found.Number))
	if _, seen := tx.tallied[p]; !seen {
		tx.tallied[p] = p.Class()
	}
	p.Number, p.UUID = found.Number, id
	return p
}
