package folder

import (
	"context"
	"fmt"
	"io"
	"os"

	"golang.org/x/sys/unix"

	"github.com/muniment-archive/muniment/shared/blob"
)

// openFile opens a regular file to read it.
func (s *Store) openFile(ctx context.Context, uri blob.URI) (fd, status, error) {
	if err := ctx.Err(); err != nil {
		return -1, status{}, fmt.Errorf("reading %s: %w", uri, err)
	}
	p, err := s.locate(uri, false)
	if err != nil {
		return -1, status{}, err
	}
	file, err := p.open(unix.O_RDONLY)
	if err != nil {
		return -1, status{}, explain(uri, err, false)
	}
	st, err := file.stat()
	if err == nil {
		err = st.requireFile()
	}
	if err != nil {
		file.release()
		return -1, status{}, explain(uri, err, false)
	}
	return file, st, nil
}

// Stat implements blob.Store.
func (s *Store) Stat(ctx context.Context, uri blob.URI) (blob.Info, error) {
	file, st, err := s.openFile(ctx, uri)
	if err != nil {
		return blob.Info{}, err
	}
	defer file.release()
	info := st.info(uri)
	if noted(uri) {
		note := file.note(st)
		info.SHA256, info.ContentType, info.OriginalName = note.SHA256, note.ContentType, blob.OriginalName(note.Metadata)
	}
	return info, nil
}

// Open implements blob.Store.
func (s *Store) Open(ctx context.Context, uri blob.URI, part blob.Range) (io.ReadCloser, blob.Info, error) {
	if part.Offset < 0 || part.Length < 0 {
		return nil, blob.Info{}, fmt.Errorf("reading %s: the range %+v is negative", uri, part)
	}
	file, st, err := s.openFile(ctx, uri)
	if err != nil {
		return nil, blob.Info{}, err
	}
	length := max(st.Size-part.Offset, 0)
	if part.Length > 0 {
		length = min(length, part.Length)
	}
	f := os.NewFile(uintptr(file), uri.Key)
	return struct {
		io.Reader
		io.Closer
	}{io.NewSectionReader(f, part.Offset, length), f}, st.info(uri), nil
}

// OpenNoted opens a file together with its note.
func (s *Store) OpenNoted(ctx context.Context, uri blob.URI) (*os.File, blob.Info, Note, error) {
	file, st, err := s.openFile(ctx, uri)
	if err != nil {
		return nil, blob.Info{}, Note{}, err
	}
	return os.NewFile(uintptr(file), uri.Key), st.info(uri), file.note(st), nil
}
