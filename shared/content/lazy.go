package content

import (
	"context"
	"errors"
	"io"
	"sync"

	"github.com/muniment-archive/muniment/shared/blob"
)

// lazyFile is a stored file that is opened where it is first read. Reading from its start
// checks it. http.ServeContent drops read errors, so they are kept for finish; and it may read
// from another goroutine, even after it has returned.
type lazyFile struct {
	ctx    context.Context
	blobs  blob.Store
	origin blob.URI
	sum    blob.Sum

	mu       sync.Mutex
	offset   int64
	body     io.ReadCloser
	err      error
	finished bool
}

func (f *lazyFile) Seek(offset int64, whence int) (int64, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	switch whence {
	case io.SeekCurrent:
		offset += f.offset
	case io.SeekEnd:
		offset += f.sum.Size
	}
	f.offset = offset
	return offset, f.release()
}

func (f *lazyFile) Read(p []byte) (n int, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	switch {
	case f.finished:
		return 0, io.ErrClosedPipe
	case f.body != nil:
	case f.offset == 0:
		f.body, err = blob.OpenVerified(f.ctx, f.blobs, f.origin, f.sum)
	default:
		f.body, _, err = f.blobs.Open(f.ctx, f.origin, blob.Range{Offset: f.offset})
	}
	if err == nil {
		n, err = f.body.Read(p)
		f.offset += int64(n)
	}
	if errors.Is(err, io.EOF) && f.offset < f.sum.Size {
		err = io.ErrUnexpectedEOF
	}
	if err != nil && !errors.Is(err, io.EOF) {
		f.err = err
	}
	return n, err
}

// finish closes the file, and returns any error that reading met.
func (f *lazyFile) finish() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.finished = true
	return errors.Join(f.err, f.release())
}

func (f *lazyFile) release() (err error) {
	if f.body != nil {
		err, f.body = f.body.Close(), nil
	}
	return err
}
