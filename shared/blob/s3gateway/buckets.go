package s3gateway

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"
	"unicode/utf8"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/valyala/fasthttp"
	"github.com/versity/versitygw/backend"
	"github.com/versity/versitygw/s3err"
	"github.com/versity/versitygw/s3response"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
)

const maxKey = 1024

// buckets is versitygw's backend. The strings and the context that it is
// handed are reused once the request ends, so what outlives a call is copied.
type buckets struct {
	backend.BackendUnsupported
	Options
	// completing orders the attempts to complete one upload.
	completing [64]sync.Mutex
}

func request(ctx context.Context) *fasthttp.RequestCtx { return ctx.(*fasthttp.RequestCtx) }

func (b *buckets) known(bucket string) error {
	if !slices.Contains(b.Buckets, bucket) {
		return s3err.GetAPIError(s3err.ErrNoSuchBucket)
	}
	return nil
}

// locate returns what a key names, and whether the key is a folder's marker.
func (b *buckets) locate(bucket, key string) (uri blob.URI, marker bool, err error) {
	path, marker := strings.CutSuffix(key, "/")
	switch {
	case len(key) > maxKey:
		err = s3err.GetKeyTooLongErr(int64(len(key)), maxKey)
	case path == "" || !utf8.ValidString(path):
		err = invalid("a key must be a path in UTF-8")
	default:
		err = b.known(bucket)
	}
	return blob.URI{Scheme: blob.SchemeS3, Bucket: strings.Clone(bucket), Key: strings.Clone(path)}, marker, err
}

func (b *buckets) changed(uri blob.URI) {
	if b.Changed != nil {
		b.Changed(uri)
	}
}

func invalid(why string) error {
	return s3err.APIError{Code: "InvalidArgument", Description: why, HTTPStatusCode: http.StatusBadRequest}
}

// explain turns the Store's error into S3's.
func (b *buckets) explain(err error) error {
	if own, ok := errors.AsType[s3err.S3Error](err); ok {
		return own
	}
	switch {
	case err == nil:
		return nil
	case errors.Is(err, blob.ErrNotFound):
		return s3err.GetAPIError(s3err.ErrNoSuchKey)
	case errors.Is(err, blob.ErrPrecondition):
		return s3err.GetAPIError(s3err.ErrPreconditionFailed)
	case errors.Is(err, blob.ErrNotRegular), errors.Is(err, blob.ErrDenied):
		return s3err.APIError{Code: "AccessDenied", Description: err.Error(), HTTPStatusCode: http.StatusForbidden}
	case errors.Is(err, syscall.ENOSPC):
		return s3err.GetAPIError(s3err.ErrNoSpaceLeftOnDevice)
	case fault.Is(err, fault.Conflict):
		return s3err.APIError{Code: "InvalidRequest", Description: err.Error(), HTTPStatusCode: http.StatusConflict}
	case fault.Is(err, fault.Invalid):
		return invalid(err.Error())
	}
	b.Log.Error("an S3 request failed", slog.String("error", err.Error()))
	return s3err.GetAPIError(s3err.ErrInternalError)
}

func (b *buckets) ListBuckets(_ context.Context, in s3response.ListBucketsInput) (out s3response.ListAllMyBucketsResult, _ error) {
	out.Owner.ID, out.Prefix = in.Owner, in.Prefix
	for _, name := range slices.Sorted(slices.Values(b.Buckets)) {
		if strings.HasPrefix(name, in.Prefix) {
			out.Buckets.Bucket = append(out.Buckets.Bucket, s3response.ListAllMyBucketsEntry{Name: name, BucketRegion: b.Region, CreationDate: time.Unix(0, 0).UTC()})
		}
	}
	return out, nil
}

func (b *buckets) HeadBucket(_ context.Context, in *s3.HeadBucketInput) (*s3.HeadBucketOutput, error) {
	return &s3.HeadBucketOutput{}, b.known(*in.Bucket)
}

// CreateBucket makes none. rclone calls it before it uploads.
func (b *buckets) CreateBucket(_ context.Context, in *s3.CreateBucketInput, _ []byte) error {
	if b.known(*in.Bucket) == nil {
		return s3err.GetAPIError(s3err.ErrBucketAlreadyOwnedByYou)
	}
	return s3err.GetAPIError(s3err.ErrAccessDenied)
}

func (b *buckets) GetBucketAcl(_ context.Context, in *s3.GetBucketAclInput) ([]byte, error) {
	return nil, b.known(*in.Bucket)
}

func (b *buckets) GetBucketPolicy(context.Context, string) ([]byte, error) {
	return nil, s3err.GetAPIError(s3err.ErrNoSuchBucketPolicy)
}

func (b *buckets) GetBucketCors(context.Context, string) ([]byte, error) {
	return nil, s3err.GetAPIError(s3err.ErrNoSuchCORSConfiguration)
}

func (b *buckets) GetBucketVersioning(context.Context, string) (s3response.GetBucketVersioningOutput, error) {
	return s3response.GetBucketVersioningOutput{}, nil
}

func (b *buckets) GetObjectLockConfiguration(context.Context, string) ([]byte, error) {
	return nil, s3err.GetAPIError(s3err.ErrObjectLockConfigurationNotFound)
}

// GetObjectTagging finds none. The AWS CLI asks before it copies a large object.
func (b *buckets) GetObjectTagging(context.Context, string, string, string) (map[string]string, error) {
	return map[string]string{}, nil
}
