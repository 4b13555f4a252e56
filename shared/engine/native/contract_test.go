package native_test

import (
	"testing"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/s3"
	"github.com/muniment-archive/muniment/shared/blob/s3gateway/s3test"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/engine/enginetest"
	"github.com/muniment-archive/muniment/shared/engine/native"
)

func subject(blobs blob.Store, base, staging blob.URI) enginetest.Subject {
	root := base.Join("ocfl")
	return enginetest.Subject{
		Engine: func() engine.Engine { return native.New(blobs, root, staging) },
		Blobs:  blobs, Root: root, Origins: base.Join("origins"),
	}
}

func TestContractOnFolders(t *testing.T) {
	t.Parallel()
	enginetest.Run(t, func(t *testing.T) enginetest.Subject {
		blobs, base := enginetest.Folders(t)
		return subject(blobs, base, base.Join("staging"))
	})
}

func TestContractInPlaceOnS3(t *testing.T) {
	t.Parallel()
	enginetest.Run(t, func(t *testing.T) enginetest.Subject {
		return subject(s3.New(s3test.Start(t, "archive").Config, s3.Options{}), blob.S3("archive", ""), blob.URI{})
	})
}
