package machines

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/infra/rehearsal/ledger"
)

func TestAHistoryFillsUp(t *testing.T) {
	r := &Runner{Options: Options{Ledger: &ledger.Ledger{}}, latest: map[[2]string]*Execution{}}
	m, state := &machine{name: "import", arn: "a:stateMachine:import"}, []byte(`{"job":"j1"}`)
	require.NoError(t, r.Starting(m.arn, "j1", string(state)))
	// A turn of a stage's loop is a Task, with its work, and a Choice: 7 events.
	turns := 0
	var err error
	for ; err == nil; turns++ {
		_ = r.record(step{machine: m}, state)
		_ = r.record(step{machine: m, resource: "function"}, state)
		err = r.record(step{machine: m}, state)
	}
	assert.ErrorContains(t, err, "history of j1")
	assert.Equal(t, 25_000/7+1, turns)
	assert.Equal(t, 2*turns, r.Ledger.Counts().Sum(ledger.Entry{Operation: ledger.Transition}))
}
