package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/aws/aws-sdk-go-v2/config"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/s3"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/engine/fedora"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host/local"
)

// fedoraNote is the file that marks a data directory whose storage root Fedora writes.
const fedoraNote = "fedora-root.txt"

// addBackends gives a host the Fedora and the remote S3 that its settings name, if any.
func (o *Options) addBackends(ctx context.Context, h *local.Options) error {
	if o.FedoraURL != "" {
		h.Engine = func(blobs blob.Store, root blob.URI) (engine.Engine, error) {
			return fedora.New(fedora.Options{URL: o.FedoraURL, User: o.FedoraUser, Password: o.FedoraPassword, Blobs: blobs, Root: root})
		}
	}
	places := slices.Concat(h.Settings.Allow, h.Settings.Replicas, []blob.URI{h.Settings.Root})
	if !slices.ContainsFunc(places, func(uri blob.URI) bool { return uri.Scheme == blob.SchemeS3 && uri.Bucket != local.Bucket }) {
		return nil
	}
	aws, err := config.LoadDefaultConfig(ctx)
	if err != nil {
		return fmt.Errorf("reading the AWS configuration, which an s3:// location needs: %w", err)
	}
	aws.Region = cmp.Or(aws.Region, region)
	h.Remote = s3.New(aws, s3.Options{Endpoint: o.Getenv("AWS_ENDPOINT_URL_S3")})
	return nil
}

// checkEngine keeps a data directory to one engine. A command that was given no Fedora, or
// one that was wrongly given it, would write versions that the catalogue's other groups are not beside.
func (o *Options) checkEngine(h *local.Host) error {
	path := filepath.Join(h.Layout.Dir, fedoraNote)
	noted, err := os.ReadFile(path)
	switch {
	case err == nil && o.FedoraURL == "":
		return fault.New(fault.Invalid, "%s is used with Fedora, whose storage root is %s; give --fedora-url and --fedora-root, or start `muniment serve` with them first",
			o.Dir, strings.TrimSpace(string(noted)))
	case !errors.Is(err, fs.ErrNotExist):
		return err
	case o.FedoraURL == "":
		return nil
	}
	if native, err := os.ReadDir(h.Layout.Root()); err != nil {
		return err
	} else if len(native) > 0 && (h.Root.Scheme != blob.SchemeFile || !local.Within(h.Layout.Root(), h.Root.Path())) {
		return fault.New(fault.Invalid, "%s holds a storage root that the native engine wrote; use another data directory with Fedora", o.Dir)
	}
	return os.WriteFile(path, []byte(h.Root.String()+"\n"), 0o666)
}
