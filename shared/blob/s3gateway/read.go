package s3gateway

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"io"
	"net/http"
	"os"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/versity/versitygw/backend"
	"github.com/versity/versitygw/s3err"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/folder"
)

// emptyETag is the MD5 of no bytes, which is what a folder's marker holds.
const emptyETag = "d41d8cd98f00b204e9800998ecf8427e"

// object is an open file, or a folder's marker.
type object struct {
	file *os.File
	info blob.Info
	note folder.Note
}

func (b *buckets) open(ctx context.Context, bucket, key string) (o object, err error) {
	uri, marker, err := b.locate(bucket, key)
	if err != nil {
		return o, err
	}
	if !marker {
		o.file, o.info, o.note, err = b.Store.OpenNoted(ctx, uri)
		return o, b.explain(err)
	}
	for info, err := range b.Store.ListKeys(ctx, uri, blob.ListOptions{Shallow: true}) {
		if err != nil || info.URI == uri {
			return object{info: info, note: folder.Note{ETag: emptyETag, ContentType: "application/x-directory"}}, b.explain(err)
		}
		break
	}
	return o, s3err.GetAPIError(s3err.ErrNoSuchKey)
}

// Close implements io.Closer.
func (o object) Close() error {
	if o.file != nil {
		_ = o.file.Close() // it was only read
	}
	return nil
}

// etag is an MD5 only if a client uploaded these very bytes. Otherwise it has the look
// of a multipart one, which no client takes for a digest.
func (o object) etag() string { return cmp.Or(o.note.ETag, o.info.ETag+"-1") }

func quote(etag string) *string { return new(`"` + etag + `"`) }

func (o object) admits(conditions backend.PreConditions) error {
	return backend.EvaluatePreconditions(o.etag(), o.info.Modified.Truncate(time.Second), conditions)
}

func (o object) section(offset, length int64) io.ReadCloser {
	if o.file == nil {
		return http.NoBody
	}
	return struct {
		io.Reader
		io.Closer
	}{io.NewSectionReader(o.file, offset, length), o}
}

// checksum turns a digest into S3's form.
func checksum(sha256 string) (*string, types.ChecksumType) {
	sum, err := hex.DecodeString(sha256)
	if err != nil || len(sum) == 0 {
		return nil, ""
	}
	return new(base64.StdEncoding.EncodeToString(sum)), types.ChecksumTypeFullObject
}

// current refuses any version but the only one.
func current(version *string) error {
	if id := aws.ToString(version); id != "" && id != "null" {
		return s3err.GetAPIError(s3err.ErrNoSuchVersion)
	}
	return nil
}

func (b *buckets) GetObject(ctx context.Context, in *s3.GetObjectInput) (*s3.GetObjectOutput, error) {
	if in.PartNumber != nil {
		return nil, s3err.GetAPIError(s3err.ErrNotImplemented)
	}
	o, err := b.open(ctx, *in.Bucket, *in.Key)
	if err != nil {
		return nil, err
	}
	offset, length, partial, err := backend.ParseObjectRange(o.info.Size, aws.ToString(in.Range))
	conditions := backend.PreConditions{IfMatch: in.IfMatch, IfNoneMatch: in.IfNoneMatch, IfModSince: in.IfModifiedSince, IfUnmodeSince: in.IfUnmodifiedSince}
	if err = cmp.Or(current(in.VersionId), o.admits(conditions), err); err != nil {
		return nil, cmp.Or(err, o.Close())
	}
	out := &s3.GetObjectOutput{
		Body: o.section(offset, length), ContentLength: &length, AcceptRanges: new("bytes"), ETag: quote(o.etag()), LastModified: &o.info.Modified,
		ContentType: new(cmp.Or(o.note.ContentType, defaultType)), Metadata: o.note.Metadata,
	}
	if partial {
		out.ContentRange = new(fmt.Sprintf("bytes %d-%d/%d", offset, offset+length-1, o.info.Size))
	} else if in.ChecksumMode == types.ChecksumModeEnabled {
		out.ChecksumSHA256, out.ChecksumType = checksum(o.note.SHA256)
	}
	return out, nil
}

func (b *buckets) HeadObject(ctx context.Context, in *s3.HeadObjectInput) (*s3.HeadObjectOutput, error) {
	got, err := b.GetObject(ctx, &s3.GetObjectInput{
		Bucket: in.Bucket, Key: in.Key, VersionId: in.VersionId, PartNumber: in.PartNumber, Range: in.Range, ChecksumMode: in.ChecksumMode,
		IfMatch: in.IfMatch, IfNoneMatch: in.IfNoneMatch, IfModifiedSince: in.IfModifiedSince, IfUnmodifiedSince: in.IfUnmodifiedSince,
	})
	if err != nil {
		return nil, err
	}
	defer got.Body.Close()
	return &s3.HeadObjectOutput{
		ContentLength: got.ContentLength, ContentRange: got.ContentRange, AcceptRanges: got.AcceptRanges, ETag: got.ETag, LastModified: got.LastModified,
		ContentType: got.ContentType, Metadata: got.Metadata, ChecksumSHA256: got.ChecksumSHA256, ChecksumType: got.ChecksumType,
	}, nil
}
