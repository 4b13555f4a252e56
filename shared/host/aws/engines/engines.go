// Package engines opens the engine that a deployment chose. Only the storage functions import
// it, so only they link the Fedora client.
package engines

import (
	"context"
	"fmt"
	"os"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/engine/native"
	"github.com/muniment-archive/muniment/shared/host/aws"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
)

// Open is the argument for aws.WithEngine.
func Open(ctx context.Context, r *aws.Runtime) (engine.Engine, error) {
	switch name := os.Getenv(wiring.Engine); name {
	case wiring.EngineNative:
		return native.New(r.Blobs, r.Root, blob.URI{}), nil
	default:
		return nil, fmt.Errorf("%s must be %s, not %q", wiring.Engine, wiring.EngineNative, name)
	}
}
