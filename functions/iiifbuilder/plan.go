package iiifbuilder

import (
	"context"
	"fmt"

	"github.com/muniment-archive/muniment/shared/batch"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/iiif/edition"
	"github.com/muniment-archive/muniment/shared/iiif/publication"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// plan chooses the pages, and at once publishes those that are already tiled. So the new
// version's conditions hold from here on, whatever becomes of the rest of the build.
func (b *build) plan(ctx context.Context) error {
	if b.job.Planned {
		return nil
	}
	before, err := b.published(ctx)
	if err != nil {
		return err
	}
	b.job.Planned, b.job.Head = true, publication.HeadOf(&b.node)
	plan, err := b.readVersion(ctx)
	if fault.KindOf(err) != "" {
		plan, b.job.Error = &edition.Edition{}, "nothing is published: "+err.Error()
	} else if err != nil {
		return err
	}
	if b.record.Head.Created == b.job.Head.Created {
		plan.Catalogue = before.Catalogue
	}
	if err := publication.SaveEdition(ctx, b.host, b.job.Group, b.step.Job, plan); err != nil {
		return err
	}
	if b.record.Cloud != nil || b.record.Edition == "" {
		return b.save(ctx, func(*publication.Record) {})
	}
	return b.show(ctx, plan.Tiled(before.Sizes()), false)
}

// readVersion gives an empty edition where there is no group any more.
func (b *build) readVersion(ctx context.Context) (*edition.Edition, error) {
	if b.job.Head == (publication.Head{}) {
		return &edition.Edition{}, nil
	}
	group, tree, err := catalogue.New(b.host).Open(ctx, b.job.Group, ocfl.VersionName(b.job.Head.Version))
	if err != nil {
		return nil, err
	}
	return edition.Plan(ctx, b.host.Blobs, group, tree)
}

// show makes an edition the published one.
func (b *build) show(ctx context.Context, e *edition.Edition, complete bool) error {
	name := names.Mint()
	if err := publication.SaveEdition(ctx, b.host, b.job.Group, name, e); err != nil {
		return err
	}
	return b.save(ctx, func(r *publication.Record) {
		r.Edition, r.Head, r.Pages, r.Complete = name, b.job.Head, len(e.Pages), complete
		r.Label = fmt.Sprintf("%.500s", e.Described().Label)
	})
}

// withdraw erases the tiles of what may no longer be shown, and shares out the images.
func (b *build) withdraw(ctx context.Context) error {
	plan, err := b.planned(ctx)
	if err != nil {
		return err
	}
	if done, err := b.eraseAllBut(ctx, plan, b.step.Job); err != nil || !done || !b.builtIn() {
		return err
	}
	// Tiling a byte takes several times as long as copying one, and a small file may be many pixels.
	const slower, least = 4, 16 << 20
	batch.Split(b.step, len(plan.Pages), workflow.MaxParts, func(i int) int64 { return slower*plan.Pages[i].Size + least })
	return nil
}

// eraseAllBut keeps the published edition, the tiles of an edition's pages and one more folder. If it is not done, it has asked for the stage again.
func (b *build) eraseAllBut(ctx context.Context, e *edition.Edition, keep string) (done bool, err error) {
	wanted := e.Sizes()
	var unwanted []blob.URI
	for info, err := range b.host.Blobs.List(ctx, b.folder, blob.ListOptions{Shallow: true}) {
		if err != nil {
			return false, err
		}
		name := names.Base(info.URI.Key)
		if _, image := wanted[name]; !image && name != keep && name != b.record.Edition {
			unwanted = append(unwanted, info.URI)
		}
	}
	for i, folder := range unwanted {
		if b.step.Spent(i) {
			b.step.Continue("")
			return false, nil
		}
		if err := b.host.Blobs.Erase(ctx, folder); err != nil {
			return false, fmt.Errorf("erasing withdrawn tiles: %w", err)
		}
	}
	return true, nil
}
