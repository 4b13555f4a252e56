package s3

import (
	"context"
	"fmt"
	"net/url"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"github.com/muniment-archive/muniment/shared/blob"
)

// Delete implements blob.Store.
func (s *Store) Delete(ctx context.Context, uri blob.URI) error {
	if err := served(uri); err != nil || uri.Key == "" || len(uri.Key) > maxKey {
		return err
	}
	if err := s.deleteKey(ctx, uri, object{key: uri.Key}); err != nil || !isPath(uri.Key) {
		return err
	}
	var below []object
	for page, err := range s.pages(ctx, uri, blob.ListOptions{}, 2) {
		if below = append(below, page...); err != nil || len(below) > 1 {
			return err
		}
	}
	if len(below) == 1 && below[0].key == prefix(uri) && aws.ToInt64(below[0].stored.Size) == 0 {
		return s.deleteKey(ctx, uri, below[0])
	}
	return nil
}

// DeleteAll implements blob.Store.
func (s *Store) DeleteAll(ctx context.Context, folder blob.URI) error {
	for page, err := range s.pages(ctx, folder, blob.ListOptions{}, s.options.PageSize) {
		if err == nil {
			err = s.deleteKeys(ctx, folder, page)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Erase implements blob.Store. It returns once a listing from the start finds no version and no delete marker.
func (s *Store) Erase(ctx context.Context, folder blob.URI) error {
	if err := served(folder); err != nil || len(prefix(folder)) > maxKey {
		return err
	}
	in := &awss3.ListObjectVersionsInput{Bucket: &folder.Bucket, Prefix: new(prefix(folder)), MaxKeys: &s.options.PageSize, EncodingType: types.EncodingTypeUrl}
	for previous := ""; ; {
		out, err := s.client.ListObjectVersions(ctx, in)
		if err != nil {
			return explain(folder, err)
		}
		var page []object
		for _, version := range out.Versions {
			page = append(page, object{key: aws.ToString(version.Key), version: version.VersionId})
		}
		for _, marker := range out.DeleteMarkers {
			page = append(page, object{key: aws.ToString(marker.Key), version: marker.VersionId})
		}
		if len(page) == 0 && aws.ToBool(out.IsTruncated) && aws.ToString(out.NextKeyMarker) != "" {
			if in.KeyMarker, in.VersionIdMarker = out.NextKeyMarker, out.NextVersionIdMarker; out.EncodingType == types.EncodingTypeUrl {
				if *in.KeyMarker, err = url.QueryUnescape(*in.KeyMarker); err != nil {
					return explain(folder, err)
				}
			}
			continue
		}
		if err := decodeKeys(folder, page, out.EncodingType); err != nil || len(page) == 0 {
			return err
		}
		last := page[len(page)-1]
		seen := fmt.Sprint(len(page), last.key, "\x00", aws.ToString(last.version))
		if seen == previous {
			return fmt.Errorf("%s still holds %q after it was deleted; stop whatever writes there, and erase it again", folder, last.key)
		}
		if err := s.deleteKeys(ctx, folder, page); err != nil {
			return err
		}
		previous, in.KeyMarker, in.VersionIdMarker = seen, nil, nil
	}
}

func (s *Store) deleteKey(ctx context.Context, uri blob.URI, o object) error {
	uri.Key = o.key
	_, err := s.client.DeleteObject(ctx, &awss3.DeleteObjectInput{Bucket: &uri.Bucket, Key: &o.key, VersionId: o.version})
	if code(err) == "NoSuchKey" {
		return nil
	}
	return explain(uri, err)
}

func (s *Store) deleteKeys(ctx context.Context, folder blob.URI, page []object) error {
	var batch []types.ObjectIdentifier
	for _, o := range page {
		// In XML such a key would turn into another, and that one would be deleted.
		if !strings.ContainsFunc(o.key, func(r rune) bool { return r < ' ' || r >= 0xfffd && r <= 0xffff }) {
			batch = append(batch, types.ObjectIdentifier{Key: &o.key, VersionId: o.version})
		} else if err := s.deleteKey(ctx, folder, o); err != nil {
			return err
		}
	}
	if len(batch) == 0 {
		return nil
	}
	out, err := s.client.DeleteObjects(ctx, &awss3.DeleteObjectsInput{Bucket: &folder.Bucket, Delete: &types.Delete{Objects: batch, Quiet: new(true)}})
	if err != nil || len(out.Errors) == 0 {
		return explain(folder, err)
	}
	first := out.Errors[0]
	err = fmt.Errorf("%d files in %s were not deleted, among them %q: %s", len(out.Errors), folder, aws.ToString(first.Key), aws.ToString(first.Message))
	if aws.ToString(first.Code) == "AccessDenied" {
		return fmt.Errorf("%w: %w", err, blob.ErrDenied)
	}
	return err
}
