package job

import (
	"context"
	"errors"
	"time"

	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// Turn lets one job run at a time, of those that a task starts for a workflow. It needs need.Start.
type Turn struct{ Workflow string }

// TurnState says whose turn it is.
type TurnState struct {
	// Job is "" if none is running.
	Job string `json:"job,omitempty"`
	// Failure is why the last job failed, if it did. No other starts before Rest.
	Failure string    `json:"failure,omitempty"`
	Rest    time.Time `json:"rest,omitzero"`
}

// Resting reports whether a failed job's rest is still running.
func (s TurnState) Resting() bool { return s.Rest.After(host.Now()) }

func (t Turn) load(ctx context.Context, h *host.Host) (table.Row[TurnState], error) {
	return table.Load[TurnState](ctx, h.Table, table.Key{Table: table.Jobs, Partition: "turns", Sort: t.Workflow})
}

// State returns whose turn it is.
func (t Turn) State(ctx context.Context, h *host.Host) (TurnState, error) {
	row, err := t.load(ctx, h)
	return row.Value, err
}

// Free reports whether a job could start.
func (t Turn) Free(ctx context.Context, h *host.Host) (bool, error) {
	state, err := t.State(ctx, h)
	return state.Job == "" && !state.Resting(), err
}

// Start opens and starts a job, with the ops that save it, unless another has the turn.
func (t Turn) Start(ctx context.Context, h *host.Host, save func(id string) []table.Op) error {
	row, err := t.load(ctx, h)
	if err != nil || row.Value.Job != "" || row.Value.Resting() {
		return err
	}
	id := names.Mint()
	row.Value = TurnState{Job: id}
	if err := h.Table.Write(ctx, append(save(id), row.Put(), workflow.Open(t.Workflow, id))...); errors.Is(err, table.ErrConflict) {
		return nil
	} else if err != nil {
		return err
	}
	workflow.Start(ctx, h, t.Workflow, id)
	return nil
}

// End returns the ops that close a job, and free the turn if it has it. After a failure, the
// next job waits for the rest to pass, so that a lasting fault does not make a loop.
func (t Turn) End(ctx context.Context, h *host.Host, id, failure string, rest time.Duration) ([]table.Op, error) {
	ops := []table.Op{workflow.Close(t.Workflow, id)}
	row, err := t.load(ctx, h)
	if err != nil || row.Value.Job != id {
		return ops, err
	}
	if row.Value = (TurnState{}); failure != "" {
		row.Value = TurnState{Failure: failure, Rest: host.Now().Add(rest)}
	}
	return append(ops, row.Put()), nil
}

// Rouse ends a rest.
func (t Turn) Rouse(ctx context.Context, h *host.Host) error {
	return table.Transact(ctx, h.Table, func() ([]table.Op, error) {
		row, err := t.load(ctx, h)
		if err != nil || !row.Value.Resting() {
			return nil, err
		}
		return []table.Op{row.Delete()}, nil
	})
}
