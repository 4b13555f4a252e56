package ocfl

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/muniment-archive/muniment/shared/blob"
)

// rootFiles describe a storage root. The declaration is last: it says that the rest are there.
var rootFiles = []struct{ path, content string }{
	{"ocfl_layout.json", `{
  "extension": "` + Layout + `",
  "description": "An object is at h[0:3]/h[3:6]/h[6:9]/h, where h is the SHA-256 of its id in lower-case hex."
}
`},
	{"extensions/" + Layout + "/config.json", `{
  "extensionName": "` + Layout + `",
  "digestAlgorithm": "sha256",
  "tupleSize": 3,
  "numberOfTuples": 3,
  "shortObjectRoot": false
}
`},
	{RootDeclaration, "ocfl_1.1\n"},
}

// InitRoot makes a folder into a storage root, unless it is one.
func InitRoot(ctx context.Context, blobs blob.Store, root blob.URI) error {
	for _, declaration := range []string{RootDeclaration, "0=ocfl_1.0"} {
		if _, err := blobs.Stat(ctx, root.Join(declaration)); !errors.Is(err, blob.ErrNotFound) {
			return err
		}
	}
	for _, file := range rootFiles {
		if _, err := blobs.Put(ctx, root.Join(file.path), strings.NewReader(file.content), blob.PutOptions{}); err != nil {
			return fmt.Errorf("making the storage root: %w", err)
		}
	}
	return nil
}
