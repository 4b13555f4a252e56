package search

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/cache"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// A segment is a folder of two blobs that never change. Every query reads all of the
// names, so they are cached; of the details it reads only the blocks on its page.
const (
	namesBlob   = "names"
	detailsBlob = "details"
	// A segment's id begins with when it was written.
	idTime = "20060102150405"
)

// errUnusable means that a segment is missing or damaged. It may only have been merged away.
var errUnusable = errors.New("part of the search index is missing or damaged")

// reference names a stored segment.
type reference struct {
	ID string `json:"id"`
	// The digests of its blobs, and the memory that its names take.
	Names   string `json:"names"`
	Details string `json:"details"`
	Size    int64  `json:"size"`
}

func (r reference) folder(h *host.Host) blob.URI { return h.State.Join(stateFolder, r.ID) }

// segment is objects, sorted by path. One that has not been stored has no reference.
type segment struct {
	reference
	objects []*object
}

func newSegment(objects []*object) *segment {
	return &segment{objects: slices.SortedFunc(slices.Values(objects), func(a, b *object) int { return strings.Compare(a.Path, b.Path) })}
}

func (s *segment) weight() (total int64) {
	for _, o := range s.objects {
		total += o.weight()
	}
	return total
}

func (r reference) read(ctx context.Context, h *host.Host, name, digest string) ([]byte, error) {
	data, _, err := blob.ReadAll(ctx, h.Blobs, r.folder(h).Join(name))
	if errors.Is(err, blob.ErrNotFound) || err == nil && ocfl.Digest(data) != digest {
		return nil, fmt.Errorf("%w: %s", errUnusable, r.folder(h).Join(name))
	}
	return data, err
}

func (r reference) load(ctx context.Context, h *host.Host) (*segment, error) {
	return cache.Get(ctx, h.Cache, r.folder(h).String(), func() (*segment, int64, error) {
		data, err := r.read(ctx, h, namesBlob, r.Names)
		if err != nil {
			return nil, 0, err
		}
		s := &segment{reference: r}
		if err := gob.NewDecoder(bytes.NewReader(data)).Decode(&s.objects); err != nil {
			return nil, 0, fmt.Errorf("%w: %s: %w", errUnusable, r.folder(h), err)
		}
		return s, s.weight(), nil
	})
}

// block returns one block of an object's hits.
func (s *segment) block(ctx context.Context, h *host.Host, o *object, number int) ([]Hit, error) {
	from, to := o.Blocks[number], o.Blocks[number+1]
	if o.details != nil {
		return decodeBlock(o.details[from:to])
	}
	body, _, err := h.Blobs.Open(ctx, s.folder(h).Join(detailsBlob), blob.Range{Offset: from, Length: to - from})
	if errors.Is(err, blob.ErrNotFound) {
		return nil, fmt.Errorf("%w: %w", errUnusable, err)
	}
	if err != nil {
		return nil, err
	}
	defer body.Close()
	data, err := io.ReadAll(body)
	if err != nil {
		return nil, err
	}
	hits, err := decodeBlock(data)
	if err != nil {
		return nil, fmt.Errorf("%w: %s: %w", errUnusable, s.folder(h), err)
	}
	return hits, nil
}

// newest yields, by path, each object from the last segment that has it.
func newest(segments []*segment) iter.Seq2[*segment, *object] {
	return func(yield func(*segment, *object) bool) {
		next := make([]int, len(segments))
		for {
			var least *object
			var from int
			for i, s := range segments {
				if next[i] == len(s.objects) {
					continue
				}
				if o := s.objects[next[i]]; least == nil || o.Path <= least.Path {
					if least != nil && o.Path == least.Path {
						next[from]++
					}
					least, from = o, i
				}
			}
			if least == nil || !yield(segments[from], least) {
				return
			}
			next[from]++
		}
	}
}

// merge stores, as one segment, the newest of the segments' objects, apart from those at some paths.
func merge(ctx context.Context, h *host.Host, segments []*segment, without map[string]bool) (r reference, err error) {
	stored := map[*segment][]byte{}
	for _, s := range segments {
		if s.ID != "" {
			if stored[s], err = s.read(ctx, h, detailsBlob, s.Details); err != nil {
				return r, err
			}
		}
	}
	var objects []*object
	var details []byte
	for s, o := range newest(segments) {
		if len(o.Lines) == 0 || without[o.Path] {
			continue
		}
		moved, own := &object{Path: o.Path, Lines: o.Lines}, o.details
		if own == nil {
			own = stored[s][o.Blocks[0]:o.Blocks[len(o.Blocks)-1]]
		}
		for _, offset := range o.Blocks {
			moved.Blocks = append(moved.Blocks, offset-o.Blocks[0]+int64(len(details)))
		}
		objects, details = append(objects, moved), append(details, own...)
	}
	var encoded bytes.Buffer
	if err := gob.NewEncoder(&encoded).Encode(objects); err != nil {
		return r, fmt.Errorf("encoding a segment of the search index: %w", err)
	}
	r = reference{ID: host.Now().Format(idTime) + "-" + names.Mint(), Names: ocfl.Digest(encoded.Bytes()), Details: ocfl.Digest(details), Size: (&segment{objects: objects}).weight()}
	if _, err = h.Blobs.Put(ctx, r.folder(h).Join(detailsBlob), bytes.NewReader(details), blob.PutOptions{}); err == nil {
		_, err = h.Blobs.Put(ctx, r.folder(h).Join(namesBlob), &encoded, blob.PutOptions{})
	}
	return r, err
}
