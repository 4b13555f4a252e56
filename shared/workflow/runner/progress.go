package runner

import (
	"context"
	"errors"
	"log/slog"
	"strconv"
	"time"

	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// Ended executions are kept apart, so that starting up reads only the unfinished.
const (
	runningPartition = "runner#running"
	endedPartition   = "runner#ended"
	// remembered is as long as Step Functions keeps an execution's name.
	remembered = 90 * 24 * time.Hour
)

// name identifies an execution.
type name struct {
	Workflow string `json:"workflow"`
	Job      string `json:"job"`
	Attempt  int    `json:"attempt"`
}

func (n name) key(partition string) table.Key {
	return table.Key{Table: table.Jobs, Partition: partition, Sort: n.Workflow + "#" + n.Job + "#" + strconv.Itoa(n.Attempt)}
}

// progress is the saved form of an execution.
type progress struct {
	name
	// Stage is a name, which still means the same after an upgrade has added stages.
	Stage    string `json:"stage,omitempty"`
	Catching bool   `json:"catching,omitempty"`
	// Lanes holds one lane, or one for each part of a FanOut stage, or none at the end.
	Lanes []lane `json:"lanes"`
}

// lane is the next invocation of a stage, or of one part of it.
type lane struct {
	Input     workflow.State `json:"input"`
	NotBefore time.Time      `json:"notBefore,omitzero"`
	Unbounded bool           `json:"unbounded,omitempty"`
	Done      bool           `json:"done,omitempty"`
}

// enter moves to the stage at an index, or past it if it is a FanOut with no parts.
func (p *progress) enter(d *workflow.Definition, index int, parts []workflow.State) {
	p.Lanes = nil
	for ; index < len(d.Stages) && p.Lanes == nil; index++ {
		p.Stage = d.Stages[index].Name
		if !d.Stages[index].FanOut {
			parts = []workflow.State{{Job: p.Job}}
		}
		for _, input := range parts {
			p.Lanes = append(p.Lanes, lane{Input: input})
		}
	}
}

func (p *progress) enterCatch(failure *workflow.Failure) {
	p.Stage, p.Catching, p.Lanes = "", true, []lane{{Input: workflow.State{Job: p.Job, Failure: failure}}}
}

func (p *progress) put() table.Op { return table.Put(p.key(runningPartition), p, table.Always) }

// ops saves the progress, or the fact that the execution has ended.
func (p *progress) ops() []table.Op {
	if len(p.Lanes) > 0 {
		return []table.Op{p.put()}
	}
	ended := table.Put(p.key(endedPartition), p.name, table.Always)
	ended.Expires = time.Now().Add(remembered)
	return []table.Op{ended, table.Delete(p.key(runningPartition), table.Always)}
}

// write tries until it succeeds, the runner stops, or the table says that it never will. To go
// on unsaved would let a crash replay an old stage after later ones.
func (r *Runner) write(n name, ops ...table.Op) error {
	for pause := r.options.RetryInterval; ; pause = min(pause*workflow.RetryBackoff, 16*r.options.RetryInterval) {
		err := r.host.Table.Write(context.WithoutCancel(r.ctx), ops...)
		if err == nil || errors.Is(err, table.ErrLimit) {
			return err
		}
		r.host.Log.Warn("a job's progress cannot be saved; it waits until it can",
			slog.String("workflow", n.Workflow), slog.String("job", n.Job), slog.String("error", err.Error()))
		if err := sleep(r.ctx, pause); err != nil {
			return err
		}
	}
}

func sleep(ctx context.Context, pause time.Duration) error {
	if pause > 0 {
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
	return ctx.Err()
}
