package catalogue

import (
	"context"
	"iter"
	"time"

	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
)

// ContainerChange says that a container was about to be made, deleted or purged. Such changes
// are in no activity stream, so those who follow the storage root read this list too. An entry is
// written as the node is locked: the node says what came of it.
type ContainerChange struct {
	// Index is the entry's place in the list, from 0.
	Index int       `json:"index"`
	Path  string    `json:"path"`
	Time  time.Time `json:"time"`
}

const changesPartition = "container-changes"

var changeCountKey = table.Key{Table: table.Catalogue, Partition: "counts", Sort: changesPartition}

// noteChange returns the ops that add to the list. Write them in a table.Transact.
func (c *Catalogue) noteChange(ctx context.Context, path string) ([]table.Op, error) {
	count, err := table.Load[struct{ Count int }](ctx, c.host.Table, changeCountKey)
	change := ContainerChange{Index: count.Value.Count, Path: path, Time: host.Now()}
	count.Value.Count++
	key := table.Key{Table: table.Catalogue, Partition: changesPartition, Sort: table.Number(change.Index)}
	return []table.Op{count.Put(), table.Put(key, change, table.Always)}, err
}

// ContainerChanges yields the changes from an index on.
func (c *Catalogue) ContainerChanges(ctx context.Context, from int) iter.Seq2[table.Row[ContainerChange], error] {
	return table.Rows[ContainerChange](ctx, c.host.Table, table.Query{Table: table.Catalogue, Partition: changesPartition, From: table.Number(from)})
}

// Descendants yields every node below a path, tombstones included, each before its children.
// It goes on after the node at the path after, or from the start if that is the path itself.
func (c *Catalogue) Descendants(ctx context.Context, path, after string) iter.Seq2[Node, error] {
	return func(yield func(Node, error) bool) {
		for at, from := after, ""; c.descend(ctx, at, from, yield) && at != path && at != ""; {
			at, from = names.Split(at)
		}
	}
}

// descend yields the children whose names come after one, and all below them.
func (c *Catalogue) descend(ctx context.Context, path, after string, yield func(Node, error) bool) bool {
	for row, err := range table.Rows[Node](ctx, c.host.Table, table.Query{Table: table.Catalogue, Partition: childrenPartition(path), From: after}) {
		if err != nil {
			yield(Node{}, err)
			return false
		}
		if row.Key.Sort == after || !row.Value.Exists() {
			continue
		}
		if !yield(row.Value, nil) || row.Value.Kind != ocfl.KindGroup && !c.descend(ctx, row.Value.Path, "", yield) {
			return false
		}
	}
	return true
}
