package ocfl

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/muniment-archive/muniment/docs"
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

// RecoveryName is the page in a storage root that says how to read it with no Muniment.
const RecoveryName = "RECOVERY.md"

// InitRoot makes a folder into a storage root, unless it is one, and gives it the recovery page.
func InitRoot(ctx context.Context, blobs blob.Store, root blob.URI) error {
	declared, err := hasAny(ctx, blobs, root, RootDeclaration, "0=ocfl_1.0")
	if err != nil {
		return err
	}
	if !declared {
		for _, file := range rootFiles {
			if _, err := blobs.Put(ctx, root.Join(file.path), strings.NewReader(file.content), blob.PutOptions{}); err != nil {
				return fmt.Errorf("making the storage root: %w", err)
			}
		}
	}
	return WriteRecovery(ctx, blobs, root)
}

// WriteRecovery puts the recovery page in a storage root that lacks it.
func WriteRecovery(ctx context.Context, blobs blob.Store, root blob.URI) error {
	if has, err := hasAny(ctx, blobs, root, RecoveryName); err != nil || has {
		return err
	}
	if _, err := blobs.Put(ctx, root.Join(RecoveryName), strings.NewReader(docs.Recovery), blob.PutOptions{ContentType: "text/markdown"}); err != nil {
		return fmt.Errorf("writing the recovery page: %w", err)
	}
	return nil
}

func hasAny(ctx context.Context, blobs blob.Store, root blob.URI, fileNames ...string) (bool, error) {
	for _, name := range fileNames {
		if _, err := blobs.Stat(ctx, root.Join(name)); !errors.Is(err, blob.ErrNotFound) {
			return err == nil, err
		}
	}
	return false, nil
}
