package importjob

import (
	"context"
	"io"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/mediatype"
)

// headKeeper is a store for reading one file. It keeps the file's first bytes, so that the read
// which hashes it also gives its content type.
type headKeeper struct {
	blob.Store
	head []byte
}

func (k *headKeeper) Open(ctx context.Context, uri blob.URI, part blob.Range) (io.ReadCloser, blob.Info, error) {
	body, info, err := k.Store.Open(ctx, uri, part)
	if k.head = nil; err != nil || part.Offset > 0 {
		return body, info, err
	}
	return struct {
		io.Reader
		io.Closer
	}{io.TeeReader(body, k), body}, info, nil
}

func (k *headKeeper) Write(p []byte) (int, error) {
	k.head = append(k.head, p[:min(len(p), mediatype.HeadSize-len(k.head))]...)
	return len(p), nil
}

// has reports whether all that detection looks at, in a file of this size, has been kept.
func (k *headKeeper) has(size int64) bool {
	return len(k.head) > 0 && int64(len(k.head)) == min(size, mediatype.HeadSize)
}
