package s3

import (
	"cmp"
	"context"
	"encoding/hex"
	"net/http"
	"slices"
	"strings"
	"time"

	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
)

func (s *Store) presigner(life time.Duration) *awss3.PresignClient {
	return awss3.NewPresignClient(s.client, func(o *awss3.PresignOptions) {
		o.Expires = life
		// A checksum must stay a signed header: not every server checks one in the query.
		o.Presigner = v4.NewSigner(func(o *v4.SignerOptions) { o.DisableURIPathEscaping, o.DisableHeaderHoisting = true, true })
	})
}

// SignGet implements blob.Signer.
func (s *Store) SignGet(ctx context.Context, uri blob.URI, reply blob.Download, life time.Duration) (string, error) {
	if err := readable(uri); err != nil {
		return "", err
	}
	request, err := s.presigner(life).PresignGetObject(ctx, &awss3.GetObjectInput{
		Bucket: &uri.Bucket, Key: &uri.Key, ResponseContentType: optional(reply.ContentType),
		ResponseContentDisposition: optional(reply.ContentDisposition), ResponseContentEncoding: optional(reply.ContentEncoding),
	})
	if err != nil {
		return "", explain(uri, err)
	}
	return request.URL, nil
}

// SignPut implements blob.Signer.
func (s *Store) SignPut(ctx context.Context, uri blob.URI, sha256 string, life time.Duration) (string, map[string]string, error) {
	if err := writable(uri); err != nil {
		return "", nil, err
	}
	in := &awss3.PutObjectInput{Bucket: &uri.Bucket, Key: &uri.Key}
	if sha256 != "" {
		sum, err := hex.DecodeString(sha256)
		if err != nil || len(sum) != 32 {
			return "", nil, fault.New(fault.Invalid, "%.100q, given for %s, is not a SHA-256; write it as 64 hex digits", sha256, uri)
		}
		in.ChecksumSHA256 = encodeSum(sum)
	}
	request, err := s.presigner(life).PresignPutObject(ctx, in)
	if err != nil {
		return "", nil, explain(uri, err)
	}
	headers := map[string]string{}
	for name := range request.SignedHeader {
		if name != "Host" {
			headers[strings.ToLower(name)] = request.SignedHeader.Get(name)
		}
	}
	return request.URL, headers, nil
}

// BeginUpload implements blob.Signer.
func (s *Store) BeginUpload(ctx context.Context, uri blob.URI) (string, error) {
	if err := writable(uri); err != nil {
		return "", err
	}
	out, err := s.client.CreateMultipartUpload(ctx, &awss3.CreateMultipartUploadInput{Bucket: &uri.Bucket, Key: &uri.Key})
	if err != nil {
		return "", explain(uri, err)
	}
	return *out.UploadId, nil
}

// SignPart implements blob.Signer.
func (s *Store) SignPart(ctx context.Context, uri blob.URI, upload string, number int, life time.Duration) (string, error) {
	if err := cmp.Or(writable(uri), checkPart(uri, upload, number)); err != nil {
		return "", err
	}
	request, err := s.presigner(life).PresignUploadPart(ctx, &awss3.UploadPartInput{Bucket: &uri.Bucket, Key: &uri.Key, UploadId: &upload, PartNumber: new(int32(number))})
	if err != nil {
		return "", explain(uri, err)
	}
	return request.URL, nil
}

func checkPart(uri blob.URI, upload string, number int) error {
	if upload == "" || number < 1 || number > maxParts {
		return fault.New(fault.Invalid, "a part of %s needs its upload's id and a number from 1 to %d, not %d", uri, maxParts, number)
	}
	return nil
}

// CompleteUpload implements blob.Signer. The parts may come in any order.
func (s *Store) CompleteUpload(ctx context.Context, uri blob.URI, upload string, parts []blob.Part) error {
	if err := writable(uri); err != nil {
		return err
	}
	var completed []types.CompletedPart
	for _, part := range parts {
		if err := checkPart(uri, upload, part.Number); err != nil {
			return err
		}
		completed = append(completed, types.CompletedPart{PartNumber: new(int32(part.Number)), ETag: quote(unquote(&part.ETag))})
	}
	slices.SortFunc(completed, func(a, b types.CompletedPart) int { return cmp.Compare(*a.PartNumber, *b.PartNumber) })
	_, err := s.client.CompleteMultipartUpload(ctx, &awss3.CompleteMultipartUploadInput{
		Bucket: &uri.Bucket, Key: &uri.Key, UploadId: &upload, MultipartUpload: &types.CompletedMultipartUpload{Parts: completed},
	})
	switch {
	case code(err) == "NoSuchUpload":
		return fault.New(fault.NotFound, "that upload to %s has ended, or never began; begin another", uri)
	case status(err) == http.StatusBadRequest:
		return fault.New(fault.Invalid, "the upload to %s was refused (%s); list each part once with its ETag, all but the last of 5 MiB or more", uri, code(err))
	}
	return explain(uri, err)
}

// AbortUpload implements blob.Signer. An upload that has ended is no error.
func (s *Store) AbortUpload(ctx context.Context, uri blob.URI, upload string) error {
	// Without an id, the request would look like one to delete the object.
	if err := cmp.Or(writable(uri), checkPart(uri, upload, 1)); err != nil {
		return err
	}
	_, err := s.client.AbortMultipartUpload(ctx, &awss3.AbortMultipartUploadInput{Bucket: &uri.Bucket, Key: &uri.Key, UploadId: &upload})
	if code(err) == "NoSuchUpload" {
		return nil
	}
	return explain(uri, err)
}
