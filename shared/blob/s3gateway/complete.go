package s3gateway

import (
	"context"
	"crypto/md5"
	"encoding/hex"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/versity/versitygw/backend"
	"github.com/versity/versitygw/s3err"
	"github.com/versity/versitygw/s3response"
)

const minPart = 5 << 20

func (b *buckets) lock(upload string) (unlock func()) {
	mutex := &b.completing[crc32.ChecksumIEEE([]byte(upload))%uint32(len(b.completing))]
	mutex.Lock()
	return mutex.Unlock
}

// CompleteMultipartUpload joins the parts. That takes a while, so a client may give up and
// ask again: the second request waits for the first, and then finds its object.
func (b *buckets) CompleteMultipartUpload(ctx context.Context, in *s3.CompleteMultipartUploadInput) (out s3response.CompleteMultipartUploadResult, _ string, err error) {
	for _, p := range in.MultipartUpload.Parts {
		if p.ETag == nil || p.PartNumber == nil {
			return out, "", s3err.GetAPIError(s3err.ErrInvalidPart)
		}
	}
	etag, err := backend.ComputeMultipartETagFromPartETags(in.MultipartUpload.Parts)
	if err != nil {
		return out, "", s3err.GetAPIError(s3err.ErrInvalidPart)
	}
	etag = strings.Trim(etag, `"`)
	out = s3response.CompleteMultipartUploadResult{Bucket: in.Bucket, Key: in.Key, ETag: quote(etag)}

	defer b.lock(*in.UploadId)()
	u, err := b.upload(*in.Bucket, *in.Key, *in.UploadId)
	if err != nil {
		if o, opening := b.open(ctx, *in.Bucket, *in.Key); opening == nil && o.Close() == nil && o.etag() == etag {
			err = nil
		}
		return out, "", err
	}
	parts, err := u.choose(in.MultipartUpload.Parts, in.MpuObjectSize)
	if err != nil {
		return out, "", b.explain(err)
	}
	pipe, feed := io.Pipe()
	defer func() { _ = pipe.Close() }()
	go func() { feed.CloseWithError(join(feed, parts)) }()
	var body io.Reader = pipe
	if in.ChecksumType == types.ChecksumTypeFullObject {
		if body, err = checked(ctx, body); err != nil {
			return out, "", err
		}
	}
	u.Note.ETag = etag
	if _, err := b.write(ctx, u.Bucket, u.Key, body, u.Note, false); err != nil {
		return out, "", err
	}
	return out, "", b.explain(u.remove())
}

// choose finds the parts that the client lists.
func (u upload) choose(listed []types.CompletedPart, size *int64) (chosen []part, err error) {
	parts, err := u.parts()
	if err != nil {
		return nil, err
	}
	stored := make(map[string]part, len(parts))
	for _, p := range parts {
		stored[fmt.Sprint(p.PartNumber, " ", p.ETag)] = p
	}
	var total int64
	for i, want := range listed {
		p, found := stored[fmt.Sprint(*want.PartNumber, " ", *quote(strings.Trim(*want.ETag, `"`)))]
		switch {
		case !found, want.ChecksumSHA256 != nil && u.SHA256 && *want.ChecksumSHA256 != aws.ToString(p.ChecksumSHA256):
			return nil, s3err.GetAPIError(s3err.ErrInvalidPart)
		case i > 0 && p.PartNumber <= chosen[i-1].PartNumber:
			return nil, s3err.GetAPIError(s3err.ErrInvalidPartOrder)
		case i < len(listed)-1 && p.Size < minPart:
			return nil, s3err.GetEntityTooSmallErr(p.Size, minPart)
		}
		chosen, total = append(chosen, p), total+p.Size
	}
	if size != nil && *size != total {
		return nil, s3err.GetIncorrectMpObjectSizeErr(total, *size)
	}
	return chosen, nil
}

func join(to io.Writer, parts []part) error {
	buffer := make([]byte, 256<<10)
	for _, p := range parts {
		file, err := os.Open(p.path)
		if err != nil {
			return err
		}
		digest := md5.New()
		_, err = io.CopyBuffer(to, io.TeeReader(file, digest), buffer)
		if _ = file.Close(); err != nil {
			return err
		}
		if *quote(hex.EncodeToString(digest.Sum(nil))) != p.ETag {
			return s3err.GetAPIError(s3err.ErrInvalidPart)
		}
	}
	return nil
}
