package batch

import (
	"context"
	"io"
	"log/slog"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// With the deadline always past, every run does the least that it may.
func TestEveryItemIsFinishedOnceHoweverOftenTheWorkStops(t *testing.T) {
	testenv.SeedRapid("100")
	rapid.Check(t, func(t *rapid.T) {
		pauses := rapid.SliceOfN(rapid.IntRange(0, 3), 1, 30).Draw(t, "pauses")
		var mu sync.Mutex
		finished := make([]int, len(pauses))
		w := Work{
			To: len(pauses), Until: time.Unix(1, 0), Workers: rapid.IntRange(1, 8).Draw(t, "workers"),
			Size: func(i int) int64 { return int64(pauses[i]) * pausable },
			Do: func(_ context.Context, i int, pause blob.Pause) (string, error) {
				if len(pause.Resume) < pauses[i] && pause.Due() {
					return pause.Resume + ".", nil
				}
				mu.Lock()
				defer mu.Unlock()
				finished[i]++
				return "", nil
			},
		}
		for runs := 0; w.From < w.To; runs++ {
			require.Less(t, runs, 4*len(pauses), "every run makes progress")
			var err error
			w.From, w.Resume, err = w.Run(context.Background())
			require.NoError(t, err)
			require.NotContains(t, finished[:w.From], 0)
		}
		assert.Equal(t, slices.Repeat([]int{1}, len(pauses)), finished)
	})
}

func TestAnErrorStopsTheWork(t *testing.T) {
	_, _, err := Work{To: 100, Workers: 4, Size: func(int) int64 { return 0 }, Do: func(_ context.Context, i int, _ blob.Pause) (string, error) {
		if i == 10 {
			return "", io.ErrShortWrite
		}
		return "", nil
	}}.Run(t.Context())
	assert.ErrorIs(t, err, io.ErrShortWrite)
}

func TestSplitCoversTheListInOrder(t *testing.T) {
	testenv.SeedRapid("100")
	rapid.Check(t, func(t *rapid.T) {
		sizes := rapid.SliceOfN(rapid.Int64Range(0, 4<<30), 0, 60).Draw(t, "sizes")
		limit := rapid.IntRange(1, 10).Draw(t, "limit")
		h := &host.Host{Settings: host.Settings{Parts: workflow.MaxParts}, Log: slog.Default()}
		stage := &workflow.Stage{Run: func(_ context.Context, step *workflow.Step) error {
			Split(step, len(sizes), limit, func(i int) int64 { return sizes[i] })
			return nil
		}}
		out, err := (&workflow.Definition{}).Invoke(context.Background(), h, stage, workflow.State{}, time.Time{})
		require.NoError(t, err)
		require.LessOrEqual(t, len(out.Parts), limit)
		next := 0
		for _, part := range out.Parts {
			span, err := workflow.DecodeCursor[Span](part.Cursor)
			require.NoError(t, err)
			require.Equal(t, next, span.From)
			require.Greater(t, span.To, span.From)
			next = span.To
		}
		assert.Equal(t, len(sizes), next)
	})
}
