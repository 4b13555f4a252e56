// Package containers creates and deletes containers for the functions that may not hold the engine.
package containers

import (
	"context"

	"github.com/muniment-archive/muniment/shared/engine/remote"
	"github.com/muniment-archive/muniment/shared/host"
)

// Serve carries out one request.
func Serve(ctx context.Context, h *host.Host, request remote.Request) (remote.Reply, error) {
	return remote.Serve(ctx, h.Engine, request)
}
