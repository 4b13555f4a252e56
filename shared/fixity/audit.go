package fixity

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/copies"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// Audit is one run of a stage of a check.
type Audit struct {
	Host  *host.Host
	Step  *workflow.Step
	Check *Check
	// Counter is told of each file that is read.
	Counter *job.Counter
	pace    *pace
}

// NewAudit returns the audit for a step. A scheduled check keeps to the operator's rate.
func NewAudit(step *workflow.Step, check *Check, counter *job.Counter) *Audit {
	a := &Audit{Host: step.Host, Step: step, Check: check, Counter: counter}
	if check.Scheduled() {
		a.pace = &pace{rate: Rate(step.Host)}
	}
	return a
}

// Task is the work that is left on one object. It is small enough for a cursor.
type Task struct {
	Path string `json:"path"`
	// Pin is nil until the work has begun. From and To are the items that are left.
	Pin    *Pin   `json:"pin,omitempty"`
	From   int    `json:"from,omitempty"`
	To     int    `json:"to,omitempty"`
	Resume string `json:"resume,omitempty"`
	// Piece numbers the task among those that read one object. Pieces counts the ones that have
	// been saved, for the task that concludes it.
	Piece  int `json:"piece,omitempty"`
	Pieces int `json:"pieces,omitempty"`
	// Partial says that the task only reads: another concludes.
	Partial bool `json:"partial,omitempty"`
	// Mending says that From and Resume now count the findings of a repair.
	Mending bool `json:"mending,omitempty"`
	job.Tally
}

// Share divides the reading of a big object among at most so many partial tasks, and returns
// their weights and the task that concludes it. With no tasks, the object is best left whole.
func Share(ctx context.Context, h *host.Host, path string, parts int) (tasks []Task, weights []int64, last Task, err error) {
	row, err := copies.LoadNode(ctx, h, path)
	if err != nil || row.Value.ObjectPath == "" || copies.Busy(&row.Value) {
		return nil, nil, last, err
	}
	v, err := look(ctx, h, row.Value)
	if err != nil {
		return nil, nil, last, err
	}
	pin, total := v.pin(), int64(0)
	for i := range pin.Items {
		total += v.size(i) + FileCost
	}
	var from int
	var sum int64
	for i := range pin.Items {
		if sum += v.size(i) + FileCost; sum > total/int64(parts) || i == pin.Items-1 {
			tasks, weights = append(tasks, Task{Path: path, Pin: pin, From: from, To: i + 1, Piece: len(tasks), Partial: true}), append(weights, sum)
			from, sum = i+1, 0
		}
	}
	return tasks, weights, Task{Path: path, Pin: pin, Pieces: len(tasks)}, nil
}

// FileCost is the number of bytes that take about as long to read as one more file does.
const FileCost = 256 << 10

// Run goes on with a task. Once that is done it returns the object's event, which is nil for a
// partial task and for an object that has gone.
func (a *Audit) Run(ctx context.Context, t *Task) (event *Event, done bool, err error) {
	if !t.Partial {
		if row, err := table.Load[Event](ctx, a.Host.Table, a.eventKey(t.Path)); err != nil || row.Exists() {
			return &row.Value, true, err
		}
		if a.Check.Repair {
			// Once a repair has begun, reading again would no longer show what was wrong.
			if d, err := a.loadDraft(ctx, t.Path); err == nil {
				return a.mend(ctx, t, d)
			} else if !errors.Is(err, blob.ErrNotFound) {
				return nil, false, err
			}
		}
	}
	var seen snapshot
	if t.Pin == nil {
		if seen, err = a.snapshot(ctx, t.Path); err != nil {
			return nil, false, err
		}
		if seen.gone() {
			return nil, true, a.drop(ctx, t.Path)
		}
		if t.Pin = (&Pin{Node: seen.row.Value}); seen.view != nil {
			t.Pin = seen.view.pin()
		}
		t.To = t.Pin.Items
	}
	var found piece
	if t.From < t.To {
		if found, err = a.readOn(ctx, t, seen.view); err != nil {
			return nil, false, err
		}
		if t.From < t.To || t.Partial {
			return nil, t.From == t.To, a.savePiece(ctx, t, found)
		}
	}
	return a.conclude(ctx, t, seen, found)
}

// readOn reads what the step has time for. V is the pinned view, if this run has made it.
func (a *Audit) readOn(ctx context.Context, t *Task, v *view) (found piece, err error) {
	if v == nil {
		if v, err = look(ctx, a.Host, t.Pin.Node); err != nil {
			return found, err
		}
	}
	if now := v.pin(); now.Items != t.Pin.Items || !slices.Equal(now.Roots, t.Pin.Roots) {
		t.From, t.Resume = t.To, ""
		found.Findings = []Finding{newFinding(model.FindingUnreadable, a.Host.Root, "", "some files were not read, as the inventory or the list of replicas changed during the check")}
		return found, nil
	}
	return a.read(ctx, v, t)
}

// workFolder holds an object's pieces until it is concluded.
func (a *Audit) workFolder(path string) blob.URI {
	return Folder(a.Host, path).Join("work", a.Check.ID)
}

func (a *Audit) pieceURI(path string, number int) blob.URI {
	return a.workFolder(path).Join(strconv.Itoa(number) + ".json")
}

// savePiece adds to the task's piece. A run that is repeated adds the same findings, and its count starts from the same cursor.
func (a *Audit) savePiece(ctx context.Context, t *Task, found piece) error {
	uri := a.pieceURI(t.Path, t.Piece)
	saved, _, err := blob.Load[piece](ctx, a.Host.Blobs, uri)
	if err != nil && !errors.Is(err, blob.ErrNotFound) {
		return err
	}
	if errors.Is(err, blob.ErrNotFound) && t.Pieces > 0 {
		saved.Findings = []Finding{a.pieceLost()}
	}
	t.Files, t.Bytes, t.Pieces = t.Files+found.Files, t.Bytes+found.Bytes, 1
	if _, err = blob.Save(ctx, a.Host.Blobs, uri, piece{Findings: tidy(append(saved.Findings, found.Findings...)), Tally: t.Tally}, blob.PutOptions{}); err != nil {
		return fmt.Errorf("keeping what was found in %q: %w", t.Path, err)
	}
	return nil
}

func (a *Audit) pieceLost() Finding {
	return newFinding(model.FindingUnreadable, a.Host.Root, "", "part of what this check found was lost before it could be recorded")
}

// gather adds a task's saved pieces to what this run found.
func (a *Audit) gather(ctx context.Context, t *Task, found piece) (piece, error) {
	for number := range t.Pieces {
		saved, _, err := blob.Load[piece](ctx, a.Host.Blobs, a.pieceURI(t.Path, number))
		if errors.Is(err, blob.ErrNotFound) {
			saved.Findings = []Finding{a.pieceLost()}
		} else if err != nil {
			return found, err
		}
		if t.To > 0 {
			saved.Tally = t.Tally // The piece is this task's own, and may be ahead of a repeated cursor.
		}
		found.Findings, found.Files, found.Bytes = append(found.Findings, saved.Findings...), found.Files+saved.Files, found.Bytes+saved.Bytes
	}
	return found, nil
}

// snapshot is an object as it was while its node was as in row. The view is nil if the node has no object to look at.
type snapshot struct {
	row  catalogue.Row
	view *view
}

// gone reports whether there is nothing to check: no object, or one that is being made, deleted or removed.
func (s snapshot) gone() bool {
	node := &s.row.Value
	return !node.Exists() || node.Implied || copies.Busy(node)
}

func (a *Audit) snapshot(ctx context.Context, path string) (s snapshot, err error) {
	if s.row, err = copies.LoadNode(ctx, a.Host, path); err == nil && !s.gone() && s.row.Value.ObjectPath != "" {
		s.view, err = look(ctx, a.Host, s.row.Value)
	}
	return s, err
}
