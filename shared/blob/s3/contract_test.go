package s3_test

import (
	"testing"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/blobtest"
	"github.com/muniment-archive/muniment/shared/blob/s3"
	"github.com/muniment-archive/muniment/shared/blob/s3gateway/s3test"
)

// small brings every threshold within a test's reach.
var small = s3.Options{PartSize: 5 << 20, CopyLimit: 6 << 20, CopyPartSize: 5 << 20, PageSize: 2}

func TestContract(t *testing.T) {
	server := s3test.Start(t, "one", "two")
	blobtest.Run(t, blobtest.Subject{Store: s3.New(server.Config, small), Root: blob.S3("one", ""), Source: blob.S3("two", "in"), Pauses: true})
}
