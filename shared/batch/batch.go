// Package batch works through a list of files in parallel, and can stop at a
// deadline and go on later, even in the middle of a huge file.
package batch

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/muniment-archive/muniment/shared/blob"
)

const (
	// pausable is the size from which an item may be paused. Smaller ones are soon done.
	pausable = 64 << 20
	// maxPausable bounds the pausable items in hand, and so the size of a resume token.
	maxPausable = 3
)

// Workers returns how many files to handle at once in the given places: enough to
// keep the processors busy on a disk, and to hide the latency of S3.
func Workers(places ...blob.URI) int {
	if slices.ContainsFunc(places, func(u blob.URI) bool { return u.Scheme == blob.SchemeS3 }) {
		return 32
	}
	return max(4, 2*runtime.GOMAXPROCS(0))
}

// Work is the items From to To, not including To, of some list.
type Work struct {
	From, To int
	// Until is when to stop; the zero time means never.
	Until time.Time
	// Resume is the token that Run returned with From.
	Resume  string
	Workers int
	// Size gives an item's bytes.
	Size func(i int) int64
	// Do handles one item. It returns a token if it paused.
	Do func(ctx context.Context, i int, pause blob.Pause) (resume string, err error)
}

// position is a stopped Run: every item before Begun is finished, but for those in Paused.
type position struct {
	Begun  int            `json:"begun"`
	Paused map[int]string `json:"paused"`
}

// Run handles items until all are done, the time is up or one fails. It returns the first
// item that is not finished, and a token for going on. It always makes some progress, and
// never handles again an item that an earlier Run in the chain finished.
func (w Work) Run(ctx context.Context) (next int, resume string, err error) {
	before := position{Begun: w.From}
	if w.Resume != "" {
		if err := json.Unmarshal([]byte(w.Resume), &before); err != nil {
			return 0, "", fmt.Errorf("resuming a batch: %w", err)
		}
	}
	r := &run{Work: w, again: slices.Sorted(maps.Keys(before.Paused)), tokens: before.Paused,
		position: position{Begun: before.Begun, Paused: map[int]string{}}, large: make(chan struct{}, maxPausable)}
	group, ctx := errgroup.WithContext(ctx)
	for range min(max(1, w.Workers), len(r.again)+max(0, w.To-r.Begun)) {
		group.Go(func() error { return r.work(ctx) })
	}
	if err := group.Wait(); err != nil {
		return 0, "", err
	}
	if len(r.Paused) == 0 {
		return r.Begun, "", nil
	}
	token, err := json.Marshal(r.position)
	return slices.Min(slices.Collect(maps.Keys(r.Paused))), string(token), err
}

type run struct {
	Work
	tokens map[int]string
	large  chan struct{}

	taking sync.Mutex // guards again, started and Begun
	again  []int
	// started says that some item has been taken, so the deadline now applies.
	started bool
	pausing sync.Mutex // guards Paused
	position
}

func (r *run) work(ctx context.Context) error {
	for {
		i, large, ok := r.take()
		if !ok {
			return ctx.Err()
		}
		pause := blob.Pause{Resume: r.tokens[i]}
		if large {
			pause.Until = r.Until
		}
		resume, err := "", ctx.Err()
		if err == nil {
			resume, err = r.Do(ctx, i, pause)
		}
		if resume != "" {
			r.pausing.Lock()
			r.Paused[i] = resume
			r.pausing.Unlock()
		}
		if large {
			<-r.large
		}
		if err != nil {
			return err
		}
		runtime.Gosched() // Requests go first: items that never block would keep them waiting.
	}
}

// take returns the next item. For a large one it first waits for a place, which the caller gives back.
func (r *run) take() (i int, large, ok bool) {
	r.taking.Lock()
	defer r.taking.Unlock()
	if len(r.again) > 0 {
		r.large <- struct{}{}
		i, r.again, r.started = r.again[0], r.again[1:], true
		return i, true, true
	}
	if i = r.Begun; i >= r.To {
		return 0, false, false
	}
	if large = r.Size(i) >= pausable; large {
		r.large <- struct{}{}
	}
	if r.started && (blob.Pause{Until: r.Until}).Due() {
		if large {
			<-r.large
		}
		return 0, false, false
	}
	r.Begun, r.started = i+1, true
	return i, large, true
}
