package amjobs

import (
	"context"
	"crypto/sha256"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/archivematica/holding"
	"github.com/muniment-archive/muniment/shared/archivematica/operations"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/cache"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// run is one run of a stage.
type run struct {
	ctx  context.Context
	step *workflow.Step
	host *host.Host
	job  *registry.Job
	// pkg is the job's package as the run began, if it has one.
	pkg *registry.Package
}

func stage(work func(*run) error) func(context.Context, *workflow.Step) error {
	return func(ctx context.Context, step *workflow.Step) (err error) {
		r := &run{ctx: ctx, step: step, host: step.Host}
		id, err := registry.JobID(step.Job)
		if err != nil {
			return err
		}
		if r.job, err = registry.LoadJob(ctx, r.host, id); err != nil || r.job.Ended() {
			return err
		}
		if r.job.Package != "" {
			if r.pkg, err = registry.LoadPackage(ctx, r.host, r.job.Package); err != nil {
				return err
			}
		}
		return r.explain(work(r))
	}
}

// firstRound is for the stages that come before a job's copies are planned.
func firstRound(work func(*run) error) func(context.Context, *workflow.Step) error {
	return stage(func(r *run) error {
		if len(r.job.Legs) > 0 {
			return nil
		}
		return work(r)
	})
}

const maxMessage = 8 << 10

func shorten(message string) string {
	return strings.ToValidUTF8(message[:min(len(message), maxMessage)], "")
}

// explain keeps the cause of a failure that trying again will not mend, with its HTTP status, and stops the retries.
func (r *run) explain(err error) error {
	_, mismatch := errors.AsType[*blob.MismatchError](err)
	kind := fault.KindOf(err)
	if kind == fault.Pending || kind == "" && !mismatch && !errors.Is(err, blob.ErrNotFound) && !errors.Is(err, blob.ErrNotRegular) && !errors.Is(err, blob.ErrDenied) {
		return err
	}
	status := http.StatusInternalServerError
	switch kind {
	case fault.Invalid, fault.TooLarge:
		status = http.StatusBadRequest
	case fault.Upstream:
		status = http.StatusBadGateway
	}
	if failed := r.change(func(_ *registry.Tx, j *registry.Job) error {
		if j.Error == "" {
			j.Error, j.Status = shorten(err.Error()), status
		}
		return nil
	}); failed != nil {
		return failed
	}
	return fault.New(fault.Unprocessable, "%w", err)
}

// change edits the job's record, and others with it.
func (r *run) change(plan func(tx *registry.Tx, j *registry.Job) error) error {
	var changed *registry.Job
	err := registry.Change(r.ctx, r.host, func(tx *registry.Tx) error {
		if changed = tx.Job(r.job.ID); changed.Ended() {
			return nil
		}
		return plan(tx, changed)
	})
	if err == nil {
		r.job = changed
	}
	return err
}

func (r *run) site(id string) (*registry.Site, error) { return registry.LoadSite(r.ctx, r.host, id) }

func (r *run) input() (operations.Input, error) { return operations.LoadInput(r.ctx, r.host, r.job) }

// scratch returns a place in the job's folder.
func (r *run) scratch(path ...string) blob.URI { return r.job.Folder(r.host).Join(path...) }

// The listings that stages leave for each other.
const (
	gathered = "gathered.json" // may lack digests
	planned  = "planned.json"
)

func (r *run) save(name string, o *holding.Holding) error {
	o.Sort()
	_, err := blob.Save(r.ctx, r.host.Blobs, r.scratch(name), o, blob.PutOptions{})
	return err
}

// fileWeight is roughly the memory that a listing takes for each file.
const fileWeight = 400

// load returns a listing that an earlier stage left. The caller must not change it.
func (r *run) load(name string) (*holding.Holding, error) {
	return cache.Get(r.ctx, r.host.Cache, r.scratch(name).String(), func() (*holding.Holding, int64, error) {
		o, _, err := blob.Load[*holding.Holding](r.ctx, r.host.Blobs, r.scratch(name))
		if err != nil {
			return nil, 0, err
		}
		return o, int64(1+len(o.Files)) * fileWeight, nil
	})
}

// Work that cannot be paused is done within an ordinary run only up to these sizes.
const (
	shortBytes = 512 << 20
	shortFiles = 5000
)

const unboundedCursor = "unbounded"

// postponed asks for the stage again with no deadline, if work of this size needs that.
func (r *run) postponed(size int64, files int) bool {
	if size <= shortBytes && files <= shortFiles || r.step.Cursor == unboundedCursor {
		return false
	}
	r.step.Unbounded(unboundedCursor)
	return true
}

const (
	// shortWait is how long a stage waits within one run, which spares small jobs the runner's whole seconds.
	shortWait     = 5 * time.Second
	waitingCursor = "waiting"
)

// await reports whether something is done. If not, the stage has been asked for again, and must return.
func (r *run) await(done func() (bool, error)) (bool, error) {
	for began := time.Now(); ; {
		if ok, err := done(); ok || err != nil {
			return ok && err == nil, err
		}
		if r.step.Cursor == waitingCursor || time.Since(began) > shortWait || r.step.Pause("").Due() {
			r.step.Wait(min(time.Since(r.job.Created)/20, 10*time.Minute), waitingCursor)
			return false, nil
		}
		select {
		case <-r.ctx.Done():
			return false, r.ctx.Err()
		case <-time.After(operations.PollInterval(began)):
		}
	}
}

// derivedID returns an id of names.Mint's form that is the same each time, for the jobs that this one starts.
func derivedID(parts ...string) string {
	const letters = "abcdefghjkmnpqrstuvwxyz"
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	id := sum[:12]
	for i, b := range id {
		id[i] = letters[int(b)%len(letters)]
	}
	return string(id)
}
