package iiifbuilder

import (
	"context"
	"errors"
	"fmt"

	"github.com/muniment-archive/muniment/shared/batch"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/content"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/iiif/edition"
	"github.com/muniment-archive/muniment/shared/iiif/publication"
	"github.com/muniment-archive/muniment/shared/iiif/pyramid"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// outcome is what came of one page: its size, or the reason that it has none.
type outcome struct {
	Page   int          `json:"page"`
	Size   pyramid.Size `json:"size,omitzero"`
	Reason string       `json:"reason,omitempty"`
	// Damaged says that the stored file is at fault, which a repair can mend.
	Damaged bool `json:"damaged,omitempty"`
}

func (b *build) outcomesFolder() blob.URI { return b.folder.Join(b.step.Job, "outcomes") }

// tile makes the pyramids of one part of the pages, one at a time.
func (b *build) tile(ctx context.Context) error {
	span, err := workflow.DecodeCursor[batch.Span](b.step.Cursor)
	if err != nil {
		return err
	}
	plan, err := b.planned(ctx)
	if err != nil {
		return err
	}
	var outcomes []outcome
	for i := span.From; i < span.To && !b.step.Spent(len(outcomes)); i++ {
		node, err := catalogue.New(b.host).Load(ctx, b.job.Group)
		if err != nil || publication.HeadOf(&node.Value) != b.job.Head {
			return err
		}
		made, err := b.tileOne(ctx, &plan.Pages[i])
		if err != nil {
			return fmt.Errorf("tiling %q: %w", plan.Pages[i].Path, err)
		}
		made.Page = i
		outcomes = append(outcomes, made)
	}
	span.Advance(b.step, span.From+len(outcomes), "")
	_, err = blob.Save(ctx, b.host.Blobs, b.outcomesFolder().Join(table.Number(span.From)), outcomes, blob.PutOptions{})
	return err
}

func (b *build) tileOne(ctx context.Context, page *edition.Page) (outcome, error) {
	folder := b.folder.Join(page.SHA256)
	pack, err := pyramid.Open(ctx, b.host.Blobs, folder)
	if errors.Is(err, pyramid.ErrNoPack) {
		pack, err = pyramid.Make(ctx, b.host.Blobs, folder, b.host.Root.Join(b.node.ObjectPath, page.ContentPath), page.Sum)
	}
	switch message, damaged := content.Damage(err); {
	case damaged:
		return outcome{Reason: message, Damaged: true}, nil
	case fault.Is(err, fault.Unprocessable):
		return outcome{Reason: err.Error()}, nil
	case err != nil:
		return outcome{}, err
	}
	return outcome{Size: pack.Size}, nil
}

// tiled returns the plan with each page either measured or left out.
func (b *build) tiled(ctx context.Context, plan *edition.Edition) (*edition.Edition, error) {
	outcomes := map[int]outcome{}
	for info, err := range b.host.Blobs.List(ctx, b.outcomesFolder(), blob.ListOptions{}) {
		if err != nil {
			return nil, err
		}
		some, _, err := blob.Load[[]outcome](ctx, b.host.Blobs, info.URI)
		if err != nil {
			return nil, err
		}
		for _, o := range some {
			outcomes[o.Page] = o
		}
	}
	sizes := map[string]pyramid.Size{}
	for i := range plan.Pages {
		switch page, o := &plan.Pages[i], outcomes[i]; {
		case o.Size.Width > 0:
			sizes[page.SHA256] = o.Size
		case o.Reason == "":
			return nil, fault.New(fault.Conflict, "%q was not tiled, as the settings changed during the build", page.Path)
		default:
			plan.LeftOut = append(plan.LeftOut, fault.Item{Path: page.Path, Message: o.Reason})
			if o.Damaged {
				b.job.Error = page.Path + ": " + o.Reason
			}
		}
	}
	return plan.Tiled(sizes), nil
}
