package s3gateway

import (
	"cmp"
	"context"
	"crypto/md5"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/versity/versitygw/backend"
	"github.com/versity/versitygw/s3err"
	"github.com/versity/versitygw/s3response"

	"github.com/muniment-archive/muniment/shared/blob/folder"
	"github.com/muniment-archive/muniment/shared/record"
)

// An unfinished upload is a folder that holds its description, and its parts as NUMBER.MD5 or
// NUMBER.MD5.SHA256. Parts are not synced: each is checked against its MD5 as they are joined.
const (
	description = "upload.json"
	uploadLife  = 7 * 24 * time.Hour
)

var (
	uploadID = regexp.MustCompile(`^[A-Z2-7]{26}$`)
	partName = regexp.MustCompile(`^(\d{5})\.([0-9a-f]{32})(?:\.([0-9a-f]{64}))?$`)
)

type upload struct {
	Bucket string      `json:"bucket"`
	Key    string      `json:"key"`
	Note   folder.Note `json:"note"`
	// SHA256 says that the client wants each part's.
	SHA256 bool `json:"sha256,omitempty"`

	dir string
}

type part struct {
	s3response.Part
	path string
}

// prepareUploads drops the uploads that have not moved for a week.
func (b *buckets) prepareUploads() error {
	if err := os.MkdirAll(b.Uploads, 0o700); err != nil {
		return err
	}
	entries, err := os.ReadDir(b.Uploads)
	for _, entry := range entries {
		if info, gone := entry.Info(); gone == nil && uploadID.MatchString(entry.Name()) && time.Since(info.ModTime()) > uploadLife {
			err = errors.Join(err, os.RemoveAll(filepath.Join(b.Uploads, entry.Name())))
		}
	}
	return err
}

func (b *buckets) CreateMultipartUpload(_ context.Context, in s3response.CreateMultipartUploadInput) (out s3response.InitiateMultipartUploadResult, err error) {
	if _, marker, err := b.locate(*in.Bucket, *in.Key); err != nil || marker {
		return out, cmp.Or[error](err, s3err.GetAPIError(s3err.ErrDirectoryObjectContainsData))
	}
	out = s3response.InitiateMultipartUploadResult{Bucket: *in.Bucket, Key: *in.Key, UploadId: rand.Text()[:26]}
	data, err := record.Marshal(upload{
		Bucket: out.Bucket, Key: out.Key, Note: folder.Note{ContentType: aws.ToString(in.ContentType), Metadata: in.Metadata},
		SHA256: in.ChecksumAlgorithm == types.ChecksumAlgorithmSha256,
	})
	if dir := filepath.Join(b.Uploads, out.UploadId); err == nil {
		err = cmp.Or(b.prepareUploads(), os.Mkdir(dir, 0o700), os.WriteFile(filepath.Join(dir, description), data, 0o600))
	}
	return out, b.explain(err)
}

func (b *buckets) upload(bucket, key, id string) (u upload, err error) {
	if uploadID.MatchString(id) {
		data, err := os.ReadFile(filepath.Join(b.Uploads, id, description))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return u, b.explain(err)
		}
		if u, err = record.Unmarshal[upload](data); err == nil && u.Bucket == bucket && u.Key == key {
			u.dir = filepath.Join(b.Uploads, id)
			return u, nil
		}
	}
	return upload{}, s3err.GetAPIError(s3err.ErrNoSuchUpload)
}

func (u upload) add(number int32, body io.Reader) (p s3response.Part, err error) {
	file, err := os.CreateTemp(u.dir, "partial-")
	if err != nil {
		return p, err
	}
	etag, digest := md5.New(), sha256.New()
	to := io.MultiWriter(file, etag)
	if u.SHA256 {
		to = io.MultiWriter(to, digest)
	}
	_, err = io.CopyBuffer(to, body, make([]byte, 128<<10))
	name := fmt.Sprintf("%05d.%x", number, etag.Sum(nil))
	if p.ETag = *quote(hex.EncodeToString(etag.Sum(nil))); u.SHA256 {
		name, p.ChecksumSHA256 = fmt.Sprintf("%s.%x", name, digest.Sum(nil)), new(base64.StdEncoding.EncodeToString(digest.Sum(nil)))
	}
	if err = errors.Join(err, file.Close()); err == nil {
		err = os.Rename(file.Name(), filepath.Join(u.dir, name))
	}
	if err != nil {
		_ = os.Remove(file.Name()) // or else it goes with the upload
	}
	return p, err
}

// parts returns them in order, the latest of each number first.
func (u upload) parts() (parts []part, err error) {
	entries, err := os.ReadDir(u.dir)
	for _, entry := range entries {
		fields := partName.FindStringSubmatch(entry.Name())
		if fields == nil {
			continue
		}
		info, err := entry.Info()
		if err != nil {
			return nil, err
		}
		p := part{path: filepath.Join(u.dir, entry.Name()), Part: s3response.Part{ETag: *quote(fields[2]), Size: info.Size(), LastModified: info.ModTime()}}
		p.PartNumber, _ = strconv.Atoi(fields[1])
		p.ChecksumSHA256, _ = checksum(fields[3])
		parts = append(parts, p)
	}
	slices.SortFunc(parts, func(a, b part) int { return cmp.Or(a.PartNumber-b.PartNumber, b.LastModified.Compare(a.LastModified)) })
	return parts, err
}

func (b *buckets) UploadPart(ctx context.Context, in *s3.UploadPartInput) (*s3.UploadPartOutput, error) {
	body, drain, err := incoming(ctx, in.Body, aws.ToInt64(in.ContentLength))
	defer drain()
	if err != nil {
		return nil, err
	}
	u, err := b.upload(*in.Bucket, *in.Key, *in.UploadId)
	if err != nil {
		return nil, err
	}
	p, err := u.add(*in.PartNumber, body)
	return &s3.UploadPartOutput{
		ETag: &p.ETag, ChecksumSHA256: p.ChecksumSHA256, ChecksumCRC32: in.ChecksumCRC32, ChecksumCRC32C: in.ChecksumCRC32C, ChecksumCRC64NVME: in.ChecksumCRC64NVME,
	}, b.explain(err)
}

func (b *buckets) UploadPartCopy(ctx context.Context, in *s3.UploadPartCopyInput) (out s3response.CopyPartResult, err error) {
	u, err := b.upload(*in.Bucket, *in.Key, *in.UploadId)
	if err != nil {
		return out, err
	}
	source, err := b.openSource(ctx, *in.CopySource, backend.PreConditions{
		IfMatch: in.CopySourceIfMatch, IfNoneMatch: in.CopySourceIfNoneMatch, IfModSince: in.CopySourceIfModifiedSince, IfUnmodeSince: in.CopySourceIfUnmodifiedSince,
	})
	if err != nil {
		return out, err
	}
	offset, length, err := backend.ParseCopySourceRange(source.info.Size, aws.ToString(in.CopySourceRange))
	body := source.section(offset, length)
	defer body.Close()
	if err != nil {
		return out, err
	}
	p, err := u.add(*in.PartNumber, &exact{body, length})
	return s3response.CopyPartResult{ETag: &p.ETag, ChecksumSHA256: p.ChecksumSHA256, LastModified: time.Now().UTC()}, b.explain(err)
}

func (b *buckets) ListParts(_ context.Context, in *s3.ListPartsInput) (out s3response.ListPartsResult, err error) {
	u, err := b.upload(*in.Bucket, *in.Key, *in.UploadId)
	if err != nil {
		return out, err
	}
	out = s3response.ListPartsResult{Bucket: u.Bucket, Key: u.Key, UploadID: *in.UploadId, MaxParts: int(aws.ToInt32(in.MaxParts)), StorageClass: types.StorageClassStandard}
	out.PartNumberMarker, _ = strconv.Atoi(aws.ToString(in.PartNumberMarker)) // none means from the first
	parts, err := u.parts()
	for _, p := range parts {
		if p.PartNumber > max(out.PartNumberMarker, out.NextPartNumberMarker) {
			if out.IsTruncated = len(out.Parts) == out.MaxParts; out.IsTruncated {
				break
			}
			out.Parts, out.NextPartNumberMarker = append(out.Parts, p.Part), p.PartNumber
		}
	}
	return out, b.explain(err)
}

// ListMultipartUploads gives them all in one page.
func (b *buckets) ListMultipartUploads(_ context.Context, in *s3.ListMultipartUploadsInput) (s3response.ListMultipartUploadsResult, error) {
	out := s3response.ListMultipartUploadsResult{Bucket: *in.Bucket, Prefix: aws.ToString(in.Prefix), MaxUploads: int(aws.ToInt32(in.MaxUploads))}
	entries, err := os.ReadDir(b.Uploads)
	for _, entry := range entries {
		path := filepath.Join(b.Uploads, entry.Name(), description)
		data, _ := os.ReadFile(path) // an upload may end meanwhile
		u, reading := record.Unmarshal[upload](data)
		if info, gone := os.Stat(path); reading == nil && gone == nil && u.Bucket == out.Bucket && strings.HasPrefix(u.Key, out.Prefix) {
			out.Uploads = append(out.Uploads, s3response.Upload{Key: u.Key, UploadID: entry.Name(), Initiated: info.ModTime(), StorageClass: types.StorageClassStandard})
		}
	}
	return out, b.explain(err)
}

func (b *buckets) AbortMultipartUpload(_ context.Context, in *s3.AbortMultipartUploadInput) error {
	defer b.lock(*in.UploadId)()
	u, err := b.upload(*in.Bucket, *in.Key, *in.UploadId)
	if err != nil {
		return err
	}
	return b.explain(u.remove())
}

// remove ends the upload first, so that no new part begins.
func (u upload) remove() error {
	if err := os.Remove(filepath.Join(u.dir, description)); err != nil {
		return err
	}
	_ = os.RemoveAll(u.dir) // what a part in flight leaves goes after a week
	return nil
}
