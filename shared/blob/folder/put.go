package folder

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"

	"github.com/muniment-archive/muniment/shared/blob"
)

// Put implements blob.Store.
func (s *Store) Put(ctx context.Context, uri blob.URI, body io.Reader, options blob.PutOptions) (blob.Info, error) {
	return s.PutNoted(ctx, uri, body, options, nil)
}

// PutNoted is Put that lets the caller add to the file's note, or refuse the file, once the body has been read.
func (s *Store) PutNoted(ctx context.Context, uri blob.URI, body io.Reader, options blob.PutOptions, amend func(*Note) error) (blob.Info, error) {
	return s.put(ctx, uri, body, options, amend, true)
}

// PutBulk is Put for one of many files. It is atomic, but not durable until it is flushed.
func (s *Store) PutBulk(ctx context.Context, uri blob.URI, body io.Reader, options blob.PutOptions) (blob.Info, error) {
	return s.put(ctx, uri, body, options, nil, false)
}

func (s *Store) put(ctx context.Context, uri blob.URI, body io.Reader, options blob.PutOptions, amend func(*Note) error, durable bool) (info blob.Info, err error) {
	to, err := s.locate(uri, true)
	if err != nil {
		return blob.Info{}, err
	}
	if err := to.admits(options); err != nil {
		return blob.Info{}, explain(uri, err, true)
	}
	d, err := s.draftAside(uri, to)
	if err != nil {
		return blob.Info{}, explain(uri, err, true)
	}
	defer d.close(&err)

	digest := sha256.New()
	if options.SHA256 != "" || noted(uri) {
		body = io.TeeReader(body, digest)
	}
	if err := d.fill(ctx, body); err != nil {
		return blob.Info{}, err
	}
	got := blob.Sum{SHA256: hex.EncodeToString(digest.Sum(nil)), Size: d.size}
	if options.SHA256 != "" && got.SHA256 != options.SHA256 {
		return blob.Info{}, &blob.MismatchError{URI: uri, Want: blob.Sum{SHA256: options.SHA256, Size: d.size}, Got: got}
	}
	note := newNote(uri, got.SHA256, options.ContentType)
	if note != nil && amend != nil {
		if err := amend(note); err != nil {
			return blob.Info{}, err
		}
	}
	st, err := d.publish(options, note, durable)
	if err != nil {
		return blob.Info{}, explain(uri, err, true)
	}
	return st.info(uri), nil
}

func (d *draft) fill(ctx context.Context, body io.Reader) error {
	buffer := buffers.Get().(*[bufferSize]byte)
	defer buffers.Put(buffer)
	for {
		if err := ctx.Err(); err != nil {
			return fmt.Errorf("writing %s: %w", d.uri, err)
		}
		n, err := body.Read(buffer[:])
		if err != nil && err != io.EOF {
			return fmt.Errorf("reading the bytes for %s: %w", d.uri, err)
		}
		if failure := d.write(buffer[:n]); failure != nil || err == io.EOF {
			return failure
		}
	}
}
