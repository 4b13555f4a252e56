package s3gateway

import (
	"cmp"
	"context"
	"crypto/md5"
	"encoding/hex"
	"errors"
	"io"
	"net/url"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/versity/versitygw/backend"
	"github.com/versity/versitygw/s3err"
	"github.com/versity/versitygw/s3response"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/folder"
)

// defaultType is what S3 says when the uploader said nothing.
const defaultType = "binary/octet-stream"

// write stores an object under the request's conditions. The note's ETag, unless it is given, is the body's MD5.
func (b *buckets) write(ctx context.Context, bucket, key string, body io.Reader, note folder.Note, askedSHA256 bool) (o object, err error) {
	uri, marker, err := b.locate(bucket, key)
	if err != nil {
		return o, err
	}
	if marker {
		return object{note: folder.Note{ETag: emptyETag}}, b.makeFolder(ctx, uri, body)
	}
	options, err := b.conditions(ctx, bucket, key)
	if err != nil {
		return o, err
	}
	digest := md5.New()
	if note.ETag == "" {
		body = io.TeeReader(body, digest)
	}
	if note.ContentType == defaultType || note.ContentType == "application/octet-stream" {
		note.ContentType = ""
	}
	o.info, err = b.Store.PutNoted(ctx, uri, body, options, func(stored *folder.Note) error {
		if note.SHA256 = stored.SHA256; b.AskedChecksumsOnly && !askedSHA256 {
			note.SHA256 = ""
		}
		note.ETag = cmp.Or(note.ETag, hex.EncodeToString(digest.Sum(nil)))
		*stored, o.note = note, note
		return nil
	})
	if err == nil {
		b.changed(uri)
	}
	return o, b.explain(err)
}

func (b *buckets) makeFolder(ctx context.Context, uri blob.URI, body io.Reader) error {
	if content, err := io.ReadAll(io.LimitReader(body, 1)); err != nil {
		return b.explain(err)
	} else if len(content) > 0 {
		return s3err.GetAPIError(s3err.ErrDirectoryObjectContainsData)
	}
	if err := b.Store.MakeFolder(ctx, uri); err != nil {
		return b.explain(err)
	}
	b.changed(uri)
	return nil
}

// conditions turns the client's ETag into the Store's, which is checked again as the file appears.
func (b *buckets) conditions(ctx context.Context, bucket, key string) (options blob.PutOptions, err error) {
	header := &request(ctx).Request.Header
	switch string(header.Peek("If-None-Match")) {
	case "":
	case "*":
		options.IfAbsent = true
	default:
		return options, s3err.GetAPIError(s3err.ErrNotImplemented)
	}
	if etag := strings.Trim(string(header.Peek("If-Match")), `"`); etag != "" {
		o, err := b.open(ctx, bucket, key)
		if err != nil {
			return options, err
		}
		options.IfMatch = o.info.ETag
		return options, cmp.Or(o.admits(backend.PreConditions{IfMatch: &etag}), o.Close())
	}
	return options, nil
}

func (b *buckets) PutObject(ctx context.Context, in s3response.PutObjectInput) (out s3response.PutObjectOutput, err error) {
	body, drain, err := incoming(ctx, in.Body, aws.ToInt64(in.ContentLength))
	defer drain()
	if err != nil {
		return out, err
	}
	asked := in.ChecksumAlgorithm == types.ChecksumAlgorithmSha256 || strings.EqualFold(string(request(ctx).Request.Header.Peek("x-amz-trailer")), "x-amz-checksum-sha256")
	o, err := b.write(ctx, *in.Bucket, *in.Key, body, folder.Note{ContentType: aws.ToString(in.ContentType), Metadata: in.Metadata}, asked)
	if err != nil {
		return out, err
	}
	if out.ETag, out.Size = *quote(o.etag()), &o.info.Size; asked {
		out.ChecksumSHA256, out.ChecksumType = checksum(o.note.SHA256)
	}
	return out, nil
}

// openSource opens what a copy-source header names. The version is split off before
// decoding, because a key may have a question mark.
func (b *buckets) openSource(ctx context.Context, source string, conditions backend.PreConditions) (object, error) {
	source, version, _ := strings.Cut(source, "?versionId=")
	source, err := url.QueryUnescape(source)
	if err != nil {
		return object{}, invalid("the copy source is not percent-encoded")
	}
	bucket, key, _ := strings.Cut(strings.TrimPrefix(source, "/"), "/")
	o, err := b.open(ctx, bucket, key)
	if err == nil {
		if err = cmp.Or(current(&version), o.admits(conditions)); err != nil {
			err = cmp.Or(err, o.Close())
		}
	}
	return o, err
}

func (b *buckets) CopyObject(ctx context.Context, in s3response.CopyObjectInput) (out s3response.CopyObjectOutput, err error) {
	source, err := b.openSource(ctx, *in.CopySource, backend.PreConditions{
		IfMatch: in.CopySourceIfMatch, IfNoneMatch: in.CopySourceIfNoneMatch, IfModSince: in.CopySourceIfModifiedSince, IfUnmodeSince: in.CopySourceIfUnmodifiedSince,
	})
	if err != nil {
		return out, err
	}
	body := source.section(0, source.info.Size)
	defer body.Close()
	note := folder.Note{ContentType: source.note.ContentType, Metadata: source.note.Metadata}
	if in.MetadataDirective == types.MetadataDirectiveReplace {
		note = folder.Note{ContentType: aws.ToString(in.ContentType), Metadata: in.Metadata}
	}
	asked := in.ChecksumAlgorithm == types.ChecksumAlgorithmSha256 || in.ChecksumAlgorithm == "" && source.note.SHA256 != ""
	o, err := b.write(ctx, *in.Bucket, *in.Key, &exact{body, source.info.Size}, note, asked)
	if err != nil {
		return out, err
	}
	result := &s3response.CopyObjectResult{ETag: quote(o.etag()), LastModified: &o.info.Modified}
	result.ChecksumSHA256, result.ChecksumType = checksum(o.note.SHA256)
	return s3response.CopyObjectOutput{CopyObjectResult: result}, nil
}

func (b *buckets) DeleteObject(_ context.Context, in *s3.DeleteObjectInput) (*s3.DeleteObjectOutput, error) {
	if aws.ToString(in.IfMatch) != "" || in.IfMatchSize != nil || in.IfMatchLastModifiedTime != nil {
		return nil, s3err.GetAPIError(s3err.ErrNotImplemented)
	}
	uri, marker, err := b.locate(*in.Bucket, aws.ToString(in.Key))
	if err = cmp.Or(err, current(in.VersionId)); err != nil {
		return nil, err
	}
	if err := b.Store.DeleteKey(uri, marker); err != nil {
		return nil, b.explain(err)
	}
	b.changed(uri)
	return &s3.DeleteObjectOutput{}, nil
}

func (b *buckets) DeleteObjects(ctx context.Context, in *s3.DeleteObjectsInput) (out s3response.DeleteResult, _ error) {
	for _, id := range in.Delete.Objects {
		_, err := b.DeleteObject(ctx, &s3.DeleteObjectInput{Bucket: in.Bucket, Key: id.Key, VersionId: id.VersionId, IfMatch: id.ETag})
		if refusal, ok := errors.AsType[s3err.S3Error](err); ok {
			why := refusal.BaseError()
			out.Error = append(out.Error, types.Error{Key: id.Key, VersionId: id.VersionId, Code: &why.Code, Message: &why.Description})
		} else if err != nil {
			return out, err
		} else {
			out.Deleted = append(out.Deleted, types.DeletedObject{Key: id.Key, VersionId: id.VersionId})
		}
	}
	return out, nil
}
