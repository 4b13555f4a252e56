package catalogue

import (
	"context"
	"slices"

	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/table"
)

// EraseNeeds covers erasing a group's TreeFolder.
var EraseNeeds = need.State(stateFolder, need.Erase)

// SaveVersions records versions of a group. They show once its node's Head covers them.
func (c *Catalogue) SaveVersions(ctx context.Context, path string, versions []Version) error {
	ops := make([]table.Op, len(versions))
	for i, version := range versions {
		ops[i] = table.Put(VersionKey(path, version.Number), version, table.Always)
	}
	return c.writeAll(ctx, ops)
}

// ForgetVersions deletes the records of a group that had so many versions.
func (c *Catalogue) ForgetVersions(ctx context.Context, path string, count int) error {
	ops := make([]table.Op, count)
	for i := range ops {
		ops[i] = table.Delete(VersionKey(path, i+1), table.Always)
	}
	return c.writeAll(ctx, ops)
}

func (c *Catalogue) writeAll(ctx context.Context, ops []table.Op) error {
	for chunk := range slices.Chunk(ops, table.MaxTransactionOps) {
		if err := c.host.Table.Write(ctx, chunk...); err != nil {
			return err
		}
	}
	return nil
}

// IsEmpty reports whether the catalogue knows of nothing at all, not even a tombstone or an unfinished job's path.
func (c *Catalogue) IsEmpty(ctx context.Context) (bool, error) {
	for _, err := range c.childRows(ctx, "") {
		return false, err
	}
	return true, nil
}
