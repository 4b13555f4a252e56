package fedora_test

import (
	"cmp"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/s3"
	"github.com/muniment-archive/muniment/shared/blob/s3gateway/s3test"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/engine/enginetest"
	"github.com/muniment-archive/muniment/shared/engine/fedora"
	"github.com/muniment-archive/muniment/shared/engine/fedora/fedoratest"
)

// rig is an engine and its stand-in. A test may change the options between calls.
type rig struct {
	*enginetest.Bench
	server  *fedoratest.Server
	options *fedora.Options
	group   string
}

func subject(t *testing.T, options *fedora.Options, origins blob.URI) enginetest.Subject {
	return enginetest.Subject{Blobs: options.Blobs, Root: options.Root, Origins: origins, Engine: func() engine.Engine {
		e, err := fedora.New(*options)
		require.NoError(t, err)
		return e
	}}
}

func standIn(t *testing.T) (*fedoratest.Server, *fedora.Options, enginetest.Subject) {
	blobs, base := enginetest.Folders(t)
	server := fedoratest.Start(t, fedoratest.Options{Blobs: blobs, Root: base.Join("ocfl"), Strict: true})
	options := &fedora.Options{URL: server.URL, User: fedoratest.Admin, Password: fedoratest.Admin, Blobs: blobs, Root: base.Join("ocfl")}
	return server, options, subject(t, options, base.Join("origins"))
}

func newRig(t *testing.T) *rig {
	server, options, subject := standIn(t)
	bench := enginetest.NewBench(t, subject)
	return &rig{Bench: bench, server: server, options: options, group: bench.Top + "/book"}
}

func TestContract(t *testing.T) {
	t.Parallel()
	enginetest.Run(t, func(t *testing.T) enginetest.Subject {
		_, _, subject := standIn(t)
		return subject
	})
}

func TestStorageRootOnS3(t *testing.T) {
	t.Parallel()
	blobs, root := s3.New(s3test.Start(t, "archive").Config, s3.Options{}), blob.S3("archive", "ocfl")
	server := fedoratest.Start(t, fedoratest.Options{Blobs: blobs, Root: root})
	options := &fedora.Options{URL: server.URL, User: fedoratest.Admin, Password: fedoratest.Admin, Blobs: blobs, Root: root}
	b := enginetest.NewBench(t, subject(t, options, blob.S3("archive", "origins")))
	stored := b.Stored()
	b.Import(b.Top+"/a book", three)

	// A new stand-in indexes what is there.
	options.URL = fedoratest.Start(t, fedoratest.Options{Blobs: blobs, Root: root}).URL
	b.Import(b.Top+"/a book", enginetest.Items{"a/what?": text("new"), "b": text("")})
	require.NoError(t, b.Engine().PurgeGroup(t.Context(), b.Top+"/a book"))
	require.Equal(t, stored, b.Stored())
}

// TestRealFedora is what `make test-fedora` runs. It leaves its objects in the server.
func TestRealFedora(t *testing.T) {
	url, root := os.Getenv("MUNIMENT_TEST_FEDORA_URL"), os.Getenv("MUNIMENT_TEST_FEDORA_ROOT")
	if url == "" {
		t.Skip("this test needs a real Fedora; see docs/fedora.md")
	}
	require.DirExists(t, root, "FEDORA_ROOT must be the folder that Fedora keeps its OCFL in")
	enginetest.Run(t, func(t *testing.T) enginetest.Subject {
		blobs, base := enginetest.Folders(t, root)
		return subject(t, &fedora.Options{
			URL: url, Blobs: blobs, Root: blob.File(root),
			User:     cmp.Or(os.Getenv("MUNIMENT_TEST_FEDORA_USER"), fedoratest.Admin),
			Password: cmp.Or(os.Getenv("MUNIMENT_TEST_FEDORA_PASSWORD"), fedoratest.Admin),
		}, base.Join("origins"))
	})
}
