package s3

import (
	"context"
	"fmt"
	"iter"
	"net/url"
	"slices"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"github.com/muniment-archive/muniment/shared/blob"
)

// object is a key, a common prefix, or one version of a key.
type object struct {
	key     string
	version *string
	stored  types.Object
}

// List implements blob.Store. The URI of a special entry has its exact key.
func (s *Store) List(ctx context.Context, folder blob.URI, options blob.ListOptions) iter.Seq2[blob.Info, error] {
	return func(yield func(blob.Info, error) bool) {
		for page, err := range s.pages(ctx, folder, options, s.options.PageSize) {
			if err != nil {
				yield(blob.Info{}, err)
				return
			}
			for _, o := range page {
				ownMarker := o.key == prefix(folder) && aws.ToInt64(o.stored.Size) == 0
				if !ownMarker && o.key > options.After && !yield(o.info(folder), nil) {
					return
				}
			}
		}
	}
}

func (o object) info(folder blob.URI) blob.Info {
	info := blob.Info{URI: folder, Size: aws.ToInt64(o.stored.Size), Modified: aws.ToTime(o.stored.LastModified).UTC()}
	switch path, marker := strings.CutSuffix(o.key, "/"); {
	case !isPath(path), marker && info.Size > 0:
		info.URI.Key, info.Kind = o.key, blob.KindSpecial
	case marker:
		info.URI.Key, info.Kind = path, blob.KindFolder
	default:
		info.URI.Key, info.ETag = path, unquote(o.stored.ETag)
	}
	return info
}

// pages yields the keys below a folder, and its own marker, in order.
func (s *Store) pages(ctx context.Context, folder blob.URI, options blob.ListOptions, size int32) iter.Seq2[[]object, error] {
	return func(yield func([]object, error) bool) {
		if err := served(folder); err != nil {
			yield(nil, err)
			return
		}
		// XML cannot carry every character that a key can.
		in := &awss3.ListObjectsV2Input{
			Bucket: &folder.Bucket, Prefix: new(prefix(folder)), StartAfter: optional(options.After), MaxKeys: &size, EncodingType: types.EncodingTypeUrl,
		}
		if options.Shallow {
			in.Delimiter = new("/")
		}
		for more := len(*in.Prefix) <= maxKey; more; {
			out, err := s.client.ListObjectsV2(ctx, in)
			if err != nil {
				yield(nil, explain(folder, err))
				return
			}
			page := make([]object, 0, len(out.Contents)+len(out.CommonPrefixes))
			for _, stored := range out.Contents {
				page = append(page, object{key: aws.ToString(stored.Key), stored: stored})
			}
			for _, common := range out.CommonPrefixes {
				page = append(page, object{key: aws.ToString(common.Prefix)})
			}
			more, in.ContinuationToken = aws.ToBool(out.IsTruncated), out.NextContinuationToken
			if err = decodeKeys(folder, page, out.EncodingType); err == nil && more && aws.ToString(in.ContinuationToken) == "" {
				err = fmt.Errorf("the server cut the listing of %s short, and gave no way to go on", folder)
			}
			if !yield(page, err) || err != nil {
				return
			}
		}
	}
}

// decodeKeys also puts the page in order. Not every server encodes when it is asked to.
func decodeKeys(folder blob.URI, page []object, encoding types.EncodingType) (err error) {
	for i, o := range page {
		if encoding == types.EncodingTypeUrl {
			page[i].key, err = url.QueryUnescape(o.key)
		}
		if err != nil || !strings.HasPrefix(page[i].key, prefix(folder)) {
			return fmt.Errorf("the listing of %s has the key %q, which does not belong in it", folder, o.key)
		}
	}
	slices.SortStableFunc(page, func(a, b object) int { return strings.Compare(a.key, b.key) })
	return nil
}
