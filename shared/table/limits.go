package table

import (
	"fmt"
	"slices"
	"unicode/utf8"
)

// itemOverhead is what DynamoDB counts beside the keys and value: attribute names, the revision and the expiry.
const itemOverhead = 100

// Validate returns ErrLimit for a key that DynamoDB would refuse.
func (k Key) Validate() error {
	if !slices.Contains(Names(), k.Table) {
		return fmt.Errorf("there is no table %q: %w", k.Table, ErrLimit)
	}
	if err := validateKeyPart(k.Table, "partition", k.Partition, MaxPartition); err != nil {
		return err
	}
	return validateKeyPart(k.Table, "sort", k.Sort, MaxSort)
}

func validateKeyPart(table Name, kind, part string, limit int) error {
	if part == "" || len(part) > limit || !utf8.ValidString(part) {
		return fmt.Errorf("the %s key %.100q in %s has %d bytes, and must be 1 to %d bytes of UTF-8: %w", kind, part, table, len(part), limit, ErrLimit)
	}
	return nil
}

// Validate returns ErrLimit for a query that DynamoDB would refuse.
func (q Query) Validate() error {
	for _, bound := range []string{q.Prefix, q.From, q.To} {
		if bound != "" {
			if err := validateKeyPart(q.Table, "sort", bound, MaxSort); err != nil {
				return err
			}
		}
	}
	return Key{Table: q.Table, Partition: q.Partition, Sort: "any"}.Validate()
}

// ValidateWrite returns the first op's own error, or ErrLimit for a write that DynamoDB would refuse.
func ValidateWrite(ops []Op) error {
	if len(ops) > MaxTransactionOps {
		return fmt.Errorf("a write of %d items is over the limit of %d: %w", len(ops), MaxTransactionOps, ErrLimit)
	}
	seen, total := make(map[Key]bool, len(ops)), 0
	for _, op := range ops {
		if op.Err != nil {
			return op.Err
		}
		if op.Action < ActionPut || op.Action > ActionCheck {
			return fmt.Errorf("an op was not made by Put, Delete or Check: %w", ErrLimit)
		}
		if err := op.Validate(); err != nil {
			return err
		}
		if seen[op.Key] {
			return fmt.Errorf("a write names %s %q %q twice: %w", op.Table, op.Partition, op.Sort, ErrLimit)
		}
		seen[op.Key] = true
		size := len(op.Partition) + len(op.Sort) + len(op.Value) + itemOverhead
		if size > MaxItem {
			return fmt.Errorf("%s %q %q has %d bytes, over the limit of %d: %w", op.Table, op.Partition, op.Sort, size, MaxItem, ErrLimit)
		}
		total += size
	}
	if total > MaxTransactionBytes {
		return fmt.Errorf("a write of %d bytes is over the limit of %d: %w", total, MaxTransactionBytes, ErrLimit)
	}
	return nil
}
