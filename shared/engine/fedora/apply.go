package fedora

import (
	"context"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/muniment-archive/muniment/shared/batch"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/ocfl/fcrepo"
)

// briefUpload is how long an upload may go on past a batch's deadline.
const briefUpload = 10 * time.Second

// Apply implements engine.Engine.
func (e *Engine) Apply(ctx context.Context, tx string, plan *engine.Plan, b engine.Batch) (engine.Progress, error) {
	t := &transfer{Engine: e, tx: tx, plan: plan, batch: b, progress: engine.Progress{Next: b.From}}
	var err error
	if !b.CheckOnly {
		t.batch.Resume = "" // Only checks are ever paused.
		err = e.keepAlive(ctx, tx, t.write)
	}
	if err == nil && (b.CheckOnly || len(t.progress.Faults) > 0) {
		err = t.check(ctx)
	}
	if err != nil {
		return engine.Progress{}, err
	}
	return t.progress, nil
}

type transfer struct {
	*Engine
	*locator
	tx       string
	plan     *engine.Plan
	batch    engine.Batch
	progress engine.Progress
}

// write applies ops in order, up to the first bad origin.
func (t *transfer) write(ctx context.Context) (err error) {
	if t.locator, err = t.locatorOf(ctx, t.plan); err != nil {
		return err
	}
	if t.batch.From == 0 {
		if err := t.describeGroup(ctx, t.tx, t.groupID, t.plan); err != nil {
			return err
		}
	}
	for p := &t.progress; p.Next < t.batch.To && len(p.Faults) == 0; p.Next++ {
		op, first := t.plan.Ops[p.Next], p.Next == t.batch.From
		if !t.fits(op) {
			p.TooLong = first // Otherwise a fresh invocation may have the time.
			return nil
		}
		if !first && (blob.Pause{Until: t.batch.Until}).Due() {
			return nil
		}
		err := t.apply(ctx, op)
		if item, ok := engine.OriginFault(op, err); ok && isOrigin(err) {
			p.Faults = append(p.Faults, item)
		} else if err != nil {
			return fmt.Errorf("storing %q: %w", op.Path, err)
		}
		t.done(op)
	}
	return nil
}

// fits reports whether an op should be over by the deadline. An upload cannot be paused.
func (t *transfer) fits(op engine.Op) bool {
	seconds := float64(op.Sum.Size) / float64(t.options.Rate)
	return t.batch.Until.IsZero() || seconds <= max(briefUpload, time.Until(t.batch.Until)).Seconds()
}

func (t *transfer) done(op engine.Op) {
	if t.batch.Done != nil {
		t.batch.Done(op)
	}
}

// check reads the remaining origins of a job that will fail. It has no use for Fedora.
func (t *transfer) check(ctx context.Context) (err error) {
	var mu sync.Mutex
	t.progress.Next, t.progress.Resume, err = batch.Work{
		From: t.progress.Next, To: t.batch.To, Until: t.batch.Until, Resume: t.batch.Resume, Workers: batch.Workers(t.options.Root),
		Size: func(i int) int64 { return t.plan.Ops[i].Sum.Size },
		Do: func(ctx context.Context, i int, pause blob.Pause) (resume string, err error) {
			op := t.plan.Ops[i]
			if op.HasContent() {
				if resume, err = blob.Verify(ctx, t.options.Blobs, op.Origin, op.Sum, pause); resume != "" {
					return resume, nil
				}
			}
			if item, ok := engine.OriginFault(op, err); ok {
				mu.Lock()
				t.progress.Faults = append(t.progress.Faults, item)
				mu.Unlock()
			} else if err != nil {
				return "", fmt.Errorf("checking %q: %w", op.Path, err)
			}
			t.done(op)
			return "", nil
		},
	}.Run(ctx)
	return err
}

func onFolder(op engine.Op) bool {
	return op.Kind == engine.DeleteFolder || op.Kind == engine.MakeFolder || op.Kind == engine.RenameFolder
}

func deletes(op engine.Op) bool {
	return op.Kind == engine.DeleteFile || op.Kind == engine.DeleteFolder
}

func makes(op engine.Op) bool { return op.Kind == engine.AddFile || op.Kind == engine.MakeFolder }

// apply carries out one op. Doing so again in the same transaction changes nothing.
func (t *transfer) apply(ctx context.Context, op engine.Op) error {
	m, err := t.locate(ctx, op.Path, onFolder(op))
	switch {
	case err != nil:
		return err
	case m.standing == ghost && deletes(op):
		return nil // It has gone with the last thing below it.
	case m.standing == ghost:
		return fault.New(fault.Conflict, "it is a ghost node, which Fedora can neither make nor name; use another path")
	case m.standing != alive && !makes(op):
		return fault.New(fault.Conflict, "the storage root does not have it, though the catalogue does; run `muniment verify`, then `muniment rebuild`")
	}
	literals := fcrepo.Literals{fcrepo.Path: op.Path, fcrepo.Title: op.Name, fcrepo.ModifiedBy: t.plan.Agent}
	if makes(op) {
		literals[fcrepo.CreatedBy] = t.plan.Agent
	}
	switch op.Kind {
	case engine.DeleteFile, engine.DeleteFolder:
		_, err = t.call(ctx, request{method: http.MethodDelete, id: m.id, tx: t.tx}, http.StatusGone)
	case engine.MakeFolder:
		_, err = t.call(ctx, over(m, putContainer(m.id, t.tx, literals)))
	case engine.RenameFolder:
		_, err = t.call(ctx, patch(m.id, t.tx, literals))
	case engine.AddFile, engine.PatchFile:
		if err := t.upload(ctx, m, op); err != nil {
			return err
		}
		literals[fcrepo.ContentType] = op.ContentType
		fallthrough
	case engine.RenameFile:
		_, err = t.call(ctx, patch(m.id+"/fcr:metadata", t.tx, literals))
	default:
		err = fmt.Errorf("the plan has an op of the unknown kind %q", op.Kind)
	}
	return err
}

// over lets a PUT replace the member's tombstone, if it has one.
func over(m member, put request) request {
	if m.standing == buried {
		put.header.Set("Overwrite-Tombstone", "true")
	}
	return put
}
