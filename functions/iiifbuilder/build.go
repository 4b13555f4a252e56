package iiifbuilder

import (
	"context"
	"errors"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/iiif/edition"
	"github.com/muniment-archive/muniment/shared/iiif/publication"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// build is one invocation of a stage.
type build struct {
	step   *workflow.Step
	host   *host.Host
	job    publication.Job
	record publication.Record
	// node is the group as it is now, which may not be as it was planned.
	node   catalogue.Node
	folder blob.URI
}

// stage loads the build for a stage, which has nothing to do once the build has ended.
func stage(do func(*build, context.Context) error) func(context.Context, *workflow.Step) error {
	return func(ctx context.Context, step *workflow.Step) error {
		h := step.Host
		job, err := table.Load[publication.Job](ctx, h.Table, publication.JobKey(step.Job))
		if err != nil || !job.Exists() {
			return err
		}
		record, err := publication.Load(ctx, h, job.Value.Group)
		if err != nil {
			return err
		}
		node, err := catalogue.New(h).Load(ctx, job.Value.Group)
		if err != nil {
			return err
		}
		return do(&build{step: step, host: h, job: job.Value, record: record.Value, node: node.Value, folder: publication.Folder(h, job.Value.Group)}, ctx)
	}
}

// overtaken reports whether the group has changed since the plan. The next build is then the one that matters.
func (b *build) overtaken() bool { return publication.HeadOf(&b.node) != b.job.Head }

func (b *build) listed() bool { return publication.Listed(b.host, b.job.Group) }

// builtIn reports whether this build makes tiles.
func (b *build) builtIn() bool {
	return b.listed() && b.host.IIIFCloudURL == "" && b.record.Cloud == nil
}

// planned returns every open image of the version.
func (b *build) planned(ctx context.Context) (*edition.Edition, error) {
	return publication.LoadEdition(ctx, b.host, b.job.Group, b.step.Job)
}

// published returns the record's edition, or an empty one.
func (b *build) published(ctx context.Context) (*edition.Edition, error) {
	if b.record.Edition == "" {
		return &edition.Edition{}, nil
	}
	e, err := publication.LoadEdition(ctx, b.host, b.job.Group, b.record.Edition)
	if errors.Is(err, blob.ErrNotFound) {
		return &edition.Edition{}, nil
	}
	return e, err
}

// save writes the job and a change to the record together, unless the build has ended.
func (b *build) save(ctx context.Context, change func(*publication.Record)) error {
	return table.Transact(ctx, b.host.Table, func() ([]table.Op, error) {
		row, err := publication.Load(ctx, b.host, b.job.Group)
		if err != nil {
			return nil, err
		}
		if row.Value.Job != b.step.Job {
			return nil, errors.New("the build has been ended")
		}
		change(&row.Value)
		b.record = row.Value
		return []table.Op{row.Put(), table.Put(publication.JobKey(b.step.Job), b.job, table.Always)}, nil
	})
}
