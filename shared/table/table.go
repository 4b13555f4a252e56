// Package table is the port to small, ordered records. Every read is strongly
// consistent, and there are no secondary indexes and no scans: an index is more
// items, written in the same transaction.
package table

import (
	"context"
	"errors"
	"iter"
	"time"
)

// Name is one of the tables. Each is a DynamoDB table, and the unit of a grant.
type Name string

// The tables.
const (
	Catalogue Name = "catalogue" // containers, groups and versions; can be rebuilt from OCFL
	Activity  Name = "activity"  // the activity streams, and agents
	Jobs      Name = "jobs"      // imports, exports, and every workflow that is open
	Deposits  Name = "deposits"
	Access    Name = "access"   // clients, keys, revocations and sessions
	Audit     Name = "audit"    // fixity, replicas and removals
	Packages  Name = "packages" // the Archivematica Storage Service's records
	Derived   Name = "derived"  // what followers of the stream make: search and IIIF
)

// Names lists the tables.
func Names() []Name {
	return []Name{Catalogue, Activity, Jobs, Deposits, Access, Audit, Packages, Derived}
}

// DynamoDB's limits, which every Store enforces.
const (
	MaxPartition        = 2048
	MaxSort             = 1024
	MaxItem             = 400 << 10 // keys and value together
	MaxTransactionOps   = 100
	MaxTransactionBytes = 4 << 20
)

// Errors that every Store returns.
var (
	ErrNotFound = errors.New("no such record")
	// ErrConflict means that a condition failed, and nothing was written.
	ErrConflict = errors.New("the record was changed by another writer")
	// ErrLimit means an empty or oversized key, item or transaction, or two ops on one key.
	ErrLimit = errors.New("the write is outside the table's limits")
)

// Key names an item. Neither part may be empty, and both are UTF-8.
type Key struct {
	Table     Name
	Partition string
	Sort      string
}

// Revision identifies one write of an item. As a condition it is the revision
// that the item must have, or Always or Absent.
type Revision string

// The conditions that are not a revision.
const (
	Always Revision = "*"
	Absent Revision = ""
)

// Item is a stored value.
type Item struct {
	Key
	Value    []byte
	Revision Revision
}

// Query selects items of one partition, in the byte order of their sort keys.
type Query struct {
	Table     Name
	Partition string
	// Prefix, and the inclusive bounds From and To, each apply if set.
	Prefix, From, To string
	Descending       bool
	// Limit 0 means all.
	Limit int
}

// Action is what an Op does.
type Action int

// The actions.
const (
	ActionPut Action = iota + 1
	ActionDelete
	ActionCheck
)

// Op is one part of a write. Make it with Put, Delete or Check.
type Op struct {
	Action Action
	// Item holds the key, and for a put the new value and revision.
	Item
	If Revision
	// Expires, if set, lets the store drop the item at any time after it. Readers must
	// not rely on that having happened.
	Expires time.Time
	// Err is why the op could not be made. Write returns it and writes nothing.
	Err error
}

// Store keeps items. It is safe for concurrent use.
type Store interface {
	// Get returns an item, or ErrNotFound.
	Get(ctx context.Context, key Key) (Item, error)

	// Query yields matching items a page at a time; the caller may write meanwhile.
	Query(ctx context.Context, query Query) iter.Seq2[Item, error]

	// Write durably applies all the ops or none. Deleting an absent item is no error
	// unless the condition says so. If the store itself repeats a write whose reply
	// was lost, it does not report its own success as ErrConflict.
	Write(ctx context.Context, ops ...Op) error
}
