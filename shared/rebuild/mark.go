package rebuild

import (
	"context"

	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/table"
)

// Mark returns a value that is "" until the first rebuild, and different after each. A rebuild restores
// containers without listing them as changes, so a follower that sees a new mark walks the catalogue again.
// It needs catalogue.NodeNeeds.
func Mark(ctx context.Context, h *host.Host) (mark string, running bool, err error) {
	s, err := table.Load[state](ctx, h.Table, stateKey)
	return string(s.Revision), s.Value.Job != "", err
}
