package catalogue

import (
	"context"

	"github.com/muniment-archive/muniment/shared/table"
)

// ContainerChangeCount returns the length of the list that ContainerChanges yields.
func (c *Catalogue) ContainerChangeCount(ctx context.Context) (int, error) {
	count, err := table.Load[struct{ Count int }](ctx, c.host.Table, changeCountKey)
	return count.Value.Count, err
}
