package s3

import (
	"context"
	"crypto/sha256"
	"encoding"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"hash"

	"github.com/aws/aws-sdk-go-v2/aws"
	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"golang.org/x/sync/errgroup"

	"github.com/muniment-archive/muniment/shared/blob"
)

// progress is the token of a paused Copy.
type progress struct {
	Source   string `json:"source"` // its ETag
	Upload   string `json:"upload"`
	PartSize int64  `json:"partSize"`
	Parts    int32  `json:"parts"`
	Hash     []byte `json:"hash"`
	// Unproven says that the server gave no checksum for some part, so the finished copy must be read.
	Unproven bool `json:"unproven,omitempty"`
	// Reading is the token of that read.
	Reading string `json:"reading,omitempty"`
}

// paused returns the progress to go on from, or none if the source has changed since.
func (c *copying) paused(ctx context.Context) (p progress) {
	if json.Unmarshal([]byte(c.options.Resume), &p) != nil || p.Upload == "" || p.PartSize <= 0 {
		return progress{}
	}
	if p.Source != c.src.ETag {
		c.store.abandon(ctx, c.dst, p.Upload)
		return progress{}
	}
	return p
}

// inParts has S3 copy each part while the same part is read and hashed here. The hash of all
// the parts proves the source, and S3's checksum of each proves the copy, before it appears.
func (c *copying) inParts(ctx context.Context, p progress) (resume string, err error) {
	if p.Reading != "" {
		return c.readBack(ctx, p)
	}
	whole, fresh := sha256.New(), p.Upload == ""
	if fresh {
		p = progress{Source: c.src.ETag, PartSize: max(c.store.options.CopyPartSize, (c.src.Size+maxParts-1)/maxParts)}
		if p.Upload, err = c.store.begin(ctx, c.dst, c.options.ContentType, nil); err != nil {
			return "", err
		}
	} else if err := whole.(encoding.BinaryUnmarshaler).UnmarshalBinary(p.Hash); err != nil {
		return "", fmt.Errorf("resuming the copy to %s: %w", c.dst, err)
	}
	defer func() {
		// After a passing failure, the caller's token is still good.
		if _, wrong := errors.AsType[*blob.MismatchError](err); err != nil && (fresh || wrong || errors.Is(err, errStale)) {
			c.store.abandon(ctx, c.dst, p.Upload)
		}
	}()
	for count := int32((c.src.Size + p.PartSize - 1) / p.PartSize); p.Parts < count; {
		if err := c.nextPart(ctx, &p, whole); err != nil {
			return "", err
		}
		if p.Parts < count && c.options.Due() {
			if p.Hash, err = whole.(encoding.BinaryMarshaler).MarshalBinary(); err != nil {
				return "", fmt.Errorf("pausing the copy to %s: %w", c.dst, err)
			}
			return p.token()
		}
	}
	if got := hex.EncodeToString(whole.Sum(nil)); got != c.want.SHA256 {
		return "", c.mismatch(got)
	}
	if err := c.complete(ctx, p); err != nil || !p.Unproven {
		return "", err
	}
	return c.readBack(ctx, p)
}

func (p progress) token() (string, error) {
	token, err := json.Marshal(p)
	return string(token), err
}

func (c *copying) nextPart(ctx context.Context, p *progress, whole hash.Hash) error {
	offset := int64(p.Parts) * p.PartSize
	part := blob.Range{Offset: offset, Length: min(p.PartSize, c.src.Size-offset)}
	read, written := sha256.New(), ""
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return c.hash(ctx, part, whole, read) })
	group.Go(func() error {
		out, err := c.store.client.UploadPartCopy(ctx, &awss3.UploadPartCopyInput{
			Bucket: &c.dst.Bucket, Key: &c.dst.Key, UploadId: &p.Upload, PartNumber: new(p.Parts + 1),
			CopySource: c.source(), CopySourceIfMatch: quote(c.src.ETag), CopySourceRange: new(fmt.Sprintf("bytes=%d-%d", offset, offset+part.Length-1)),
		})
		if err == nil && out.CopyPartResult != nil {
			written = digest(out.CopyPartResult.ChecksumSHA256, types.ChecksumTypeFullObject, nil)
		}
		return c.explain(err)
	})
	if err := group.Wait(); err != nil {
		return err
	}
	// Some servers repeat the source's own checksum for every part, which proves nothing.
	if written == c.src.SHA256 {
		written = ""
	}
	if written != "" && written != hex.EncodeToString(read.Sum(nil)) {
		return fmt.Errorf("part %d of %s does not match its copy at %s; copy it again", p.Parts+1, c.src.URI, c.dst)
	}
	p.Parts, p.Unproven = p.Parts+1, p.Unproven || written == ""
	return nil
}

// complete asks S3 for the parts, which a token has no room for.
func (c *copying) complete(ctx context.Context, p progress) error {
	var parts []types.CompletedPart
	var size int64
	pages := awss3.NewListPartsPaginator(c.store.client, &awss3.ListPartsInput{Bucket: &c.dst.Bucket, Key: &c.dst.Key, UploadId: &p.Upload, MaxParts: &c.store.options.PageSize})
	for pages.HasMorePages() {
		page, err := pages.NextPage(ctx)
		if err != nil {
			return c.explain(err)
		}
		for _, part := range page.Parts {
			parts = append(parts, types.CompletedPart{PartNumber: part.PartNumber, ETag: part.ETag, ChecksumSHA256: part.ChecksumSHA256})
			size += aws.ToInt64(part.Size)
		}
	}
	if len(parts) != int(p.Parts) || size != c.want.Size {
		return fmt.Errorf("S3 has %d of the %d parts of %s: %w", len(parts), p.Parts, c.dst, errStale)
	}
	_, err := c.store.client.CompleteMultipartUpload(ctx, &awss3.CompleteMultipartUploadInput{
		Bucket: &c.dst.Bucket, Key: &c.dst.Key, UploadId: &p.Upload, MultipartUpload: &types.CompletedMultipartUpload{Parts: parts},
	})
	return c.explain(err)
}

func (c *copying) readBack(ctx context.Context, p progress) (string, error) {
	got, reading, err := blob.Hash(ctx, c.store, c.dst, blob.Pause{Until: c.options.Until, Resume: p.Reading})
	if err != nil {
		return "", err
	}
	if p.Reading = reading; reading != "" {
		return p.token()
	}
	return "", c.judge(ctx, got.SHA256)
}
