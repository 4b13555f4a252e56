package fixity

import (
	"context"
	"encoding/hex"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/muniment-archive/muniment/shared/batch"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/copies"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// view is a survey, with what each copy's folder holds.
type view struct {
	*copies.Survey
	files     []copies.File
	misplaced []string
	// listings and unlisted have an entry for each copy. A replica that need hold nothing is not listed.
	listings []copies.Listing
	unlisted []error
}

func look(ctx context.Context, h *host.Host, node catalogue.Node) (*view, error) {
	survey, err := copies.Open(ctx, h, node)
	if err != nil {
		return nil, err
	}
	v := &view{Survey: survey, listings: make([]copies.Listing, len(survey.Copies)), unlisted: make([]error, len(survey.Copies))}
	if v.Good == nil {
		return v, nil
	}
	v.files, v.misplaced = v.Files()
	for i, c := range v.Copies {
		if c.Head > 0 {
			v.listings[i], v.unlisted[i] = copies.List(ctx, h.Blobs, c.Object)
		}
	}
	return v, ctx.Err()
}

// Pin fixes what a check reads of an object, so that every run and every part agrees on it.
type Pin struct {
	Node catalogue.Node `json:"node"`
	// Roots are the IDs of the copies, and Heads the last version to read in each.
	Roots []string `json:"roots"`
	Heads []int    `json:"heads"`
	// Items counts the things to read: each version's inventories, and then each file of each copy.
	Items int `json:"items"`
}

func (v *view) pin() *Pin {
	n := v.Node
	p := &Pin{Items: v.items(), Node: catalogue.Node{
		Path: n.Path, Kind: n.Kind, ObjectPath: n.ObjectPath, Head: n.Head, Created: ocfl.Stamp{Time: n.Created.Time}, Modified: ocfl.Stamp{Time: n.Modified.Time},
	}}
	for _, c := range v.Copies {
		p.Roots, p.Heads = append(p.Roots, copies.ID(c.Root)), append(p.Heads, c.Head)
	}
	return p
}

func (v *view) items() int {
	if v.Good == nil {
		return 0
	}
	return v.Good.HeadNumber() + len(v.files)*len(v.Copies)
}

// item returns the file that an item is, and which copy. The file is nil for a version's inventories.
func (v *view) item(i int) (*copies.File, int) {
	if i -= v.Good.HeadNumber(); i >= 0 {
		return &v.files[i/len(v.Copies)], i % len(v.Copies)
	}
	return nil, 0
}

// unknownSize lets the reading of a file be paused.
const unknownSize = 1 << 30

func (v *view) size(i int) int64 {
	file, c := v.item(i)
	switch {
	case file == nil:
		return 0
	case v.unlisted[c] != nil:
		return unknownSize
	}
	return v.listings[c][file.Path].Size
}

// piece is what reading some of an object's items has found.
type piece struct {
	Findings []Finding `json:"findings"`
	job.Tally
}

// reading is one run of reading items.
type reading struct {
	*view
	*Audit
	pinned *Pin
	// inventories lets one version's be in memory at a time.
	inventories sync.Mutex
	mu          sync.Mutex
	piece       piece
}

// read goes on with a task's items, and returns what it found.
func (a *Audit) read(ctx context.Context, v *view, t *Task) (piece, error) {
	r := &reading{view: v, Audit: a, pinned: t.Pin}
	workers := batch.Workers(copies.Roots(a.Host)...)
	if a.pace != nil {
		// A file that cannot be paused must still be read in good time at its share of the rate.
		workers = min(workers, 1+int(a.pace.rate>>23))
	}
	next, resume, err := batch.Work{
		From: t.From, To: a.Step.BatchEnd(t.From, t.To), Until: a.Step.Until, Resume: t.Resume, Workers: workers, Size: v.size, Do: r.do,
	}.Run(ctx)
	if err == nil {
		t.From, t.Resume = next, resume
	}
	return r.piece, err
}

func (r *reading) do(ctx context.Context, i int, pause blob.Pause) (string, error) {
	file, index := r.item(i)
	if file == nil {
		r.inventories.Lock()
		defer r.inventories.Unlock()
		found := r.versionFindings(ctx, i+1, r.pinned.Heads)
		r.note(found...)
		return "", ctx.Err()
	}
	if file.Version > r.pinned.Heads[index] {
		return "", nil
	}
	c, digest := &r.Copies[index], r.Good.NewHash()
	size, resume, err := blob.Feed(ctx, r.reader(), c.Object.Join(file.Path), pause, digest)
	if ctx.Err() != nil || resume != "" {
		return resume, ctx.Err()
	}
	got := hex.EncodeToString(digest.Sum(nil))
	if err != nil || got != file.Digest {
		r.note(wrong(c.Root, file.Path, err, fmt.Sprintf("its %d bytes have the %s digest %s, not %s", size, r.Good.DigestAlgorithm, got, file.Digest)))
	}
	if err == nil {
		r.Counter.Add(size)
		r.mu.Lock()
		defer r.mu.Unlock()
		r.piece.Files, r.piece.Bytes = r.piece.Files+1, r.piece.Bytes+size
	}
	return "", nil
}

func (r *reading) note(findings ...Finding) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.piece.Findings = append(r.piece.Findings, findings...)
}

func (a *Audit) reader() blob.Store {
	if a.pace == nil {
		return a.Host.Blobs
	}
	return pacedStore{a.Host.Blobs, a.pace}
}

// pace holds all its readers together to a number of bytes a second.
type pace struct {
	rate int64
	mu   sync.Mutex
	// free is when the bytes read so far will have been paid for.
	free time.Time
}

// burst is the most idle time that can be made up for.
const burst = 100 * time.Millisecond

func (p *pace) wait(ctx context.Context, bytes int) {
	p.mu.Lock()
	if earliest := time.Now().Add(-burst); p.free.Before(earliest) {
		p.free = earliest
	}
	p.free = p.free.Add(time.Duration(float64(bytes) / float64(p.rate) * float64(time.Second)))
	pause := time.Until(p.free)
	p.mu.Unlock()
	if pause > 0 {
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
}

type pacedStore struct {
	blob.Store
	pace *pace
}

func (s pacedStore) Open(ctx context.Context, uri blob.URI, part blob.Range) (io.ReadCloser, blob.Info, error) {
	body, info, err := s.Store.Open(ctx, uri, part)
	if err != nil {
		return nil, info, err
	}
	return pacedReader{body, func(bytes int) { s.pace.wait(ctx, bytes) }}, info, nil
}

type pacedReader struct {
	io.ReadCloser
	wait func(bytes int)
}

func (r pacedReader) Read(p []byte) (int, error) {
	n, err := r.ReadCloser.Read(p)
	r.wait(n)
	return n, err
}
