package registry

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// Workflow is the name of the workflow that runs every job.
const Workflow = "package"

// jobLife is how long an ended job can be asked about.
const jobLife = 24 * time.Hour

// Kind is what a job does.
type Kind string

// The kinds of job.
const (
	StoreJob    Kind = "store"
	MoveJob     Kind = "move"
	CopyJob     Kind = "copy"
	FixityJob   Kind = "fixity"
	ReingestJob Kind = "reingest" // sends a package to a pipeline
	MergeJob    Kind = "merge"    // takes it back
	DeleteJob   Kind = "delete"
	RecoverJob  Kind = "recover"
	FetchJob    Kind = "fetch" // fetches the files that a SWORD deposit names
	FinaliseJob Kind = "finalise"
	RegisterJob Kind = "register"
	DownloadJob Kind = "download" // prepares a reply that is too large to stream
)

// Spot is a clean path in a location.
type Spot struct {
	Location string `json:"location"`
	Path     string `json:"path"`
}

// Job is work that outlives a request. Clients know it as an async task.
type Job struct {
	ID int `json:"id"`
	// Name is minted, and names the job's folder.
	Name     string `json:"name"`
	Kind     Kind   `json:"kind"`
	Agent    string `json:"agent"`
	Package  string `json:"package,omitempty"`
	Pipeline string `json:"pipeline,omitempty"`
	From     Spot   `json:"from,omitzero"`
	To       Spot   `json:"to,omitzero"`
	// Option is the type of a reingest, the Fedora object of a fetch, or the file of a download.
	Option string `json:"option,omitempty"`
	// Config is a reingest's processing configuration.
	Config string `json:"config,omitempty"`
	// Request is the approved request that the job carries out.
	Request int `json:"request,omitempty"`

	// Legs are the copies to make, in turn, and At the one in hand.
	Legs []Leg `json:"legs,omitempty"`
	At   int   `json:"at,omitempty"`
	// Repacked says that a merge made an archive of its own.
	Repacked bool `json:"repacked,omitempty"`
	// Calling says that a call to the pipeline, which must not be made twice, has begun.
	Calling bool `json:"calling,omitempty"`

	Created   time.Time `json:"created"`
	Completed time.Time `json:"completed,omitzero"`
	// Result is a few words, or the UUID that a pipeline gave a reingest.
	Result string `json:"result,omitempty"`
	// Error says why the job failed, and Status is the HTTP status that goes with it.
	Error  string `json:"error,omitempty"`
	Status int    `json:"status,omitempty"`
}

// Leg is one copy that a job makes: it is reserved, delivered and recorded, and then what it replaces is removed.
type Leg struct {
	// Package is the job's own, or a replica. It is "" for files that no record tracks.
	Package string `json:"package,omitempty"`
	Place   Place  `json:"place"`
	// Replaces is the package whose present copy this one makes needless, if any.
	Replaces string `json:"replaces,omitempty"`
	// Old is that copy, once this one is recorded.
	Old      Place `json:"old,omitzero"`
	Reserved bool  `json:"reserved,omitempty"`
	Recorded bool  `json:"recorded,omitempty"`
}

// Ended reports whether the job has reached an end, good or bad.
func (j *Job) Ended() bool { return !j.Completed.IsZero() }

// Execution names the job to the workflow runner.
func (j *Job) Execution() string { return fmt.Sprintf("%d-%s", j.ID, j.Name) }

// JobID undoes Execution.
func JobID(execution string) (int, error) {
	id, _, _ := strings.Cut(execution, "-")
	return strconv.Atoi(id)
}

// Folder holds the job's blobs until it ends. Import jobs can read it.
func (j *Job) Folder(h *host.Host) blob.URI { return job.Open(h, j.Name).Folder() }

// NewJob returns a job that is ready for Tx.Begin.
func NewJob(kind Kind, agent string) *Job {
	return &Job{Name: names.Mint(), Kind: kind, Agent: agent, Created: host.Now()}
}

func jobKey(id int) table.Key { return key("job", table.Number(id)) }

// LoadJob returns a job, or a fault.NotFound.
func LoadJob(ctx context.Context, h *host.Host, id int) (*Job, error) {
	row, err := table.Load[Job](ctx, h.Table, jobKey(id))
	if err == nil && (!row.Exists() || row.Value.Ended() && time.Since(row.Value.Completed) > jobLife) {
		return nil, fault.New(fault.NotFound, "there is no job %d; jobs are kept for a day after they end", id)
	}
	return &row.Value, err
}

// Job returns a job to change.
func (tx *Tx) Job(id int) *Job { return open[Job](tx, jobKey(id)) }

// Begin numbers a job and saves it. The caller starts it.
func (tx *Tx) Begin(j *Job) {
	j.ID = tx.next("job")
	*tx.Job(j.ID) = *j
	tx.Also(workflow.Open(Workflow, j.Execution()))
}

// End closes a job.
func (tx *Tx) End(j *Job) {
	j.Completed = host.Now()
	tx.edits[jobKey(j.ID)].expires = j.Completed.Add(jobLife)
	tx.Also(workflow.Close(Workflow, j.Execution()))
}

// Latest returns the id of the last job begun for a topic within a day, to read or set.
func (tx *Tx) Latest(topic string) *int {
	k := key("latest", digest("", topic))
	latest := open[struct{ Job int }](tx, k)
	tx.edits[k].expires = host.Now().Add(jobLife)
	return &latest.Job
}
