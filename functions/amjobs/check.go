package amjobs

import (
	"errors"
	"fmt"

	"github.com/muniment-archive/muniment/shared/archivematica/holding"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/names"
)

func (r *run) check() error {
	switch r.job.Kind {
	case registry.RecoverJob:
		return r.recover()
	case registry.FixityJob, registry.ReingestJob:
	default:
		return nil
	}
	if r.postponed(r.pkg.Size, r.pkg.Files) {
		return nil
	}
	verdict, err := holding.Check(r.ctx, r.host, r.pkg)
	if err != nil {
		return err
	}
	if verdict.Failed() {
		// A check takes no lock, so what looks like damage may be a package that has just moved.
		if now, err := registry.LoadPackage(r.ctx, r.host, r.pkg.UUID); err != nil {
			return err
		} else if !now.Held() || now.Job != 0 && now.Status == registry.DeleteRequested {
			return fault.New(fault.Conflict, "the package was deleted while it was being checked")
		} else if now.Place != r.pkg.Place {
			r.step.Continue(r.step.Cursor)
			return nil
		}
		detail := fmt.Sprintf("%s %s, at %s in the location %s: %s", r.pkg.Type, r.pkg.UUID, r.pkg.Path, r.pkg.Location, verdict.Summary())
		if err := r.host.Alert(r.ctx, "A package failed its fixity check", detail); err != nil {
			r.step.Log.WarnContext(r.ctx, "an alert could not be sent", "error", err.Error())
		}
	}
	if r.job.Kind == registry.FixityJob {
		_, err = blob.Save(r.ctx, r.host.Blobs, holding.VerdictURI(r.host, r.pkg.UUID), verdict, blob.PutOptions{})
	} else if verdict.Failed() {
		err = fault.New(fault.Damaged, "the AIP failed its fixity check, and so was not sent: %s", verdict.Summary())
	}
	return err
}

// recover proves the copy in the recovery location, and saves what is damaged beside it. The later stages store the copy.
func (r *run) recover() error {
	site, err := registry.PipelineSite(r.ctx, r.host, r.job.Pipeline, registry.AIPRecovery)
	if err != nil {
		return err
	}
	good, err := holding.ListAt(r.ctx, r.host, site, r.pkg.Name())
	if fault.Is(err, fault.NotFound) {
		return fault.New(fault.NotFound, "%w; put a good copy of the AIP there, and approve the request again", err)
	} else if err != nil {
		return err
	}
	if r.postponed(good.Size()+r.pkg.Size, len(good.Files)+r.pkg.Files) {
		return nil
	}
	// The digests are taken first, and every later copy is held to them, so what is stored is what was judged.
	if err := r.digest(good); err != nil {
		return err
	}
	if verdict, err := good.CheckBag(r.ctx, r.host); err != nil {
		return err
	} else if verdict.Failed() {
		return fault.New(fault.Unprocessable, "the copy in the recovery location is not a valid bag: %s", verdict.Summary())
	}
	backup, err := site.URI(r.host, names.Join(fmt.Sprintf("backup/%d", r.job.Request), r.pkg.Name()))
	if err != nil {
		return err
	}
	if r.pkg.Group != "" {
		err = r.repair(good, backup)
	} else {
		err = r.backUp(backup)
	}
	if err != nil {
		return err
	}
	return r.save(gathered, good)
}

// digest reads the files that have no digest yet, in one go.
func (r *run) digest(o *holding.Holding) (err error) {
	for i := range o.Files {
		if file := &o.Files[i]; file.SHA256 == "" {
			if file.Sum, _, err = blob.Hash(r.ctx, r.host.Blobs, file.URI, blob.Pause{}); err != nil {
				return err
			}
		}
	}
	return nil
}

// backUp copies a package that is outside the repository, as it now is.
func (r *run) backUp(backup blob.URI) error {
	root, err := holding.Root(r.ctx, r.host, r.pkg.Place)
	if err != nil {
		return err
	}
	damaged, err := holding.List(r.ctx, r.host, root)
	if fault.Is(err, fault.NotFound) {
		return nil
	} else if err != nil {
		return err
	}
	for _, file := range damaged.Files {
		if err := r.keep(file.URI, backup.Join(file.Path)); err != nil {
			return err
		}
	}
	return nil
}

// keep copies a file whatever its bytes are. An earlier attempt's copy stays.
func (r *run) keep(from, to blob.URI) error {
	body, _, err := r.host.Blobs.Open(r.ctx, from, blob.Range{})
	if err != nil {
		return err
	}
	defer body.Close()
	if _, err = r.host.Blobs.Put(r.ctx, to, body, blob.PutOptions{IfAbsent: true}); errors.Is(err, blob.ErrPrecondition) {
		return nil
	}
	return err
}

// repair restores the damaged files in the storage root that the good copy has the bytes of. A
// new version could not: it would refer to the same damaged content.
func (r *run) repair(good *holding.Holding, backup blob.URI) error {
	stored, err := holding.Open(r.ctx, r.host, r.pkg)
	if err != nil {
		return err
	}
	bySum := map[blob.Sum]blob.URI{}
	for _, file := range good.Files {
		bySum[file.Sum] = file.URI
	}
	for _, file := range stored.Files {
		_, err := blob.Verify(r.ctx, r.host.Blobs, file.URI, file.Sum, blob.Pause{})
		if _, changed := errors.AsType[*blob.MismatchError](err); changed {
			err = r.keep(file.URI, backup.Join(file.Path))
		} else if errors.Is(err, blob.ErrNotFound) {
			err = nil
		} else if err == nil {
			continue
		}
		if source, ok := bySum[file.Sum]; ok && err == nil {
			_, err = r.host.Blobs.Copy(r.ctx, file.URI, source, file.Sum, blob.CopyOptions{})
		}
		if err != nil {
			return err
		}
	}
	return nil
}
