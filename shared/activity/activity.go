// Package activity keeps the activity streams, and the list of agents.
//
// An entry is written in the same transaction as the change that it reports, at the next
// index, so a stream has no gap or repeat and a full page never changes.
package activity

import (
	"context"
	"iter"
	"time"

	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/table"
)

// What the package's functions need.
var (
	ReadNeeds  = need.Table(table.Activity, need.Read)
	WriteNeeds = need.Table(table.Activity, need.Write)
)

// PageSize is the number of entries in a full page.
const PageSize = 100

// Stream is one of the streams, named as in its URL.
type Stream string

// The streams.
const (
	// Groups has an entry for each committed version and each removal.
	Groups Stream = "archivalgroups"
	// ImportJobs has an entry for each job that ended, well or badly.
	ImportJobs Stream = "importjobs"
)

// Entry is one activity.
type Entry struct {
	// Index is the entry's place in its stream, from 0.
	Index int `json:"index"`
	// Type is one of model's activity types.
	Type  string `json:"type"`
	Group string `json:"group"`
	// Version is the number of the version that was made, if any, and Job the import job, if any.
	Version int       `json:"version,omitempty"`
	Job     string    `json:"job,omitempty"`
	Start   time.Time `json:"start,omitzero"`
	End     time.Time `json:"end"`
}

// Head is the end of a stream.
type Head struct {
	Count int       `json:"count"`
	Last  time.Time `json:"last"`
}

// HeadKey returns where the stream's head is kept.
func (s Stream) HeadKey() table.Key {
	return table.Key{Table: table.Activity, Partition: string(s), Sort: "head"}
}

// EntryKey returns where an entry is kept. Each page is a partition.
func (s Stream) EntryKey(index int) table.Key {
	return table.Key{Table: table.Activity, Partition: string(s) + "#" + table.Number(index/PageSize), Sort: table.Number(index)}
}

// Append returns the ops that add entries to the stream. Write them in a table.Transact.
// End times are moved on where they must be to rise strictly, since followers stop at the last time that they saw.
func (s Stream) Append(ctx context.Context, store table.Store, entries ...Entry) ([]table.Op, error) {
	head, err := table.Load[Head](ctx, store, s.HeadKey())
	if err != nil {
		return nil, err
	}
	var ops []table.Op
	for _, entry := range entries {
		if entry.Index = head.Value.Count; !entry.End.After(head.Value.Last) {
			entry.End = head.Value.Last.Add(time.Microsecond)
		}
		head.Value = Head{Count: entry.Index + 1, Last: entry.End}
		ops = append(ops, table.Put(s.EntryKey(entry.Index), entry, table.Always))
	}
	return append(ops, head.Put()), nil
}

// Count returns the number of entries.
func (s Stream) Count(ctx context.Context, store table.Store) (int, error) {
	head, err := table.Load[Head](ctx, store, s.HeadKey())
	return head.Value.Count, err
}

// Pages returns the number of pages that so many entries fill. An empty stream has one.
func Pages(count int) int { return max(1, (count+PageSize-1)/PageSize) }

// Between yields the entries with indexes from one up to another, which is left out.
func (s Stream) Between(ctx context.Context, store table.Store, from, to int) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		for index := from; index < to; index += PageSize - index%PageSize {
			first := s.EntryKey(index)
			query := table.Query{Table: first.Table, Partition: first.Partition, From: first.Sort, To: table.Number(to - 1)}
			for row, err := range table.Rows[Entry](ctx, store, query) {
				if !yield(row.Value, err) || err != nil {
					return
				}
			}
		}
	}
}
