package amjobs

import (
	"context"
	"slices"
	"sync"

	"github.com/muniment-archive/muniment/shared/archivematica/holding"
	"github.com/muniment-archive/muniment/shared/batch"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// measured is the digest of one of the gathered files.
type measured struct {
	Index int `json:"index"`
	blob.Sum
}

const sumsFolder = "sums"

func (r *run) hash() error {
	if !r.makesCopies() {
		return nil
	}
	o, err := r.load(gathered)
	if err != nil || !slices.ContainsFunc(o.Files, func(f holding.File) bool { return f.SHA256 == "" }) {
		return err
	}
	var mu sync.Mutex
	var sums []measured
	_, err = r.each(o, blob.URI{}, func(ctx context.Context, i int, pause blob.Pause) (string, error) {
		if o.Files[i].SHA256 != "" {
			return "", nil
		}
		sum, resume, err := blob.Hash(ctx, r.host.Blobs, o.Files[i].URI, pause)
		if err == nil && resume == "" {
			mu.Lock()
			defer mu.Unlock()
			sums = append(sums, measured{i, sum})
		}
		return resume, err
	})
	if err == nil {
		_, err = blob.Save(r.ctx, r.host.Blobs, r.scratch(sumsFolder, derivedID(r.step.Cursor)+".json"), sums, blob.PutOptions{})
	}
	return err
}

// each works through a batch of a listing's files, and asks for the stage again unless that was the last.
func (r *run) each(o *holding.Holding, destination blob.URI, do func(context.Context, int, blob.Pause) (string, error)) (done bool, err error) {
	span, err := workflow.DecodeCursor[batch.Span](r.step.Cursor)
	if span.To = len(o.Files); err != nil || span.To == 0 {
		return err == nil, err
	}
	next, resume, err := batch.Work{
		From: span.From, To: r.step.BatchEnd(span.From, span.To), Until: r.step.Until, Resume: span.Resume,
		Workers: batch.Workers(o.Files[0].URI, destination), Size: func(i int) int64 { return o.Files[i].Size }, Do: do,
	}.Run(r.ctx)
	if err != nil {
		return false, err
	}
	span.Advance(r.step, next, resume)
	return next == span.To, nil
}

// hashed returns the gathered files with every digest.
func (r *run) hashed() (*holding.Holding, error) {
	shared, err := r.load(gathered)
	if err != nil {
		return nil, err
	}
	o := *shared
	o.Files = slices.Clone(o.Files)
	sums, err := job.Gather[measured](r.ctx, job.Open(r.host, r.job.Name), sumsFolder)
	for _, sum := range sums {
		o.Files[sum.Index].Sum = sum.Sum
	}
	return &o, err
}
