package housekeeping

import (
	"context"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/unit"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// A job is dropped in two ways: saved but never started, and started by an execution that ends without closing it.
func TestSweepBringsDroppedJobsToAnEnd(t *testing.T) {
	var mu sync.Mutex
	var events []string
	note := func(event string) {
		mu.Lock()
		defer mu.Unlock()
		events = append(events, event)
	}
	forgetful := workflow.Definition{
		Name: "forgetful",
		Stages: []workflow.Stage{{Name: "work", Run: func(context.Context, *workflow.Step) error {
			note("ran")
			return nil
		}}},
		Catch: workflow.Stage{Name: "catch", Needs: need.Table(table.Jobs, need.Write), Run: func(ctx context.Context, step *workflow.Step) error {
			note(step.Cause)
			return step.Host.Table.Write(ctx, workflow.Close("forgetful", step.Job))
		}},
	}
	h := testhost.New(t, []unit.Unit{Unit(), {Name: "test", Workflows: []workflow.Definition{forgetful}}})
	require.NoError(t, h.Table.Write(t.Context(), workflow.Open("forgetful", "job")))

	h.Run("sweep-jobs")
	assert.Equal(t, []string{"ran"}, events)
	h.Run("sweep-jobs")
	h.Run("sweep-jobs")
	assert.Equal(t, []string{"ran", "the job's execution was stopped or timed out"}, events)
}
