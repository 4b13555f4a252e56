package amjobs

import (
	"fmt"
	"slices"

	"github.com/muniment-archive/muniment/shared/archivematica/holding"
	"github.com/muniment-archive/muniment/shared/archivematica/operations"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/removal"
)

// clear removes the copy that the one in hand has replaced, and goes round for the next.
func (r *run) clear() error {
	if r.job.Kind == registry.DeleteJob {
		return r.delete()
	}
	if l := leg(r.job); l != nil && l.Recorded {
		var site *registry.Site
		if l.Old.Held() {
			done, err := r.removeOld(l)
			if !done || err != nil {
				return err
			}
			if site, err = r.site(l.Old.Location); err != nil {
				return err
			}
		}
		at := r.job.At
		if err := r.change(func(tx *registry.Tx, j *registry.Job) error {
			if j.At == at && site != nil {
				tx.Release(site, tx.Package(l.Replaces), l.Old)
			}
			j.At = at + 1
			return nil
		}); err != nil {
			return err
		}
	}
	if leg(r.job) != nil {
		r.step.Restart()
	}
	return nil
}

// moveApprover stands in the record of a purge that followed a verified move.
const moveApprover = "muniment-verified-move"

// removeOld purges a group only if all that it ever held is now elsewhere. One with earlier
// versions keeps them, and gets an empty one.
func (r *run) removeOld(l *registry.Leg) (done bool, err error) {
	switch group := l.Old.Group; group {
	case "":
		return true, holding.Remove(r.ctx, r.host, l.Replaces, l.Old)
	case l.Place.Group:
		return true, nil
	default:
		row, err := catalogue.New(r.host).Load(r.ctx, group)
		if err != nil {
			return false, err
		}
		if row.Value.Head > 1 {
			version, err := r.commit(r.importID("empty"), group, "", func() (*holding.Holding, error) { return &holding.Holding{}, nil })
			return version > 0, err
		}
		reason := fmt.Sprintf("The package %s was moved to the Archivematica location %s, and verified there", r.pkg.UUID, l.Place.Location)
		return r.purge(removal.Agreed{Group: group, Reason: reason, Requester: auth.AgentName(r.job.Agent), Approver: moveApprover})
	}
}

// purge reports whether a group has gone. If not, the stage must wait.
func (r *run) purge(order removal.Agreed) (done bool, err error) {
	row, err := catalogue.New(r.host).Load(r.ctx, order.Group)
	if err != nil {
		return false, err
	}
	// A removal under way holds the lock. Going by that lets a second approval take up one that failed.
	switch node := row.Value; {
	case node.Kind == ocfl.KindTombstone && node.Lock != "":
		order.ID = node.Lock
	case node.Kind == ocfl.KindGroup && node.Exists():
		order.ID = derivedID(r.job.Name, order.Group)
	default:
		return true, nil
	}
	if node := row.Value; node.Kind == ocfl.KindGroup || r.step.Cursor != waitingCursor {
		if _, err := removal.Order(r.ctx, r.host, order); err != nil {
			return false, err
		}
	}
	return r.await(func() (bool, error) {
		row, err := removal.Load(r.ctx, r.host, order.ID)
		if err == nil && row.Value.Status == model.StatusFailed {
			err = fault.New(fault.Unprocessable, "the removal %s of %q failed: %s", order.ID, order.Group, row.Value.Error)
		}
		return row.Value.Status == model.StatusCompleted, err
	})
}

// delete removes a package and then its replicas. If the package cannot be removed, they all stay.
func (r *run) delete() error {
	request, err := registry.LoadRequest(r.ctx, r.host, r.job.Request)
	if err != nil {
		return err
	}
	for _, group := range r.pkg.Groups {
		order := removal.Agreed{Group: group, Reason: request.Reason, Requester: auth.AgentName(request.Requester), Approver: auth.AgentName(request.Reviewer), Comment: request.ReviewReason}
		if done, err := r.purge(order); !done {
			return err
		}
	}
	for _, id := range slices.Concat([]string{r.pkg.UUID}, r.pkg.Replicas) {
		if err := r.deleteOne(id); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) deleteOne(id string) error {
	var p registry.Package
	if err := r.change(func(tx *registry.Tx, j *registry.Job) error {
		held := tx.Package(id)
		if p = *held; p.Status == registry.Deleted {
			return nil
		}
		if held.Job != j.ID {
			if err := held.Idle(); err != nil {
				return err
			}
		}
		held.Job = j.ID
		return nil
	}); err != nil {
		return err
	}
	site, err := r.site(p.Location)
	if err != nil {
		return err
	}
	if p.Notes != "" {
		if err := holding.Remove(r.ctx, r.host, id, p.Place); err != nil {
			return err
		}
	}
	if err := r.change(func(tx *registry.Tx, j *registry.Job) error {
		p := tx.Package(id)
		place := p.Place
		if forget(p); place.Held() {
			tx.Release(site, p, place)
		}
		if p.Groups = nil; id != j.Package {
			p.Job = 0
		}
		return nil
	}); err != nil {
		return err
	}
	if err := registry.ChangeContents(r.ctx, r.host, id, func([]registry.Content) []registry.Content { return nil }); err != nil {
		return err
	}
	if err := r.host.Blobs.DeleteAll(r.ctx, operations.DownloadFolder(r.host, id)); err != nil {
		return err
	}
	return r.host.Blobs.DeleteAll(r.ctx, registry.Notes(r.host, id))
}
