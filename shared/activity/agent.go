package activity

import (
	"context"
	"errors"

	"github.com/muniment-archive/muniment/shared/table"
)

const agentsPartition = "agents"

// NoteAgent records that an agent has changed something.
func NoteAgent(ctx context.Context, store table.Store, agent string) error {
	key := table.Key{Table: table.Activity, Partition: agentsPartition, Sort: agent}
	if _, err := store.Get(ctx, key); !errors.Is(err, table.ErrNotFound) {
		return err
	}
	return store.Write(ctx, table.Put(key, agent, table.Always))
}

// Agents returns the names of all the agents noted, in order.
func Agents(ctx context.Context, store table.Store) ([]string, error) {
	return table.Values[string](ctx, store, table.Query{Table: table.Activity, Partition: agentsPartition})
}
