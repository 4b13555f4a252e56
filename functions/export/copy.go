package export

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/muniment-archive/muniment/shared/batch"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/content"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// copy writes one part of the version. A damaged file is named and left out, and the rest are still copied.
func (r *run) copy(ctx context.Context) error {
	span, err := workflow.DecodeCursor[batch.Span](r.step.Cursor)
	if err != nil {
		return err
	}
	src, err := r.source(ctx)
	if err != nil {
		return err
	}
	present, err := r.savedPresent(ctx)
	if err != nil {
		return err
	}
	c := &copier{blobs: r.host.Blobs, source: src, dest: r.record.Destination, present: present}
	var next int
	var resume string
	done, err := r.ledger.Work(ctx, "copy-"+strconv.Itoa(r.step.Part), span.Done(), func(ctx context.Context, counter *job.Counter) (err error) {
		c.counter = counter
		next, resume, err = batch.Work{
			From: span.From, To: r.step.BatchEnd(span.From, span.To), Until: r.step.Until, Resume: span.Resume,
			Workers: batch.Workers(c.dest, r.host.Root), Size: src.size, Do: c.copy,
		}.Run(ctx)
		if err != nil {
			return err
		}
		return c.blobs.Flush(ctx, c.dest)
	})
	if err != nil {
		return err
	}
	span.Files, span.Bytes = done.Files, done.Bytes
	span.Advance(r.step, next, resume)
	return r.ledger.AddErrors(ctx, names.Mint(), c.bad.items)
}

type copier struct {
	*source
	blobs   blob.Store
	dest    blob.URI
	present []string
	counter *job.Counter
	bad     findings
}

func (c *copier) copy(ctx context.Context, i int, pause blob.Pause) (resume string, err error) {
	if i >= len(c.tree.Files) {
		return "", refused(c.blobs.MakeFolder(ctx, c.dest.Join(c.empty[i-len(c.tree.Files)])))
	}
	file := &c.tree.Files[i]
	if _, there := slices.BinarySearch(c.present, file.Path); !there {
		resume, err = c.blobs.Copy(ctx, c.dest.Join(file.Path), c.group.Origin(file), file.Sum, blob.CopyOptions{Pause: pause, ContentType: file.ContentType, Bulk: true})
	}
	if message, damaged := content.Damage(err); damaged {
		c.bad.add(file.Path, message)
	} else if err != nil {
		return "", refused(fmt.Errorf("exporting %q: %w", file.Path, err))
	}
	if resume == "" {
		c.counter.Add(file.Size)
	}
	return resume, nil
}

// refused marks the errors that trying again cannot mend.
func refused(err error) error {
	if errors.Is(err, blob.ErrDenied) || errors.Is(err, blob.ErrNotRegular) {
		return fault.New(fault.Invalid, "%w", err)
	}
	return err
}
