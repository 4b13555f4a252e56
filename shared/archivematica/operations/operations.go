// Package operations accepts or refuses what a caller asks to be done with packages, and
// starts the job that does it. functions/amjobs runs the jobs.
package operations

import (
	"context"
	"errors"
	"time"

	"github.com/muniment-archive/muniment/shared/archivematica/pointer"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// Needs is what starting a job needs.
var Needs = need.Of(registry.WriteNeeds, job.WriteNeeds, need.Start(registry.Workflow))

// Input is the part of a request that can be too large for a job's record.
type Input struct {
	// Subtype and Provenance go into a pointer file.
	Subtype    string         `json:"subtype,omitempty"`
	Provenance []pointer.Node `json:"provenance,omitempty"`
	// Related is the package to link with, once this one is stored.
	Related string  `json:"related,omitempty"`
	Copies  []Copy  `json:"copies,omitempty"`
	Fetches []Fetch `json:"fetches,omitempty"`
	// Pointers is where a registered store's pointer files are.
	Pointers blob.URI `json:"pointers,omitzero"`
}

func inputURI(h *host.Host, j *registry.Job) blob.URI { return j.Folder(h).Join("input.json") }

// LoadInput returns a job's input, which is empty if it has none.
func LoadInput(ctx context.Context, h *host.Host, j *registry.Job) (Input, error) {
	input, _, err := blob.Load[Input](ctx, h.Blobs, inputURI(h, j))
	if errors.Is(err, blob.ErrNotFound) {
		err = nil
	}
	return input, err
}

// start saves a job together with what admit changes, and starts it. Admit calls tx.Begin,
// or else sets j.ID to that of a job which is already doing the same, or leaves it 0.
func start(ctx context.Context, h *host.Host, j *registry.Job, input *Input, admit func(tx *registry.Tx) error) (*registry.Job, error) {
	if input != nil {
		if _, err := blob.Save(ctx, h.Blobs, inputURI(h, j), input, blob.PutOptions{}); err != nil {
			return nil, err
		}
	}
	saved := j
	err := registry.Change(ctx, h, func(tx *registry.Tx) error {
		j.ID, saved = 0, j
		err := admit(tx)
		if err == nil && j.ID != 0 {
			saved = tx.Job(j.ID)
		}
		return err
	})
	if input != nil && (fault.KindOf(err) != "" || err == nil && saved.Name != j.Name) {
		err = errors.Join(err, h.Blobs.DeleteAll(ctx, j.Folder(h)))
	}
	if err != nil {
		return nil, err
	}
	if j.ID != 0 && saved.Name == j.Name {
		workflow.Start(ctx, h, registry.Workflow, j.Execution())
	}
	return saved, nil
}

// lock makes a job the one that is changing a package.
func lock(tx *registry.Tx, p *registry.Package, j *registry.Job) error {
	if err := p.Idle(); err != nil {
		return err
	}
	j.Package = p.UUID
	tx.Begin(j)
	p.Job = j.ID
	return nil
}

// join lets a call that is repeated, as after a time-out, wait for the job that the first began.
func join(tx *registry.Tx, p *registry.Package, j *registry.Job) bool {
	if p.Job == 0 {
		return false
	}
	running := tx.Job(p.Job)
	same := running.Kind == j.Kind && running.From == j.From && running.To == j.To && running.Pipeline == j.Pipeline && running.Option == j.Option
	if same {
		j.ID = running.ID
	}
	return same
}

// Wait returns a job once it has ended, or as it is when the context ends.
func Wait(ctx context.Context, h *host.Host, j *registry.Job) (*registry.Job, error) {
	for began := time.Now(); !j.Ended(); {
		select {
		case <-ctx.Done():
			return j, nil
		case <-time.After(PollInterval(began)):
		}
		latest, err := registry.LoadJob(ctx, h, j.ID)
		if err == nil {
			j = latest
		} else if ctx.Err() == nil {
			return nil, err
		}
	}
	return j, nil
}

// PollInterval keeps the time lost between looks to a small part of a wait.
func PollInterval(began time.Time) time.Duration {
	return min(5*time.Millisecond+time.Since(began)/20, time.Second)
}

// usableSite loads a location that a request names.
func usableSite(ctx context.Context, h *host.Host, id string) (*registry.Site, error) {
	site, err := registry.LoadSite(ctx, h, id)
	if err == nil && site.Disabled {
		err = fault.New(fault.Invalid, "the location %s is disabled", site.UUID)
	}
	return site, registry.Referring(err)
}

// spot checks a path that a request names.
func spot(h *host.Host, site *registry.Site, given string) (registry.Spot, error) {
	path, err := site.Resolve(given)
	if err == nil && !site.InRepository() {
		_, err = site.URI(h, path)
	}
	return registry.Spot{Location: site.UUID, Path: path}, err
}

func pipelineID(ctx context.Context, h *host.Host, id string) (string, error) {
	pipeline, err := registry.LoadPipeline(ctx, h, id)
	if err != nil {
		return "", registry.Referring(err)
	}
	return pipeline.UUID, nil
}
