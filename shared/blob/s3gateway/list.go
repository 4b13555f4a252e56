package s3gateway

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"net/url"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/versity/versitygw/s3response"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
)

// page is part of a listing. Symbolic links and special files are not in it.
type page struct {
	encoding types.EncodingType
	objects  []s3response.Object
	prefixes []types.CommonPrefix
	// last is the last key or common prefix, not encoded.
	last      string
	truncated bool
}

var keyEscapes = strings.NewReplacer("+", "%20", "%2F", "/")

func (p *page) encode(key string) *string {
	if p.encoding == types.EncodingTypeUrl {
		key = keyEscapes.Replace(url.QueryEscape(key))
	}
	return &key
}

// next returns where a truncated listing goes on.
func (p *page) next() *string {
	if !p.truncated {
		return nil
	}
	return p.encode(p.last)
}

func (b *buckets) list(ctx context.Context, bucket, prefix, delimiter, after string, limit int32) (p page, err error) {
	if string(request(ctx).QueryArgs().Peek("encoding-type")) == "url" {
		p.encoding = types.EncodingTypeUrl
	}
	if err := b.known(bucket); err != nil || limit <= 0 {
		return p, err
	}
	within := blob.URI{Scheme: blob.SchemeS3, Bucket: bucket, Key: prefix[:max(strings.LastIndexByte(prefix, '/'), 0)]}
	options := blob.ListOptions{Shallow: delimiter == "/", After: max(after, prefix[:max(len(prefix)-1, 0)])}
	for info, err := range b.Store.ListKeys(ctx, within, options) {
		if errors.Is(err, blob.ErrNotRegular) || fault.Is(err, fault.Invalid) {
			break // no key can have this prefix
		} else if err != nil {
			return p, b.explain(err)
		}
		key := info.URI.Key
		if info.Kind == blob.KindFolder {
			key += "/"
		}
		rest, wanted := strings.CutPrefix(key, prefix)
		if !wanted && key > prefix {
			break
		}
		name, _, common := strings.Cut(rest, delimiter)
		if common = common && delimiter != ""; common {
			key = prefix + name + delimiter
		}
		if !wanted || info.Kind == blob.KindSpecial || key <= after || key == p.last {
			continue
		}
		if p.truncated = len(p.objects)+len(p.prefixes) == int(limit); p.truncated {
			break
		}
		if p.last = key; common {
			p.prefixes = append(p.prefixes, types.CommonPrefix{Prefix: p.encode(key)})
		} else {
			p.objects = append(p.objects, s3response.Object{
				Key: p.encode(key), ETag: quote(b.etagOf(ctx, info)), Size: &info.Size, LastModified: &info.Modified, StorageClass: types.ObjectStorageClassStandard,
			})
		}
	}
	return p, nil
}

func (b *buckets) etagOf(ctx context.Context, info blob.Info) string {
	if info.Kind == blob.KindFolder {
		return emptyETag
	}
	o := object{info: info}
	if file, now, note, err := b.Store.OpenNoted(ctx, info.URI); err == nil {
		if _ = file.Close(); now.ETag == info.ETag {
			o.note = note
		}
	}
	return o.etag()
}

func (b *buckets) ListObjectsV2(ctx context.Context, in *s3.ListObjectsV2Input) (out s3response.ListObjectsV2Result, err error) {
	token, err := base64.RawURLEncoding.DecodeString(*in.ContinuationToken)
	if err != nil {
		return out, invalid("the continuation token is not one that this server gave")
	}
	p, err := b.list(ctx, *in.Bucket, *in.Prefix, *in.Delimiter, cmp.Or(string(token), *in.StartAfter), *in.MaxKeys)
	out = s3response.ListObjectsV2Result{
		Name: in.Bucket, Prefix: p.encode(*in.Prefix), MaxKeys: in.MaxKeys, EncodingType: p.encoding,
		Contents: p.objects, CommonPrefixes: p.prefixes, KeyCount: new(int32(len(p.objects) + len(p.prefixes))), IsTruncated: &p.truncated,
		Delimiter: given(p.encode(*in.Delimiter)), StartAfter: given(p.encode(*in.StartAfter)), ContinuationToken: given(in.ContinuationToken),
	}
	if p.truncated {
		out.NextContinuationToken = new(base64.RawURLEncoding.EncodeToString([]byte(p.last)))
	}
	return out, err
}

func given(text *string) *string {
	if aws.ToString(text) == "" {
		return nil
	}
	return text
}

func (b *buckets) ListObjects(ctx context.Context, in *s3.ListObjectsInput) (s3response.ListObjectsResult, error) {
	p, err := b.list(ctx, *in.Bucket, *in.Prefix, *in.Delimiter, *in.Marker, *in.MaxKeys)
	return s3response.ListObjectsResult{
		Name: in.Bucket, Prefix: p.encode(*in.Prefix), Delimiter: given(p.encode(*in.Delimiter)), Marker: p.encode(*in.Marker), MaxKeys: in.MaxKeys,
		EncodingType: p.encoding, Contents: p.objects, CommonPrefixes: p.prefixes, IsTruncated: &p.truncated, NextMarker: p.next(),
	}, err
}

// ListObjectVersions answers as for a bucket that has never had versioning.
func (b *buckets) ListObjectVersions(ctx context.Context, in *s3.ListObjectVersionsInput) (s3response.ListVersionsResult, error) {
	p, err := b.list(ctx, *in.Bucket, *in.Prefix, *in.Delimiter, *in.KeyMarker, *in.MaxKeys)
	out := s3response.ListVersionsResult{
		Name: in.Bucket, Prefix: p.encode(*in.Prefix), Delimiter: given(p.encode(*in.Delimiter)), KeyMarker: p.encode(*in.KeyMarker), MaxKeys: in.MaxKeys,
		EncodingType: p.encoding, CommonPrefixes: p.prefixes, IsTruncated: &p.truncated, NextKeyMarker: p.next(),
	}
	for _, o := range p.objects {
		out.Versions = append(out.Versions, s3response.ObjectVersion{
			Key: o.Key, ETag: o.ETag, Size: o.Size, LastModified: o.LastModified, VersionId: new("null"), IsLatest: new(true), StorageClass: types.ObjectVersionStorageClassStandard,
		})
	}
	return out, err
}
