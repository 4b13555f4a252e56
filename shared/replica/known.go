package replica

import (
	"context"
	"errors"
	"slices"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
)

const knownPartition = "replicas-known"

// remember notes that a replica has been used, since the setting itself is not kept.
func remember(ctx context.Context, h *host.Host, root blob.URI) error {
	key := table.Key{Table: table.Audit, Partition: knownPartition, Sort: ocfl.Digest([]byte(root.String()))}
	if _, err := h.Table.Get(ctx, key); !errors.Is(err, table.ErrNotFound) {
		return err
	}
	return h.Table.Write(ctx, table.Put(key, root, table.Always))
}

// Away returns the replicas that have been used, but are not in the settings now. It reads table.Audit.
func Away(ctx context.Context, h *host.Host) ([]blob.URI, error) {
	known, err := table.Values[blob.URI](ctx, h.Table, table.Query{Table: table.Audit, Partition: knownPartition})
	return slices.DeleteFunc(known, func(root blob.URI) bool { return slices.Contains(h.Replicas, root) }), err
}
