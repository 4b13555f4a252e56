package ingest

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"sync"
	"sync/atomic"
	"syscall"

	"golang.org/x/sync/errgroup"

	"github.com/muniment-archive/muniment/cmd/muniment/progress"
	"github.com/muniment-archive/muniment/shared/mediatype"
)

var buffers = sync.Pool{New: func() any { return new([256 << 10]byte) }}

// opened is a source's file. Closing it fails if the file is no longer the one that was
// listed, so that one which is being written is never preserved half old and half new.
type opened struct {
	*os.File
	listed *file
}

func (s *Source) open(f *file) (opened, error) {
	// O_NONBLOCK keeps the open from hanging if a pipe has taken the file's place.
	content, err := os.OpenFile(s.onDisk(f.path), os.O_RDONLY|syscall.O_NOFOLLOW|syscall.O_NONBLOCK, 0)
	return opened{content, f}, err
}

func (o opened) Close() error {
	info, err := o.Stat()
	if err == nil && (!info.Mode().IsRegular() || info.Size() != o.listed.size || !info.ModTime().Equal(o.listed.modified)) {
		err = o.changed()
	}
	return errors.Join(err, o.File.Close())
}

func (o opened) changed() error {
	return fmt.Errorf("%s changed while it was being ingested; run the command again when it is at rest", o.Name())
}

// watched passes a file's bytes on, counting them and keeping the first for its content type.
type watched struct {
	io.Reader
	meter *progress.Meter
	head  []byte
	size  int64
}

func (w *watched) Read(p []byte) (int, error) {
	n, err := w.Reader.Read(p)
	w.head = append(w.head, p[:min(n, mediatype.HeadSize-len(w.head))]...)
	w.size += int64(n)
	w.meter.Add(int64(n))
	return n, err
}

// read gives a file's bytes to consume, which returns their digest, and notes what was learnt.
func (s *Source) read(f *file, meter *progress.Meter, consume func(io.Reader) (digest string, err error)) error {
	content, err := s.open(f)
	if err != nil {
		return err
	}
	body := &watched{Reader: io.LimitReader(content, f.size+1), meter: meter}
	digest, err := consume(body)
	if closing := content.Close(); err != nil || closing != nil {
		return errors.Join(err, closing)
	}
	if body.size != f.size || f.digest != "" && f.digest != digest {
		return content.changed()
	}
	f.digest = digest
	if s.Kind == Plain && f.contentType == "" {
		f.contentType = mediatype.Detect(f.path, body.head)
	}
	return nil
}

// hash reads the files whose digests are not yet known.
func (s *Source) hash(ctx context.Context, phase string, files []*file, meter *progress.Meter) error {
	var unread []*file
	for _, f := range files {
		if f.digest == "" {
			unread = append(unread, f)
		}
	}
	meter.Begin(phase, totalSize(unread))
	return each(ctx, unread, func(ctx context.Context, f *file) error {
		return s.read(f, meter, func(body io.Reader) (string, error) { return digestOf(ctx, body) })
	})
}

func digestOf(ctx context.Context, body io.Reader) (string, error) {
	buffer := buffers.Get().(*[256 << 10]byte)
	defer buffers.Put(buffer)
	for digest := sha256.New(); ctx.Err() == nil; {
		n, err := body.Read(buffer[:])
		digest.Write(buffer[:n])
		if err == io.EOF {
			return hex.EncodeToString(digest.Sum(nil)), nil
		} else if err != nil {
			return "", err
		}
	}
	return "", ctx.Err()
}

// each handles files side by side, and stops at the first error.
func each(ctx context.Context, files []*file, do func(context.Context, *file) error) error {
	group, ctx := errgroup.WithContext(ctx)
	var next atomic.Int64
	for range min(len(files), 16, max(4, runtime.GOMAXPROCS(0))) {
		group.Go(func() error {
			for i := next.Add(1) - 1; i < int64(len(files)); i = next.Add(1) - 1 {
				if err := do(ctx, files[i]); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return group.Wait()
}

func totalSize(files []*file) (bytes int64) {
	for _, f := range files {
		bytes += f.size
	}
	return bytes
}
