package iiifbuilder

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/identity"
	"github.com/muniment-archive/muniment/shared/iiif/cloud"
	"github.com/muniment-archive/muniment/shared/iiif/edition"
	"github.com/muniment-archive/muniment/shared/iiif/publication"
)

// alertAttempt is the failure in a row at which a person is called.
const alertAttempt = 3

func (b *build) publish(ctx context.Context) error {
	if b.overtaken() {
		return nil
	}
	plan, err := b.planned(ctx)
	switch {
	case err != nil:
		return err
	case b.builtIn():
		if plan, err = b.tiled(ctx, plan); err != nil {
			return err
		}
		// The pages need not wait for the catalogue. The build is still repeated.
		if _, err := b.describe(ctx, plan); err != nil && !fault.Is(err, fault.NotFound) {
			b.job.Error = cmp.Or(b.job.Error, err.Error())
		}
		return b.show(ctx, plan, true)
	case b.record.Cloud != nil || b.listed():
		return b.publishToCloud(ctx, plan)
	}
	return nil // The group is off the list, and has had its withdrawals.
}

// describe adds what the catalogue says. After an error the edition keeps what the last build found.
func (b *build) describe(ctx context.Context, e *edition.Edition) (id identity.Record, err error) {
	if b.host.IdentityURL == "" || len(e.Pages) == 0 {
		e.Catalogue = nil
		return id, nil
	}
	if id, err = edition.Identify(ctx, b.host, b.job.Group); err != nil {
		return id, err
	}
	described, err := edition.ReadCatalogue(ctx, b.host, &id)
	if err == nil {
		e.Catalogue = described
	}
	return id, err
}

func (b *build) publishToCloud(ctx context.Context, e *edition.Edition) error {
	if place := b.record.Cloud; place != nil && place.Customer != cloud.Customer(b.host) {
		return fault.New(fault.NotConfigured, "the group is published at %s, which this server is not set to use; set that again, and to leave it take the container off the list first", place.Customer)
	}
	if !b.listed() {
		e = &edition.Edition{}
	}
	id, err := b.describe(ctx, e)
	if err != nil {
		if b.job.Error = err.Error(); b.record.Cloud == nil && id.ID == "" {
			return b.save(ctx, func(*publication.Record) {}) // A first manifest needs its identifier.
		}
	}
	if b.record.Cloud == nil && len(e.Pages) > 0 {
		if err := b.save(ctx, func(r *publication.Record) { r.Cloud, r.Pages = new(cloud.NewPlace(b.host, b.job.Group, &id)), 0 }); err != nil {
			return err
		}
	}
	if b.record.Cloud != nil {
		work := &cloud.Work{Place: *b.record.Cloud, Group: b.job.Group, Object: b.host.Root.Join(b.node.ObjectPath), Edition: e}
		if err := cloud.Publish(ctx, b.host, work); err != nil {
			return err
		}
	}
	if err := b.show(ctx, e, b.listed()); err != nil || len(e.Pages) > 0 {
		return err
	}
	return b.save(ctx, func(r *publication.Record) { r.Cloud = nil })
}

func (b *build) finish(ctx context.Context) error {
	if b.overtaken() {
		// The next build keeps those of this one's tiles that are still wanted.
		if err := publication.Consider(ctx, b.host, b.job.Group, true); err != nil {
			return err
		}
		return b.end(ctx, "", false)
	}
	if b.job.Head == (publication.Head{}) {
		if err := b.host.Blobs.Erase(ctx, b.folder); err != nil {
			return fmt.Errorf("erasing a removed group's tiles: %w", err)
		}
		return b.end(ctx, "", true)
	}
	shown, err := b.published(ctx)
	if err != nil {
		return err
	}
	if b.record.Cloud != nil {
		shown = &edition.Edition{} // Tiles from before a move to IIIF Cloud Services have no more use.
	}
	if done, err := b.eraseAllBut(ctx, shown, ""); err != nil || !done {
		return err
	}
	return b.end(ctx, b.job.Error, false)
}

func (b *build) fail(ctx context.Context) error {
	return b.end(ctx, cmp.Or(b.step.Cause, "the build was stopped"), false)
}

func (b *build) end(ctx context.Context, failure string, forget bool) error {
	record, err := publication.End(ctx, b.host, b.step.Job, b.job.Group, failure, forget)
	if err != nil || failure == "" {
		return err
	}
	b.step.Log.WarnContext(ctx, "a IIIF build failed, and will be tried again", slog.String("group", b.job.Group), slog.String("error", record.Error))
	// IIIF Cloud Services goes on showing a version whose conditions may have been replaced.
	if exposed := record.Cloud != nil && record.Pages > 0 && record.Head != publication.HeadOf(&b.node); record.Attempts == alertAttempt || exposed && record.Attempts == 1 {
		return b.host.Alert(ctx, "A IIIF build is failing", fmt.Sprintf("The publication of %q is not up to date: %s", b.job.Group, record.Error))
	}
	return nil
}
