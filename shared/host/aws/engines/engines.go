// Package engines opens the engine that a deployment chose. Only the storage functions import
// it, so only they link the Fedora client.
package engines

import (
	"context"
	"encoding/json"
	"fmt"
	"os"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/engine/fedora"
	"github.com/muniment-archive/muniment/shared/engine/native"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/host/aws"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
)

// Open is the argument for aws.WithEngine.
func Open(ctx context.Context, r *aws.Runtime) (engine.Engine, error) {
	switch name := os.Getenv(wiring.Engine); name {
	case wiring.EngineNative:
		return native.New(r.Blobs, r.Root, blob.URI{}), nil
	case wiring.EngineFedora:
		return openFedora(ctx, r)
	default:
		return nil, fmt.Errorf("%s must be %s or %s, not %q", wiring.Engine, wiring.EngineNative, wiring.EngineFedora, name)
	}
}

func openFedora(ctx context.Context, r *aws.Runtime) (engine.Engine, error) {
	var settings struct {
		URL    string `env:"MUNIMENT_FEDORA_URL"`
		Secret string `env:"MUNIMENT_FEDORA_SECRET"`
		Jobs   int    `env:"MUNIMENT_FEDORA_JOBS"`
	}
	if err := host.ReadEnvironment(&settings, os.Getenv); err != nil {
		return nil, err
	}
	secret, err := r.ReadSecret(ctx, settings.Secret)
	if err != nil {
		return nil, err
	}
	var login struct{ Username, Password string }
	// The decoder's error is left out, since it can quote the secret.
	if json.Unmarshal([]byte(secret), &login) != nil || login.Username == "" || login.Password == "" {
		return nil, fmt.Errorf("the secret %s must hold JSON with a username and a password", settings.Secret)
	}
	return fedora.New(fedora.Options{
		URL: settings.URL, User: login.Username, Password: login.Password, Jobs: settings.Jobs, Blobs: r.Blobs, Root: r.Root,
	})
}
