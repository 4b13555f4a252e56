package imports

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/route"
)

// maxJobFile is the largest job that can be passed by reference.
const maxJobFile = 512 << 20

// Dereference replaces a job that only gives a jobLocation with the job that is stored there.
// Reach refuses a location that the submitter may not use.
func Dereference(ctx context.Context, blobs blob.Store, submitted *model.ImportJob, reach func(blob.URI) error) error {
	if submitted.JobLocation == "" {
		return nil
	}
	location, err := blob.Parse(submitted.JobLocation)
	if err != nil {
		return err
	}
	if err := reach(location); err != nil {
		return err
	}
	body, info, err := blobs.Open(ctx, location, blob.Range{})
	if errors.Is(err, blob.ErrNotFound) || errors.Is(err, blob.ErrNotRegular) || errors.Is(err, blob.ErrDenied) {
		return fault.New(fault.Invalid, "the jobLocation cannot be read: %w", err)
	}
	if err != nil {
		return err
	}
	defer body.Close()
	if info.Size > maxJobFile {
		return fault.New(fault.TooLarge, "the job at %s has %d bytes; the limit is %d, so split it", location, info.Size, maxJobFile)
	}
	*submitted = model.ImportJob{}
	return route.DecodeSized(body, info.Size, submitted, maxJobFile)
}

// FromModel turns a job's ids into paths. It names every id and origin that cannot be read; Job.Check does the rest.
func FromModel(m *model.ImportJob) (*Job, error) {
	if m.ArchivalGroup == "" {
		return nil, fault.New(fault.Invalid, "the import job has no archivalGroup; give the id of the group to make or change")
	}
	group, err := names.FromID(m.ArchivalGroup)
	if err != nil {
		return nil, err
	}
	d := decoder{group: group}
	j := &Job{
		Group: group, Name: model.Value(m.ArchivalGroupName), IsUpdate: m.IsUpdate,
		SubmittedID: m.ID, OriginalID: model.Value(m.OriginalID), Source: model.Value(m.Source),
		ContainersToAdd: d.containers(m.ContainersToAdd), ContainersToDelete: d.containers(m.ContainersToDelete), ContainersToRename: d.containers(m.ContainersToRename),
		BinariesToAdd: d.binaries(m.BinariesToAdd, true), BinariesToPatch: d.binaries(m.BinariesToPatch, true),
		BinariesToDelete: d.binaries(m.BinariesToDelete, false), BinariesToRename: d.binaries(m.BinariesToRename, false),
	}
	if v := m.SourceVersion; v != nil {
		j.SourceVersion = strings.TrimSpace(cmp.Or(v.OCFLVersion, v.MementoTimestamp))
	}
	return j, refuse(d.problems)
}

type decoder struct {
	group    string
	problems []fault.Item
}

func (d *decoder) note(id string, err error) {
	d.problems = append(d.problems, fault.Item{Path: fmt.Sprintf("%.2000s", id), Message: err.Error()})
}

func (d *decoder) path(id string) string {
	full, err := names.FromID(id)
	if err != nil {
		d.note(id, err)
		return ""
	}
	path, ok := names.Rel(d.group, full)
	if !ok || path == "" {
		d.note(id, fmt.Errorf("it is not inside the Archival Group %q", d.group))
	}
	return path
}

func (d *decoder) containers(containers []model.Container) []Item {
	items := []Item{}
	for i := 0; i < len(containers) && len(d.problems) < maxProblems; i++ {
		c := &containers[i]
		items = append(items, Item{Path: d.path(c.ID), Name: c.Name})
		items[i].Origin, _ = blob.Parse(c.Origin) // A folder's origin is only shown, never read.
		if len(c.Containers)+len(c.Binaries) > 0 && c.Created == nil {
			d.note(c.ID, errors.New("it has members of its own, which a job does not read; put each in one of the job's lists"))
		}
	}
	return items
}

func (d *decoder) binaries(binaries []model.Binary, content bool) []Item {
	items := []Item{}
	for i := 0; i < len(binaries) && len(d.problems) < maxProblems; i++ {
		b := &binaries[i]
		items = append(items, Item{Path: d.path(b.ID), Name: b.Name, Size: b.Size,
			ContentType: strings.TrimSpace(b.ContentType), Digest: strings.ToLower(strings.TrimSpace(b.Digest))})
		if content && b.Origin != "" {
			var err error
			if items[i].Origin, err = blob.Parse(b.Origin); err != nil {
				d.note(b.ID, err)
			}
		}
	}
	return items
}
