package s3

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"github.com/muniment-archive/muniment/shared/blob"
)

// Stat implements blob.Store.
func (s *Store) Stat(ctx context.Context, uri blob.URI) (blob.Info, error) {
	info, _, err := s.head(ctx, uri)
	return info, err
}

func (s *Store) head(ctx context.Context, uri blob.URI) (info blob.Info, metadata map[string]string, err error) {
	if err := readable(uri); err != nil {
		return info, nil, err
	}
	out, err := s.client.HeadObject(ctx, &awss3.HeadObjectInput{Bucket: &uri.Bucket, Key: &uri.Key, ChecksumMode: types.ChecksumModeEnabled})
	if err != nil {
		return info, nil, explain(uri, err)
	}
	info = blob.Info{
		URI: uri, Size: aws.ToInt64(out.ContentLength), Modified: aws.ToTime(out.LastModified).UTC(), ETag: unquote(out.ETag),
		SHA256: digest(out.ChecksumSHA256, out.ChecksumType, out.ETag), OriginalName: blob.OriginalName(out.Metadata),
	}
	// These are what S3 and its SDKs say when the uploader said nothing.
	if kind := aws.ToString(out.ContentType); kind != "binary/octet-stream" && kind != "application/octet-stream" {
		info.ContentType = kind
	}
	return info, out.Metadata, nil
}

// Open implements blob.Store. If the connection breaks, the reader goes on from where it was.
func (s *Store) Open(ctx context.Context, uri blob.URI, part blob.Range) (io.ReadCloser, blob.Info, error) {
	if part.Offset < 0 || part.Length < 0 {
		return nil, blob.Info{}, fmt.Errorf("reading %s: the range %+v is negative", uri, part)
	}
	if err := readable(uri); err != nil {
		return nil, blob.Info{}, err
	}
	body, info, err := s.get(ctx, uri, part, "")
	if status(err) == http.StatusRequestedRangeNotSatisfiable {
		if info, err = s.Stat(ctx, uri); err == nil && info.Size > part.Offset {
			err = fmt.Errorf("%s changed while it was opened; try again", uri)
		}
		if err != nil {
			return nil, blob.Info{}, err
		}
		return http.NoBody, blob.Info{URI: uri, Size: info.Size, Modified: info.Modified, ETag: info.ETag}, nil
	}
	if err != nil {
		return nil, blob.Info{}, explain(uri, err)
	}
	return s.reader(ctx, body, info, part), info, nil
}

// get returns the SDK's own error. With an ETag, the object must still have it.
func (s *Store) get(ctx context.Context, uri blob.URI, part blob.Range, etag string) (io.ReadCloser, blob.Info, error) {
	in := &awss3.GetObjectInput{Bucket: &uri.Bucket, Key: &uri.Key}
	if last := part.Offset + part.Length - 1; part.Length > 0 && last >= part.Offset {
		in.Range = new(fmt.Sprintf("bytes=%d-%d", part.Offset, last))
	} else if part.Offset > 0 {
		in.Range = new(fmt.Sprintf("bytes=%d-", part.Offset))
	}
	if etag != "" {
		in.IfMatch = quote(etag)
	}
	out, err := s.client.GetObject(ctx, in)
	if err != nil {
		return nil, blob.Info{}, err
	}
	info := blob.Info{URI: uri, Size: aws.ToInt64(out.ContentLength), Modified: aws.ToTime(out.LastModified).UTC(), ETag: unquote(out.ETag)}
	if in.Range != nil && info.Size > 0 {
		span, total, _ := strings.Cut(aws.ToString(out.ContentRange), "/")
		if info.Size, err = strconv.ParseInt(total, 10, 64); err != nil || !strings.HasPrefix(span, fmt.Sprintf("bytes %d-", part.Offset)) {
			_ = out.Body.Close()
			return nil, blob.Info{}, fmt.Errorf("the server answered a request for %s with the range %q", *in.Range, aws.ToString(out.ContentRange))
		}
	}
	return out.Body, info, nil
}

func (s *Store) reader(ctx context.Context, body io.ReadCloser, info blob.Info, part blob.Range) io.ReadCloser {
	left := blob.Range{Offset: part.Offset, Length: max(info.Size-part.Offset, 0)}
	if part.Length > 0 {
		left.Length = min(left.Length, part.Length)
	}
	return &reader{ReadCloser: body, ctx: ctx, store: s, info: info, left: left}
}

// maxBreaks is how often in a row a download may break without giving a byte.
const maxBreaks = 3

type reader struct {
	io.ReadCloser
	ctx    context.Context
	store  *Store
	info   blob.Info
	left   blob.Range
	breaks int
}

func (r *reader) Read(p []byte) (int, error) {
	for {
		n, err := r.ReadCloser.Read(p)
		r.left.Offset, r.left.Length = r.left.Offset+int64(n), r.left.Length-int64(n)
		if n > 0 {
			r.breaks = 0
		}
		if err == nil || r.left.Length <= 0 {
			return n, err
		}
		if n > 0 {
			return n, nil // the next Read meets the break again
		}
		if err == io.EOF {
			err = io.ErrUnexpectedEOF
		}
		if r.breaks++; r.breaks > maxBreaks || r.ctx.Err() != nil {
			return 0, fmt.Errorf("the download of %s broke off: %w", r.info.URI, err)
		}
		body, _, again := r.store.get(r.ctx, r.info.URI, r.left, r.info.ETag)
		if again != nil {
			return 0, fmt.Errorf("the download of %s broke off, and could not go on: %w", r.info.URI, again)
		}
		_ = r.Close()
		r.ReadCloser = body
	}
}
