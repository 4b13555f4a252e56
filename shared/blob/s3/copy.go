package s3

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"net/http"
	"net/url"
	"strings"

	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"github.com/muniment-archive/muniment/shared/blob"
)

// errStale means that the source or the upload is no longer the one that the copy began with.
var errStale = errors.New("it keeps changing; copy it when it has settled")

const maxRestarts = 2

// copying is one attempt at a Copy. Every request names the source's ETag.
type copying struct {
	store   *Store
	dst     blob.URI
	src     blob.Info
	want    blob.Sum
	options blob.CopyOptions
}

// Copy implements blob.Store. An ordinary file takes two calls, and none of its bytes leave S3.
//
// S3 gives the digest of a copy only once it is in place. So a source that has no checksum is
// read and hashed first, unless this is a Bulk copy to a free key, where other bytes cost nothing.
func (s *Store) Copy(ctx context.Context, dst, src blob.URI, want blob.Sum, options blob.CopyOptions) (resume string, err error) {
	if err := writable(dst); err != nil {
		return "", err
	}
	if dst == src {
		return blob.Verify(ctx, s, src, want, options.Pause)
	}
	for restarts := 0; ; restarts++ {
		c := copying{store: s, dst: dst, want: want, options: options}
		if c.src, err = s.Stat(ctx, src); err != nil {
			return "", err
		}
		if resume, err = c.run(ctx); !errors.Is(err, errStale) || restarts == maxRestarts {
			return resume, err
		}
		options.Resume = ""
	}
}

func (c *copying) run(ctx context.Context) (resume string, err error) {
	limits, vouched := c.store.options, c.src.SHA256 != ""
	paused := c.paused(ctx)
	if c.src.Size != c.want.Size || vouched && c.src.SHA256 != c.want.SHA256 {
		if paused.Upload != "" {
			c.store.abandon(ctx, c.dst, paused.Upload)
		}
		return "", c.mismatch(c.src.SHA256)
	}
	if paused.Upload != "" || c.src.Size > limits.CopyLimit {
		return c.inParts(ctx, paused)
	}
	if vouched {
		return "", c.whole(ctx, nil)
	}
	if c.options.Bulk {
		if err := c.whole(ctx, new("*")); !errors.Is(err, errStale) {
			return "", err
		}
	}
	if c.src.Size > limits.CopyPartSize {
		return c.inParts(ctx, paused)
	}
	digest := sha256.New()
	if err := c.hash(ctx, blob.Range{}, digest); err != nil {
		return "", err
	}
	if got := hex.EncodeToString(digest.Sum(nil)); got != c.want.SHA256 {
		return "", c.mismatch(got)
	}
	return "", c.whole(ctx, nil)
}

// whole copies in one request, and compares the digest that S3 computed as it wrote.
func (c *copying) whole(ctx context.Context, ifNoneMatch *string) error {
	out, err := c.store.client.CopyObject(ctx, &awss3.CopyObjectInput{
		Bucket: &c.dst.Bucket, Key: &c.dst.Key, CopySource: c.source(), CopySourceIfMatch: quote(c.src.ETag), IfNoneMatch: ifNoneMatch,
		ChecksumAlgorithm: types.ChecksumAlgorithmSha256, ContentType: optional(c.options.ContentType),
		MetadataDirective: types.MetadataDirectiveReplace, TaggingDirective: types.TaggingDirectiveReplace,
	})
	if err != nil {
		return c.explain(err)
	}
	var got blob.Sum
	if result := out.CopyObjectResult; result != nil {
		got.SHA256 = digest(result.ChecksumSHA256, result.ChecksumType, result.ETag)
	}
	if got.SHA256 == "" {
		if got, _, err = blob.Hash(ctx, c.store, c.dst, blob.Pause{}); err != nil {
			return err
		}
	}
	return c.judge(ctx, got.SHA256)
}

// judge removes a copy that is in place with other bytes.
func (c *copying) judge(ctx context.Context, got string) error {
	if got == c.want.SHA256 {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), tidyTime)
	defer cancel()
	if err := c.store.deleteKey(ctx, c.dst, object{key: c.dst.Key}); err != nil {
		return errors.Join(c.mismatch(got), fmt.Errorf("removing the bad copy: %w", err))
	}
	return c.mismatch(got)
}

// hash reads part of the source into some hashes.
func (c *copying) hash(ctx context.Context, part blob.Range, hashes ...hash.Hash) error {
	body, info, err := c.store.get(ctx, c.src.URI, part, c.src.ETag)
	if err != nil {
		return c.explain(err)
	}
	body = c.store.reader(ctx, body, info, part)
	defer body.Close()
	writers := make([]io.Writer, len(hashes))
	for i, h := range hashes {
		writers[i] = h
	}
	_, err = io.Copy(io.MultiWriter(writers...), body)
	return c.explain(err)
}

func (c *copying) mismatch(got string) error {
	return &blob.MismatchError{URI: c.src.URI, Want: c.want, Got: blob.Sum{SHA256: got, Size: c.src.Size}}
}

func (c *copying) explain(err error) error {
	switch {
	case err == nil:
		return nil
	case status(err) == http.StatusPreconditionFailed, code(err) == "ConditionalRequestConflict", code(err) == "NoSuchUpload":
		return fmt.Errorf("copying %s: %w", c.src.URI, errStale)
	case code(err) == "NoSuchKey", code(err) == "InvalidObjectState":
		return explain(c.src.URI, err)
	}
	return fmt.Errorf("copying %s to %w", c.src.URI, explain(c.dst, err))
}

// source is the copy-source header, in which S3 would read a plus as a space.
func (c *copying) source() *string {
	return new(c.src.URI.Bucket + "/" + sourceEscapes.Replace(url.QueryEscape(c.src.URI.Key)))
}

var sourceEscapes = strings.NewReplacer("+", "%20", "%2F", "/")
