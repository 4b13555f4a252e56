package amjobs

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/muniment-archive/muniment/shared/archivematica/holding"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/imports"
)

// undo removes the copy that was being made. The source, and every copy already recorded, stay.
func (r *run) undo() error {
	failure := cmp.Or(r.job.Error, shorten(r.step.Cause), "the job was stopped")
	l := leg(r.job)
	switch {
	case len(r.job.Legs) > 0 && r.job.Legs[0].Package == "":
		if !r.job.Calling && r.job.Kind != registry.CopyJob {
			failure += r.discard("", r.job.Legs[0].Place)
		}
	case l == nil:
	case l.Recorded:
		failure = fmt.Sprintf("the package is safely stored, but its earlier copy, at %q in the location %s, could not be removed: %s", l.Old.Path, l.Old.Location, failure)
	default:
		if l.Reserved {
			left, done, err := r.abandon(l)
			if !done {
				return err
			}
			failure += left
		}
		if r.job.At > 0 {
			failure = fmt.Sprintf("the package is safely stored, but a further copy, in the location %s, could not be made: %s", l.Place.Location, failure)
		}
	}
	return r.end(failure)
}

// discard removes what was written to a place, and returns words for the error if it cannot.
func (r *run) discard(id string, place registry.Place) string {
	if err := holding.Remove(r.ctx, r.host, id, place); err != nil {
		return fmt.Sprintf("; part of the copy may remain at %q: %s", place.Path, err)
	}
	return ""
}

// abandon gives up a reserved place.
func (r *run) abandon(l *registry.Leg) (left string, done bool, err error) {
	site, err := r.site(l.Place.Location)
	if err != nil {
		return "", false, err
	}
	var group catalogue.Row
	if site.InRepository() {
		if done, err := r.await(func() (bool, error) {
			submitted, err := imports.Load(r.ctx, r.host, r.importID("deliver"))
			if fault.Is(err, fault.NotFound) {
				return true, nil
			}
			return err == nil && submitted.Ended(), err
		}); !done {
			return "", false, err
		}
		if group, err = catalogue.New(r.host).Load(r.ctx, l.Place.Group); err != nil {
			return "", false, err
		}
	} else {
		left = r.discard(l.Package, l.Place)
	}
	err = r.change(func(tx *registry.Tx, j *registry.Job) error {
		if !leg(j).Reserved {
			return nil
		}
		p := tx.Package(l.Package)
		tx.Release(site, p, l.Place)
		if leg(j).Reserved = false; p.UUID != j.Package {
			p.Status, p.Job = registry.Failed, 0
		}
		if !group.Value.Exists() {
			p.Groups = slices.DeleteFunc(p.Groups, func(path string) bool { return path == l.Place.Group })
		}
		return nil
	})
	return left, err == nil, err
}
