package amjobs

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"

	"github.com/muniment-archive/muniment/shared/archive"
	"github.com/muniment-archive/muniment/shared/archivematica/dashboard"
	"github.com/muniment-archive/muniment/shared/archivematica/operations"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/archivematica/reingest"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
)

func (r *run) finish() error {
	switch r.job.Kind {
	case registry.StoreJob, registry.MergeJob:
		if r.pkg.Type == registry.Transfer {
			if err := r.index(r.pkg); err != nil {
				return err
			}
		}
		name := strings.TrimSuffix(archive.Stem(r.pkg.Name()), "-"+r.pkg.UUID)
		dashboard.Announce(r.ctx, r.host, registry.StoredEvent(r.pkg.Type), map[string]string{"package_uuid": r.pkg.UUID, "package_name": name})
	case registry.ReingestJob:
		if err := r.sendReingest(); err != nil {
			return err
		}
	case registry.FinaliseJob:
		if done, err := r.handOver(); !done {
			return err
		}
	}
	return r.end("")
}

// index indexes a transfer that has METS. One that has none is stored all the same.
func (r *run) index(p *registry.Package) error {
	_, err := operations.IndexTransfer(r.ctx, r.host, p)
	if fault.KindOf(err) != "" {
		r.step.Log.InfoContext(r.ctx, "a transfer was not indexed", slog.String("package", p.UUID), slog.String("error", err.Error()))
		return nil
	}
	return err
}

// once makes a call that a pipeline must not get twice, and keeps its result in the job.
func (r *run) once(call func() (result string, err error)) error {
	if r.job.Result != "" {
		return nil
	}
	if r.job.Calling {
		return fault.New(fault.Upstream, "the call to the pipeline %s was interrupted; look there before trying again", r.job.Pipeline)
	}
	note := func(calling bool, result string) error {
		return r.change(func(_ *registry.Tx, j *registry.Job) error {
			j.Calling, j.Result = calling, result
			return nil
		})
	}
	if err := note(true, ""); err != nil {
		return err
	}
	result, err := call()
	if errors.Is(err, dashboard.ErrUnanswered) {
		return err
	} else if err != nil {
		return errors.Join(err, note(false, ""))
	}
	return note(true, shorten(result))
}

func (r *run) sendReingest() error {
	pipeline, err := dashboard.Open(r.ctx, r.host, r.job.Pipeline)
	if err != nil {
		return err
	}
	return r.once(func() (string, error) {
		return pipeline.Reingest(r.ctx, r.job.Option == reingest.Full, strings.TrimPrefix(r.job.Legs[0].Place.Path, "tmp/"), r.pkg.UUID)
	})
}

// end closes the job, and leaves every record that it touched truthful. The failure is "" for none.
func (r *run) end(failure string) error {
	if err := r.host.Blobs.DeleteAll(r.ctx, r.scratch()); err != nil {
		return err
	}
	if err := r.change(func(tx *registry.Tx, j *registry.Job) error {
		if j.Error = failure; failure == "" {
			j.Status = 0
		} else if j.Status == 0 {
			j.Status = http.StatusInternalServerError
		}
		if tx.End(j); j.Package != "" {
			settle(tx, j, tx.Package(j.Package))
		}
		return nil
	}); err != nil {
		return err
	}
	if j := r.job; j.Request != 0 {
		message := fmt.Sprintf("APPROVE: the %s request was carried out", j.Kind)
		if failure != "" {
			message = fmt.Sprintf("APPROVE (failed): %s", failure)
		}
		dashboard.AnnounceDecision(r.ctx, r.host, j.Request, j.Package, message, failure == "")
	}
	return nil
}

// maxFailures bounds a deposit's record. Further failures share one entry.
const maxFailures = 50

func settle(tx *registry.Tx, j *registry.Job, p *registry.Package) {
	if p.Job == j.ID {
		p.Job = 0
	}
	failed := j.Error != ""
	switch j.Kind {
	case registry.StoreJob:
		if !p.Held() {
			p.Status = registry.Failed
		}
	case registry.MoveJob:
		p.Status = registry.Uploaded
	case registry.ReingestJob:
		if !failed || j.Calling {
			p.Reingest = &j.Pipeline
		}
	case registry.FetchJob:
		if p.Deposit.Fetching--; failed {
			if p.Deposit.Failures == nil {
				p.Deposit.Failures = map[string]string{}
			}
			object := j.Option
			if len(p.Deposit.Failures) >= maxFailures {
				object = "others"
			}
			p.Deposit.Failures[object] = fmt.Sprintf("%.1000s", j.Error)
		}
	case registry.FinaliseJob:
		if p.Deposit.Refusal = j.Error; !failed {
			p.Status = registry.Finalised
		}
	case registry.DeleteJob, registry.RecoverJob:
		request := tx.Request(j.Request)
		if request.Status, request.Error = model.ArchivematicaPending, j.Error; !failed {
			request.Status, p.Request = model.ArchivematicaApproved, 0
		}
		if j.Kind == registry.RecoverJob && !failed {
			p.Status = registry.Uploaded
		}
		for _, id := range p.Replicas {
			if replica := tx.Package(id); replica.Job == j.ID {
				replica.Job = 0
			}
		}
	}
}
