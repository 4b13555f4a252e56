// Package ledger records what a rehearsal counted, and what AWS would have refused.
package ledger

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
)

// AWS's limits.
const (
	MaxLambdaPayload = 6 << 20
	MaxLambdaStream  = 200 << 20
	MaxEnvironment   = 4 << 10
	MaxState         = 256 << 10
	MaxHistory       = 25_000
	MaxOverrides     = 8192
	MaxItem          = 400 << 10
	MaxTransaction   = 4 << 20
	MaxTransactItems = 100
	MaxKey           = 1024
)

// Entry is a kind of billable event.
type Entry struct {
	// Service is as in IAM: "s3", "dynamodb", "lambda", "states".
	Service string
	// Operation is the API's name, or Invocation or Transition.
	Operation string
	// Function made the call, or was invoked. For a transition it is the state machine.
	Function string
}

// Operations that are not calls.
const (
	Invocation = "(invocation)"
	Transition = "(transition)"
)

// Counts says how often each thing happened.
type Counts map[Entry]int

// Sum adds the counts of the entries that match; an empty field matches all.
func (c Counts) Sum(like Entry) (sum int) {
	fits := func(wanted, got string) bool { return wanted == "" || wanted == got }
	for entry, count := range c {
		if fits(like.Service, entry.Service) && fits(like.Operation, entry.Operation) && fits(like.Function, entry.Function) {
			sum += count
		}
	}
	return sum
}

// Since returns what was counted after an earlier reading.
func (c Counts) Since(earlier Counts) Counts {
	later := Counts{}
	for entry, count := range c {
		if count > earlier[entry] {
			later[entry] = count - earlier[entry]
		}
	}
	return later
}

// String lists the counts by service and operation.
func (c Counts) String() string {
	totals := map[string]int{}
	for entry, count := range c {
		totals[entry.Service+" "+entry.Operation] += count
	}
	var b strings.Builder
	for _, name := range slices.Sorted(maps.Keys(totals)) {
		fmt.Fprintf(&b, "%8d  %s\n", totals[name], name)
	}
	return b.String()
}

// Ledger is safe for concurrent use, and its zero value is ready.
type Ledger struct {
	// OnViolation, if set, hears of each new violation.
	OnViolation func(violation string)

	busy atomic.Int64

	mu         sync.Mutex
	counts     Counts
	violations []string
	sealed     bool
}

// Count records one event.
func (l *Ledger) Count(entry Entry) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.counts == nil {
		l.counts = Counts{}
	}
	l.counts[entry]++
}

// Counts returns the counts so far.
func (l *Ledger) Counts() Counts {
	l.mu.Lock()
	defer l.mu.Unlock()
	return maps.Clone(l.counts)
}

// Violate records that somebody did what would fail on AWS, and returns err.
func (l *Ledger) Violate(who string, err error) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if violation := who + ": " + err.Error(); !l.sealed && !slices.Contains(l.violations, violation) {
		l.violations = append(l.violations, violation)
		if l.OnViolation != nil {
			l.OnViolation(violation)
		}
	}
	return err
}

// Violations returns each distinct violation, in the order first seen.
func (l *Ledger) Violations() []string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.violations)
}

// Seal returns the violations and takes no more, since stopping a rehearsal breaks off its work.
func (l *Ledger) Seal() []string {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.sealed = true
	return slices.Clone(l.violations)
}

// Within returns an error if a size is past a limit.
func Within(what string, size, limit int) error {
	if size > limit {
		return fmt.Errorf("%s is %d, and AWS's limit is %d", what, size, limit)
	}
	return nil
}
