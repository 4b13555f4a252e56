package workspace

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"slices"
	"time"

	"github.com/muniment-archive/muniment/shared/bagit"
	"github.com/muniment-archive/muniment/shared/batch"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/mediatype"
)

const (
	// requestPatience leaves a request over half of its 29 seconds for the rest of its work.
	requestPatience = 10 * time.Second
	// maxInRequest is the largest file that a request hashes itself.
	maxInRequest = 512 << 20
	// maxInMemory is the largest file that is hashed and sniffed with one call.
	maxInMemory = 256 << 10
)

// want is what must be known of a file. The store is always asked what it knows.
type want struct {
	Path   string            `json:"path"`
	Digest bool              `json:"digest,omitempty"`
	Others []bagit.Algorithm `json:"others,omitempty"`
	Type   bool              `json:"type,omitempty"`
}

func (w want) lacksDigests(e *Entry) bool {
	return w.Digest && e.SHA256 == "" || slices.ContainsFunc(w.Others, func(a bagit.Algorithm) bool { return e.Others[a] == "" })
}

func (w want) lacksType(e *Entry) bool {
	return w.Type && e.Sniffed == "" && mediatype.IsUnknown(e.UploadedType)
}

func (w want) met(e *Entry) bool { return e == nil || e.Asked && !w.lacksDigests(e) && !w.lacksType(e) }

func (x *index) unmet(wants []want) []want {
	return slices.DeleteFunc(wants, func(w want) bool { return w.met(x.files[w.Path]) })
}

// measuring returns the work of meeting some wants, each for a different file. It hashes no file above the limit, if there is one.
func (w *Workspace) measuring(x *index, wants []want, limit int64) batch.Work {
	x.dirty = x.dirty || len(wants) > 0
	return batch.Work{
		To: len(wants), Workers: batch.Workers(w.URI("")),
		Size: func(i int) int64 {
			if e := x.files[wants[i].Path]; e != nil {
				return e.Size
			}
			return 0
		},
		Do: func(ctx context.Context, i int, pause blob.Pause) (string, error) {
			e := x.files[wants[i].Path]
			if wants[i].met(e) {
				return "", nil
			}
			resume, err := w.measure(ctx, e, wants[i], pause, limit)
			switch {
			case errors.Is(err, errChanged), errors.Is(err, blob.ErrNotFound) && e.Kept == "":
				return "", nil // The next listing will show what is there now.
			case errors.Is(err, blob.ErrNotFound), errors.Is(err, blob.ErrDenied), errors.Is(err, blob.ErrNotRegular):
				return "", fault.New(fault.Unprocessable, "%s cannot be read: %w", e.Path, err)
			}
			return resume, err
		},
	}
}

var errChanged = errors.New("the file has changed since it was listed")

func (w *Workspace) measure(ctx context.Context, e *Entry, need want, pause blob.Pause, limit int64) (resume string, err error) {
	if !e.Asked {
		info, err := w.stat(ctx, e)
		if err != nil {
			return "", err
		}
		e.Asked, e.UploadedType, e.UploadedName = true, info.ContentType, info.OriginalName
		if info.SHA256 != "" {
			e.SHA256 = info.SHA256
		}
	}
	if need.lacksDigests(e) && (limit == 0 || e.Size <= limit) {
		if resume, err = w.hash(ctx, e, need.Others, pause); err != nil || resume != "" {
			return resume, err
		}
	}
	if need.lacksType(e) {
		head, err := w.read(ctx, e, mediatype.HeadSize)
		if err != nil {
			return "", err
		}
		e.Sniffed = mediatype.Detect(e.Path, head)
	}
	return "", nil
}

func (w *Workspace) stat(ctx context.Context, e *Entry) (blob.Info, error) {
	info, err := w.Host.Blobs.Stat(ctx, w.Source(e))
	if err == nil && e.Kept == "" && info.ETag != e.ETag {
		err = errChanged
	}
	return info, err
}

// read returns up to so many of the first bytes of the file that was listed.
func (w *Workspace) read(ctx context.Context, e *Entry, limit int64) ([]byte, error) {
	body, info, err := w.Open(ctx, e, blob.Range{Length: min(limit, e.Size)})
	if err != nil {
		return nil, err
	}
	defer body.Close()
	if info.ETag != e.ETag {
		return nil, errChanged
	}
	buffer := bytes.NewBuffer(make([]byte, 0, min(limit, e.Size)+bytes.MinRead))
	_, err = buffer.ReadFrom(io.LimitReader(body, limit))
	return buffer.Bytes(), err
}

// hash reads a file once, for its SHA-256 and any other digests.
func (w *Workspace) hash(ctx context.Context, e *Entry, others []bagit.Algorithm, pause blob.Pause) (resume string, err error) {
	hashes := []hash.Hash{sha256.New()}
	for _, algorithm := range others {
		hashes = append(hashes, algorithm.New())
	}
	if e.Size <= maxInMemory {
		data, err := w.read(ctx, e, maxInMemory)
		if err != nil {
			return "", err
		}
		for _, h := range hashes {
			h.Write(data)
		}
		e.Sniffed = mediatype.Detect(e.Path, data[:min(len(data), mediatype.HeadSize)])
	} else {
		if _, resume, err = blob.Feed(ctx, w.Host.Blobs, w.Source(e), pause, hashes...); err != nil || resume != "" {
			return resume, err
		}
		if _, err := w.stat(ctx, e); err != nil {
			return "", err
		}
	}
	e.SHA256 = hex.EncodeToString(hashes[0].Sum(nil))
	for i, algorithm := range others {
		e.addDigests(bagit.Digests{algorithm: hex.EncodeToString(hashes[i+1].Sum(nil))})
	}
	return "", nil
}

// measureSome meets as many wants as a request has time for.
func (s *Survey) measureSome(ctx context.Context, wants []want) error {
	work := s.measuring(s.index, wants, maxInRequest)
	if work.Until = s.patience; s.Host.BatchSize > 0 {
		work.To = min(work.To, s.Host.BatchSize)
	}
	_, _, err := work.Run(ctx)
	return err
}

// Refresh lists the workspace, asks the store about as many new files as there is time for, and saves the cache.
func (w *Workspace) Refresh(ctx context.Context) (*Survey, error) {
	s, err := w.Fresh(ctx)
	if err != nil {
		return nil, err
	}
	var wants []want
	for e := range s.Files() {
		if !e.Asked {
			wants = append(wants, want{Path: e.Path})
		}
	}
	work := s.measuring(s.index, wants, maxInRequest)
	work.Until = s.patience
	// A file that cannot be read is still listed, and the diff names it.
	if _, _, err := work.Run(ctx); err != nil && fault.KindOf(err) == "" {
		return nil, err
	}
	return s, s.Save(ctx)
}
