// Package s3 keeps blobs in Amazon S3, or in a service like it. An empty folder is
// an empty object whose key ends in a slash.
package s3

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"unicode/utf8"

	"github.com/aws/aws-sdk-go-v2/aws"
	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/aws/smithy-go"
	smithyhttp "github.com/aws/smithy-go/transport/http"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
)

// S3's limits.
const (
	maxKey   = 1024
	maxParts = 10_000
	maxCopy  = 5_000_000_000
)

// Options adjust a Store. The zero value suits Amazon S3. No part may be under 5 MiB.
type Options struct {
	// Endpoint, if set, replaces the configuration's. Any endpoint but Amazon's own is
	// addressed with the bucket in the path.
	Endpoint string
	// PartSize is the most that Put sends in one request, for its first 1,000 parts. The default is 8 MiB.
	PartSize int64
	// CopyLimit is the largest file that Copy copies in one request. The default is 5 GB.
	CopyLimit int64
	// CopyPartSize is how much of a larger file is copied between chances to pause. The default is 256 MiB.
	CopyPartSize int64
	// PageSize is how many keys a listing asks for at once. The default is 1,000.
	PageSize int32
}

// Store is a blob.Store and a blob.Signer for every bucket that its credentials reach.
type Store struct {
	client  *awss3.Client
	options Options
}

var (
	_ blob.Store  = (*Store)(nil)
	_ blob.Signer = (*Store)(nil)
)

// New returns a Store. It makes no call.
func New(config aws.Config, options Options) *Store {
	options.PartSize = cmp.Or(options.PartSize, 8<<20)
	options.CopyLimit = cmp.Or(options.CopyLimit, maxCopy)
	options.CopyPartSize = cmp.Or(options.CopyPartSize, 256<<20)
	options.PageSize = cmp.Or(options.PageSize, 1000)
	return &Store{options: options, client: awss3.NewFromConfig(config, func(o *awss3.Options) {
		if options.Endpoint != "" {
			o.BaseEndpoint = &options.Endpoint
		}
		o.UsePathStyle = o.BaseEndpoint != nil
		followRegions(o)
		// Writes carry their own SHA-256, and readers judge damaged bytes for themselves.
		o.RequestChecksumCalculation = aws.RequestChecksumCalculationWhenRequired
		o.ResponseChecksumValidation = aws.ResponseChecksumValidationWhenRequired
		o.DisableLogOutputChecksumValidationSkipped = true
	})}
}

// Static returns the configuration for a fixed key. It reads no file or variable, and asks no metadata service.
func Static(region, accessKeyID, secretAccessKey string) aws.Config {
	return aws.Config{Region: region, Credentials: aws.CredentialsProviderFunc(func(context.Context) (aws.Credentials, error) {
		return aws.Credentials{AccessKeyID: accessKeyID, SecretAccessKey: secretAccessKey}, nil
	})}
}

// Flush implements blob.Store. S3 acknowledges only what is durable.
func (s *Store) Flush(_ context.Context, folder blob.URI) error { return served(folder) }

// Move implements blob.Store. S3 cannot rename.
func (s *Store) Move(_ context.Context, _, src blob.URI) error {
	return fmt.Errorf("moving %s: %w", src, errors.ErrUnsupported)
}

func served(uri blob.URI) error {
	if uri.Scheme != blob.SchemeS3 || uri.Bucket == "" {
		return fault.New(fault.Forbidden, "%s: %w, because only s3:// locations can be used here", uri, blob.ErrDenied)
	}
	return nil
}

func readable(uri blob.URI) error {
	if err := served(uri); err != nil {
		return err
	}
	if uri.Key == "" || len(uri.Key) > maxKey {
		return fmt.Errorf("%s: %w", uri, blob.ErrNotFound)
	}
	return nil
}

func writable(uri blob.URI) error {
	switch err := served(uri); {
	case err != nil:
		return err
	case len(uri.Key) > maxKey:
		return fault.New(fault.Invalid, "%s has a key of %d bytes, and S3 allows %d; shorten its path", uri, len(uri.Key), maxKey)
	case !isPath(uri.Key) || !utf8.ValidString(uri.Key):
		return fault.New(fault.Invalid, `%s has an empty name, ".", "..", a NUL or text that is not UTF-8, which no path can hold; rename it`, uri)
	}
	return nil
}

func isPath(key string) bool {
	for name := range strings.SplitSeq(key, "/") {
		if name == "" || name == "." || name == ".." || strings.ContainsRune(name, 0) {
			return false
		}
	}
	return true
}

// prefix is what the keys below a folder start with.
func prefix(folder blob.URI) string {
	if folder.Key == "" {
		return ""
	}
	return folder.Key + "/"
}

func status(err error) int {
	if response, ok := errors.AsType[*smithyhttp.ResponseError](err); ok {
		return response.HTTPStatusCode()
	}
	return 0
}

func code(err error) string {
	if api, ok := errors.AsType[smithy.APIError](err); ok {
		return api.ErrorCode()
	}
	return ""
}

// explain turns S3's error into the port's, and names the URI. A missing bucket is not a
// missing file, so that a wrong name is not taken for an empty archive.
func explain(uri blob.URI, err error) error {
	switch {
	case err == nil:
		return nil
	case code(err) == "NoSuchKey", code(err) == "NotFound":
		return fmt.Errorf("%s: %w", uri, blob.ErrNotFound)
	case code(err) == "NoSuchBucket":
		return fault.New(fault.Unprocessable, "%s is in a bucket that does not exist; check its name", uri)
	case code(err) == "InvalidObjectState":
		return fault.New(fault.Conflict, "%s is in cold storage; restore it first: %w", uri, err)
	case status(err) == http.StatusForbidden:
		return fmt.Errorf("%s: %w (%w)", uri, blob.ErrDenied, err)
	}
	return fmt.Errorf("%s: %w", uri, err)
}

func unquote(etag *string) string { return strings.Trim(aws.ToString(etag), `"`) }

func quote(etag string) *string { return new(`"` + etag + `"`) }

func optional(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}

func encodeSum(sum []byte) *string { return new(base64.StdEncoding.EncodeToString(sum)) }

// digest returns a checksum in hex, or "" unless it is a whole object's. A multipart checksum is
// a digest of digests. S3 marks it by its type or by a count of parts, but not always by both.
func digest(checksum *string, kind types.ChecksumType, etag *string) string {
	sum, err := base64.StdEncoding.DecodeString(aws.ToString(checksum))
	whole := kind == types.ChecksumTypeFullObject || kind == "" && !strings.Contains(unquote(etag), "-")
	if err != nil || len(sum) != 32 || !whole {
		return ""
	}
	return hex.EncodeToString(sum)
}
