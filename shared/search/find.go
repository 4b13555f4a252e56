package search

import (
	"context"
	"errors"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/table"
)

// findPatience is how long a query spends on what the index lacks.
const findPatience = 10 * time.Second

// Query asks for one page of what a caller may see. Pages count from 0.
type Query struct {
	Text           Text
	Caller         auth.Principal
	Page, PageSize int
}

// Find returns a page of hits, by the path of the container or group and then by the path inside
// it, and how many there are in all. While the index is too far behind, it is a fault.Pending.
func Find(ctx context.Context, h *host.Host, q Query) (page []Hit, total int, err error) {
	var failed table.Revision
	for {
		row, loadErr := table.Load[index](ctx, h.Table, indexKey)
		if loadErr != nil {
			return nil, 0, loadErr
		}
		if err != nil && row.Revision == failed {
			return nil, 0, fault.New(fault.Damaged, "%w; nothing preserved is affected, and `muniment rebuild` makes it again", errUnusable)
		}
		// Segments go as soon as they have been merged, perhaps under this query.
		if page, total, err = find(ctx, h, row.Value, q); !errors.Is(err, errUnusable) {
			return page, total, err
		}
		failed = row.Revision
	}
}

func find(ctx context.Context, h *host.Host, stored index, q Query) ([]Hit, int, error) {
	until := time.Now().Add(findPatience)
	f, err := follow(ctx, h, stored)
	if err != nil {
		return nil, 0, err
	}
	segments := make([]*segment, len(f.Segments))
	if err := each(ctx, len(segments), func(ctx context.Context, i int) (err error) {
		segments[i], err = f.Segments[i].load(ctx, h)
		return err
	}); err != nil {
		return nil, 0, err
	}
	for f.behind() {
		if time.Now().After(until) {
			return nil, 0, fault.New(fault.Pending, "the search index is catching up with the repository; ask again shortly")
		}
		found, err := f.step(ctx)
		if err != nil {
			return nil, 0, err
		}
		segments = append(segments, newSegment(found.objects))
	}
	for {
		spans, total := scan(segments, q)
		hidden, err := f.hidden(ctx, spans)
		if err != nil {
			return nil, 0, err
		}
		if len(hidden) == 0 {
			page, err := fetch(ctx, h, spans)
			return page, total, err
		}
		segments = append(segments, newSegment(hidden))
	}
}

// span is the hits on a page that come from one block.
type span struct {
	segment *segment
	object  *object
	block   int
	numbers []int
}

func scan(segments []*segment, q Query) (spans []span, total int) {
	first := q.Page * q.PageSize
	var buffer []byte
	for s, o := range newest(segments) {
		if !q.Caller.Reaches(o.Path) {
			continue
		}
		for number := range o.matches(q.Text, &buffer) {
			if total++; total <= first || total > first+q.PageSize {
				continue
			}
			if n := len(spans); n == 0 || spans[n-1].object != o || spans[n-1].block != number/blockSize {
				spans = append(spans, span{segment: s, object: o, block: number / blockSize})
			}
			last := &spans[len(spans)-1]
			last.numbers = append(last.numbers, number%blockSize)
		}
	}
	return spans, total
}

// hidden returns the objects on a page that are no longer there. A group is hidden as soon as its
// removal is approved, but is in the stream only once that has finished.
func (f *follower) hidden(ctx context.Context, spans []span) ([]*object, error) {
	spans = slices.CompactFunc(slices.Clone(spans), func(a, b span) bool { return a.object == b.object })
	hidden := make([]*object, len(spans))
	err := each(ctx, len(spans), func(ctx context.Context, i int) error {
		row, err := f.cat.Load(ctx, spans[i].object.Path)
		if !live(&row.Value) {
			hidden[i] = &object{Path: spans[i].object.Path}
		}
		return err
	})
	return slices.DeleteFunc(hidden, func(o *object) bool { return o == nil }), err
}

func fetch(ctx context.Context, h *host.Host, spans []span) ([]Hit, error) {
	parts := make([][]Hit, len(spans))
	err := each(ctx, len(spans), func(ctx context.Context, i int) error {
		s := &spans[i]
		block, err := s.segment.block(ctx, h, s.object, s.block)
		if err != nil {
			return err
		}
		for _, number := range s.numbers {
			block[number].Object = s.object.Path
			parts[i] = append(parts[i], block[number])
		}
		return nil
	})
	return slices.Concat(parts...), err
}

func each(ctx context.Context, count int, do func(ctx context.Context, i int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(readers)
	for i := range count {
		group.Go(func() error { return do(ctx, i) })
	}
	return group.Wait()
}
