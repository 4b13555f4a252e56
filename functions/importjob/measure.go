package importjob

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/muniment-archive/muniment/shared/batch"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/mediatype"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/workflow"
)

const measuresFolder = "measures"

var emptyDigest = ocfl.Digest(nil)

// measurement is what reading one origin found: a file's facts, or a fault.
type measurement struct {
	Index       int      `json:"index"`
	Sum         blob.Sum `json:"sum,omitzero"`
	ContentType string   `json:"contentType,omitempty"`
	Fault       string   `json:"fault,omitempty"`
}

// measure fills in the digests, sizes and content types that the job left out, and names the
// origins that could not be read. If it is not done, it has asked for the stage again.
func (r *run) measure(ctx context.Context, files []*imports.Item, base *ocfl.Tree) (bad []fault.Item, done bool, err error) {
	files = slices.DeleteFunc(files, func(file *imports.Item) bool {
		return !mustHash(file, base) && !lacksSize(file) && file.ContentType != ""
	})
	if len(files) == 0 {
		return nil, true, nil
	}
	if r.record.Begun.IsZero() {
		if err := r.update(ctx, func(record *imports.Record) { record.Begun = host.Now() }); err != nil {
			return nil, false, err
		}
	}
	found, done, err := r.measureSome(ctx, files, base)
	if err != nil || !done {
		return nil, false, err
	}
	if r.step.Cursor != "" {
		earlier, err := job.Gather[measurement](ctx, r.ledger, measuresFolder)
		if err != nil {
			return nil, false, err
		}
		found = append(earlier, found...)
	}
	byIndex := make(map[int]measurement, len(files))
	for _, m := range found {
		byIndex[m.Index] = m
	}
	for i, file := range files {
		m, ok := byIndex[i]
		if !ok {
			return nil, false, fmt.Errorf("the measurement of %q was lost", file.Path)
		}
		if file.Digest, file.Size, file.ContentType = m.Sum.SHA256, m.Sum.Size, m.ContentType; m.Fault != "" {
			bad = append(bad, fault.Item{Path: file.Path, Message: m.Fault})
		}
	}
	return bad, true, nil
}

func (r *run) measureSome(ctx context.Context, files []*imports.Item, base *ocfl.Tree) (found []measurement, done bool, err error) {
	span, err := workflow.DecodeCursor[batch.Span](r.step.Cursor)
	if err != nil {
		return nil, false, err
	}
	span.To = len(files)
	end := r.step.BatchEnd(span.From, span.To)
	var mu sync.Mutex
	next, resume, err := batch.Work{
		From: span.From, To: end, Until: r.step.Until, Resume: span.Resume,
		Workers: batch.Workers(files[0].Origin), Size: r.weigher(ctx, files, base, end),
		Do: func(ctx context.Context, i int, pause blob.Pause) (string, error) {
			m, resume, err := r.measureFile(ctx, files[i], base, pause)
			if item, ok := engine.OriginFault(engine.Op{Origin: files[i].Origin}, err); ok {
				m, err = measurement{Fault: item.Message}, nil
			}
			if m.Index = i; err == nil && resume == "" {
				mu.Lock()
				defer mu.Unlock()
				found = append(found, m)
			}
			return resume, err
		},
	}.Run(ctx)
	if err != nil || next == span.To {
		return found, err == nil, err
	}
	span.Advance(r.step, next, resume)
	// Each run has its own name, so that one which is repeated takes nothing away.
	_, err = blob.Save(ctx, r.host.Blobs, r.ledger.Folder().Join(measuresFolder, names.Mint()+".json"), found, blob.PutOptions{})
	return nil, false, err
}

// weigher returns a batch's Size. A batch asks for one size at a time, in order, so the files
// ahead are weighed together: on S3 each may take a request.
func (r *run) weigher(ctx context.Context, files []*imports.Item, base *ocfl.Tree, end int) func(int) int64 {
	const window = 32
	var first int
	var sizes []int64
	return func(i int) int64 {
		if files[i].Size > 0 || files[i].Origin.Scheme != blob.SchemeS3 {
			return r.weigh(ctx, files[i], base)
		}
		if i < first || i >= first+len(sizes) {
			first, sizes = i, make([]int64, min(window, end-i))
			var weighing sync.WaitGroup
			for n := range sizes {
				weighing.Go(func() { sizes[n] = r.weigh(ctx, files[first+n], base) })
			}
			weighing.Wait()
		}
		return sizes[i-first]
	}
}

// weigh returns the bytes that measuring a file will read, which decides whether it may be paused.
func (r *run) weigh(ctx context.Context, file *imports.Item, base *ocfl.Tree) int64 {
	switch {
	case !mustHash(file, base):
		return 0
	case file.Size > 0:
		return file.Size
	}
	info, _ := r.host.Blobs.Stat(ctx, file.Origin) // measuring reports the error
	return info.Size
}

// mustHash is also true of a file that claims to be unchanged. No engine will read that one, and
// a stale digest must not pass for "nothing to do".
func mustHash(file *imports.Item, base *ocfl.Tree) bool {
	old, had := base.File(file.Path)
	return file.Digest == "" || had && old.SHA256 == file.Digest
}

func lacksSize(file *imports.Item) bool { return file.Size == 0 && file.Digest != emptyDigest }

func (r *run) measureFile(ctx context.Context, file *imports.Item, base *ocfl.Tree, pause blob.Pause) (m measurement, resume string, err error) {
	m = measurement{Sum: blob.Sum{SHA256: file.Digest, Size: file.Size}, ContentType: file.ContentType}
	origin := &headKeeper{Store: r.host.Blobs}
	if mustHash(file, base) {
		if m.Sum, resume, err = blob.Hash(ctx, origin, file.Origin, pause); err != nil || resume != "" {
			return m, resume, err
		}
		if want := (blob.Sum{SHA256: cmp.Or(file.Digest, m.Sum.SHA256), Size: cmp.Or(file.Size, m.Sum.Size)}); m.Sum != want {
			return m, "", &blob.MismatchError{URI: file.Origin, Want: want, Got: m.Sum}
		}
	} else if lacksSize(file) {
		info, err := r.host.Blobs.Stat(ctx, file.Origin)
		if err != nil {
			return m, "", err
		}
		m.Sum.Size = info.Size
	}
	if old, had := base.File(file.Path); had && old.Sum == m.Sum {
		m.ContentType = cmp.Or(m.ContentType, old.ContentType)
	}
	if m.ContentType == "" && origin.has(m.Sum.Size) {
		m.ContentType = mediatype.Detect(file.Path, origin.head)
	} else if m.ContentType == "" {
		m.ContentType, err = r.detect(ctx, file)
	}
	return m, "", err
}

func (r *run) detect(ctx context.Context, file *imports.Item) (string, error) {
	body, _, err := r.host.Blobs.Open(ctx, file.Origin, blob.Range{Length: mediatype.HeadSize})
	if err != nil {
		return "", err
	}
	defer body.Close()
	head, err := io.ReadAll(body)
	if err != nil {
		return "", fmt.Errorf("reading %s: %w", file.Origin, err)
	}
	return mediatype.Detect(file.Path, head), nil
}
