// Package s3test stands in for Amazon S3 on loopback, with any number of buckets.
//
// The buckets are folders, so unlike S3 it keeps no versions, allows 255 bytes in a name,
// and refuses a key that is also the folder of other keys.
package s3test

import (
	"errors"
	"path/filepath"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/folder"
	"github.com/muniment-archive/muniment/shared/blob/s3"
	"github.com/muniment-archive/muniment/shared/blob/s3gateway"
)

// The dummy credentials that a Server takes by default.
const (
	Region          = "us-east-1"
	AccessKeyID     = "test"
	SecretAccessKey = "test-secret"
)

// Server is a running stand-in.
type Server struct {
	// URL is the endpoint, and Config has it and the credentials.
	URL    string
	Config aws.Config
	// Disk reaches the same objects without HTTP.
	Disk *folder.Store

	dir     string
	gateway *s3gateway.Gateway
}

// Open serves options.Buckets from a folder. It supplies the Store and the folder for
// uploads, and the region and the key unless they are set.
func Open(dir string, options s3gateway.Options) (s *Server, err error) {
	s = &Server{dir: dir}
	folders := map[string]string{}
	for _, bucket := range options.Buckets {
		folders[bucket] = s.Path(blob.S3(bucket, ""))
	}
	if s.Disk, err = folder.New(folder.Options{Buckets: folders, Temp: filepath.Join(dir, "tmp")}); err != nil {
		return nil, err
	}
	if options.Region == "" {
		options.Region = Region
	}
	if options.AccessKeyID == "" {
		options.AccessKeyID, options.SecretAccessKey = AccessKeyID, SecretAccessKey
	}
	options.Store, options.Uploads = s.Disk, filepath.Join(dir, "uploads")
	if s.gateway, err = s3gateway.Start(options); err != nil {
		return nil, errors.Join(err, s.Disk.Close())
	}
	s.URL, s.Config = s.gateway.URL(), s3.Static(options.Region, options.AccessKeyID, options.SecretAccessKey)
	s.Config.BaseEndpoint = &s.URL
	return s, nil
}

// Start serves empty buckets until the test ends, with checksums only where Amazon S3 would have them.
func Start(t testing.TB, buckets ...string) *Server {
	t.Helper()
	return StartWith(t, s3gateway.Options{Buckets: buckets, AskedChecksumsOnly: true})
}

// StartWith is Open for a test.
func StartWith(t testing.TB, options s3gateway.Options) *Server {
	t.Helper()
	s, err := Open(t.TempDir(), options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := s.Close(); err != nil {
			t.Error(err)
		}
	})
	return s
}

// Store returns a client of the Server.
func (s *Server) Store() *s3.Store { return s3.New(s.Config, s3.Options{}) }

// Path is where an object or a bucket is on disk.
func (s *Server) Path(uri blob.URI) string {
	return filepath.Join(s.dir, "buckets", uri.Bucket, uri.Key)
}

// Close stops the Server.
func (s *Server) Close() error { return errors.Join(s.gateway.Close(), s.Disk.Close()) }
