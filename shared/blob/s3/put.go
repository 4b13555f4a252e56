package s3

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws/retry"
	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"golang.org/x/sync/errgroup"

	"github.com/muniment-archive/muniment/internal/lostreply"
	"github.com/muniment-archive/muniment/shared/blob"
)

// writeKey is the user metadata by which a write whose reply was lost recognises its own object.
const writeKey = "muniment-write"

// partsPerSize is how many parts are sent before their size doubles, so that a
// stream of unknown length fits in S3's 10,000.
const partsPerSize = 1000

// write is one call of Put.
type write struct {
	store   *Store
	uri     blob.URI
	options blob.PutOptions
	id      string
	watch   lostreply.Watch
}

// Put implements blob.Store. It holds at most two parts in memory.
func (s *Store) Put(ctx context.Context, uri blob.URI, body io.Reader, options blob.PutOptions) (blob.Info, error) {
	if err := writable(uri); err != nil {
		return blob.Info{}, err
	}
	if options.IfAbsent && options.IfMatch != "" {
		return blob.Info{}, fmt.Errorf("%s: %w", uri, blob.ErrPrecondition)
	}
	w := &write{store: s, uri: uri, options: options, id: rand.Text()}
	first, err := w.read(body, nil, s.options.PartSize)
	if err != nil {
		return blob.Info{}, err
	}
	if int64(len(first)) == s.options.PartSize {
		return w.inParts(ctx, first, body)
	}
	sum := sha256.Sum256(first)
	if err := w.check(sum[:], int64(len(first))); err != nil {
		return blob.Info{}, err
	}
	in := &awss3.PutObjectInput{
		Bucket: &uri.Bucket, Key: &uri.Key, Body: bytes.NewReader(first), ChecksumSHA256: encodeSum(sum[:]),
		ContentType: optional(options.ContentType), Metadata: map[string]string{writeKey: w.id},
	}
	in.IfMatch, in.IfNoneMatch = w.conditions()
	out, err := s.client.PutObject(ctx, in, w.decisive)
	if err != nil {
		return w.settle(ctx, err)
	}
	return w.info(out.ETag, int64(len(first))), nil
}

// read returns size bytes, or fewer at the end of the body. A small file takes little memory.
func (w *write) read(body io.Reader, buffer []byte, size int64) ([]byte, error) {
	for buffer = buffer[:0]; int64(len(buffer)) < size; {
		if len(buffer) == cap(buffer) {
			buffer = append(make([]byte, 0, min(max(8*int64(len(buffer)), 16<<10), size)), buffer...)
		}
		n, err := body.Read(buffer[len(buffer):min(int64(cap(buffer)), size)])
		if buffer = buffer[:len(buffer)+n]; err == io.EOF {
			break
		} else if err != nil {
			return nil, fmt.Errorf("reading the bytes for %s: %w", w.uri, err)
		}
	}
	return buffer, nil
}

func (w *write) inParts(ctx context.Context, part []byte, body io.Reader) (info blob.Info, err error) {
	client, uri := w.store.client, w.uri
	upload, err := w.store.begin(ctx, uri, w.options.ContentType, map[string]string{writeKey: w.id})
	if err != nil {
		return info, err
	}
	defer func() {
		if err != nil {
			w.store.abandon(ctx, uri, upload)
		}
	}()
	var (
		parts []types.CompletedPart
		spare []byte
		size  int64
	)
	whole := sha256.New()
	for len(part) > 0 {
		done := types.CompletedPart{PartNumber: new(int32(len(parts) + 1))}
		var sending errgroup.Group
		sending.Go(func() error {
			sum := sha256.Sum256(part)
			done.ChecksumSHA256 = encodeSum(sum[:])
			out, err := client.UploadPart(ctx, &awss3.UploadPartInput{
				Bucket: &uri.Bucket, Key: &uri.Key, UploadId: &upload, PartNumber: done.PartNumber, Body: bytes.NewReader(part), ChecksumSHA256: done.ChecksumSHA256,
			})
			if err == nil {
				done.ETag = out.ETag
			}
			return explain(uri, err)
		})
		whole.Write(part)
		next, err := w.read(body, spare, w.store.options.PartSize<<((len(parts)+1)/partsPerSize))
		if err := errors.Join(err, sending.Wait()); err != nil {
			return info, err
		}
		parts, size, part, spare = append(parts, done), size+int64(len(part)), next, part
	}
	if err := w.check(whole.Sum(nil), size); err != nil {
		return info, err
	}
	in := &awss3.CompleteMultipartUploadInput{Bucket: &uri.Bucket, Key: &uri.Key, UploadId: &upload, MultipartUpload: &types.CompletedMultipartUpload{Parts: parts}}
	in.IfMatch, in.IfNoneMatch = w.conditions()
	out, err := client.CompleteMultipartUpload(ctx, in, w.decisive)
	if err != nil {
		return w.settle(ctx, err)
	}
	return w.info(out.ETag, size), nil
}

func (w *write) check(sum []byte, size int64) error {
	if got := hex.EncodeToString(sum); w.options.SHA256 != "" && got != w.options.SHA256 {
		return &blob.MismatchError{URI: w.uri, Want: blob.Sum{SHA256: w.options.SHA256, Size: size}, Got: blob.Sum{SHA256: got, Size: size}}
	}
	return nil
}

func (w *write) conditions() (ifMatch, ifNoneMatch *string) {
	if w.options.IfAbsent {
		return nil, new("*")
	}
	if w.options.IfMatch != "" {
		return quote(w.options.IfMatch), nil
	}
	return nil, nil
}

// decisive adjusts the call that makes the object appear. S3's conflict between
// racing writers says nothing of the condition, so that call is repeated.
func (w *write) decisive(o *awss3.Options) {
	w.watch.Client, o.HTTPClient = o.HTTPClient, &w.watch
	o.Retryer = retry.AddWithErrorCodes(o.Retryer, "ConditionalRequestConflict")
}

// settle says what a failure of the decisive call means.
func (w *write) settle(ctx context.Context, err error) (blob.Info, error) {
	if w.watch.Lost {
		if info, metadata, looking := w.store.head(ctx, w.uri); looking == nil && metadata[writeKey] == w.id {
			return w.info(&info.ETag, info.Size), nil
		}
		return blob.Info{}, fmt.Errorf("a reply from S3 was lost, so %s may have been written; read it and try again: %w", w.uri, err)
	}
	if status(err) == http.StatusPreconditionFailed || w.options.IfMatch != "" && code(err) == "NoSuchKey" {
		return blob.Info{}, fmt.Errorf("%s: %w", w.uri, blob.ErrPrecondition)
	}
	return blob.Info{}, explain(w.uri, err)
}

func (w *write) info(etag *string, size int64) blob.Info {
	return blob.Info{URI: w.uri, Size: size, Modified: time.Now().UTC(), ETag: unquote(etag)}
}

// begin starts a multipart upload whose parts have SHA-256 checksums.
func (s *Store) begin(ctx context.Context, uri blob.URI, contentType string, metadata map[string]string) (string, error) {
	out, err := s.client.CreateMultipartUpload(ctx, &awss3.CreateMultipartUploadInput{
		Bucket: &uri.Bucket, Key: &uri.Key, ChecksumAlgorithm: types.ChecksumAlgorithmSha256, ContentType: optional(contentType), Metadata: metadata,
	})
	if err != nil {
		return "", explain(uri, err)
	}
	return *out.UploadId, nil
}

// tidyTime is how long clearing up may take after the caller has gone.
const tidyTime = 10 * time.Second

// abandon frees an upload's parts. Parts that it misses are invisible, and are for a lifecycle rule.
func (s *Store) abandon(ctx context.Context, uri blob.URI, upload string) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), tidyTime)
	defer cancel()
	_ = s.AbortUpload(ctx, uri, upload)
}

// MakeFolder implements blob.Store.
func (s *Store) MakeFolder(ctx context.Context, folder blob.URI) error {
	if folder.Key == "" {
		return served(folder)
	}
	if err := writable(folder); err != nil {
		return err
	}
	_, err := s.client.PutObject(ctx, &awss3.PutObjectInput{Bucket: &folder.Bucket, Key: new(prefix(folder)), Body: bytes.NewReader(nil)})
	return explain(folder, err)
}
