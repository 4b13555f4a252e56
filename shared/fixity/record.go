package fixity

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/copies"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/replica"
	"github.com/muniment-archive/muniment/shared/table"
)

// Event is one check of one object. It is written once, and never changed.
type Event struct {
	Check string    `json:"check"`
	Path  string    `json:"path"`
	Kind  ocfl.Kind `json:"kind"`
	// Created is the object's time, which tells it from others that have had its path.
	Created time.Time `json:"created,omitzero"`
	Time    time.Time `json:"time"`
	// Agent is "" for the schedule. Repair says that one was asked for.
	Agent   string    `json:"agent,omitempty"`
	Repair  bool      `json:"repair,omitempty"`
	Outcome string    `json:"outcome"`
	Copies  []Checked `json:"copies"`
	job.Tally
	// Findings counts them, Damage those that are not mere failures to read, and Repaired those that were mended.
	Findings int `json:"findings,omitempty"`
	Damage   int `json:"damage,omitempty"`
	Repaired int `json:"repaired,omitempty"`
}

// Checked is the last version that was read in one storage root, or 0.
type Checked struct {
	Root    blob.URI `json:"root"`
	Version int      `json:"version"`
}

// draft is an event with its findings. It is saved before the event is recorded, and during a repair.
type draft struct {
	Event    Event     `json:"event"`
	Findings []Finding `json:"findings"`
}

func findingsURI(h *host.Host, path, check string) blob.URI {
	return Folder(h, path).Join("findings", check+".json")
}

func (a *Audit) loadDraft(ctx context.Context, path string) (*draft, error) {
	d, _, err := blob.Load[*draft](ctx, a.Host.Blobs, findingsURI(a.Host, path, a.Check.ID))
	return d, err
}

func (a *Audit) saveDraft(ctx context.Context, d *draft) error {
	if _, err := blob.Save(ctx, a.Host.Blobs, findingsURI(a.Host, d.Event.Path, a.Check.ID), d, blob.PutOptions{}); err != nil {
		return fmt.Errorf("keeping what was found in %q: %w", d.Event.Path, err)
	}
	return nil
}

// sortTime orders as text.
const sortTime = "20060102T150405.000000"

func historyPartition(path string) string { return "fixity:/" + path }

// eventKey is the same in every run of a check, so that none can record an object twice.
func (a *Audit) eventKey(path string) table.Key {
	return table.Key{Table: table.Audit, Partition: historyPartition(path), Sort: a.Check.Created.UTC().Format(sortTime) + "-" + a.Check.ID}
}

// record keeps the findings and then the event, and clears away the pieces.
func (a *Audit) record(ctx context.Context, d *draft, pieces bool) (*Event, bool, error) {
	path := d.Event.Path
	for i := range d.Findings {
		if f := &d.Findings[i]; a.Check.Repair && f.Repair == "" && f.Kind != model.FindingUnreadable {
			f.Repair = "not repaired: " + copies.ErrNoGoodCopy.Error()
		}
	}
	if len(d.Findings) > 0 {
		if err := a.saveDraft(ctx, d); err != nil {
			return nil, false, err
		}
	}
	recorded, err := a.publish(ctx, d)
	if err != nil {
		return nil, false, err
	}
	if !recorded {
		return nil, true, a.drop(ctx, path)
	}
	if pieces {
		err = a.Host.Blobs.Erase(ctx, a.workFolder(path))
	}
	if d.Event.Repaired > 0 {
		for _, q := range replica.Queues(a.Host) {
			err = errors.Join(err, q.Hasten(ctx, path))
		}
	}
	return &d.Event, true, err
}

// publish writes in one transaction the event, the object's status, the alert and the end of the
// lock. It writes nothing for an object that has gone, so a removal is never reported as damage.
func (a *Audit) publish(ctx context.Context, d *draft) (recorded bool, err error) {
	e := &d.Event
	e.Outcome, e.Findings, e.Damage, e.Repaired = outcome(d.Findings), len(d.Findings), 0, 0
	for _, f := range d.Findings {
		if f.Kind != model.FindingUnreadable {
			e.Damage++
		}
		if f.Repaired {
			e.Repaired++
		}
	}
	err = table.Transact(ctx, a.Host.Table, func() ([]table.Op, error) {
		row, err := table.Load[Event](ctx, a.Host.Table, a.eventKey(e.Path))
		if recorded = row.Exists(); err != nil || recorded {
			*e = row.Value
			return nil, err
		}
		node, err := catalogue.New(a.Host).Load(ctx, e.Path)
		if n := &node.Value; err != nil || e.Path != "" && (n.Kind != e.Kind || !n.Created.Time.Equal(e.Created) || copies.Busy(n)) {
			return nil, err
		}
		ops, err := a.release(ctx, e.Path)
		if err != nil {
			return nil, err
		}
		if e.Path != "" && !slices.ContainsFunc(ops, func(op table.Op) bool { return op.Key == node.Key }) {
			ops = append(ops, node.Check())
		}
		status, err := noteEvent(ctx, a.Host, e)
		if e.Outcome != model.FixityIntact {
			ops = append(ops, table.Put(a.problemKey(e.Path), e, table.Always), alertOp(d))
		}
		row.Value, recorded = *e, true
		return slices.Concat(ops, status, []table.Op{row.Put()}), err
	})
	return recorded, err
}

// drop ends the work on an object that has gone, and leaves nothing of it.
func (a *Audit) drop(ctx context.Context, path string) error {
	if err := a.Host.Blobs.Erase(ctx, a.workFolder(path)); err != nil {
		return err
	}
	if err := a.Host.Blobs.Delete(ctx, findingsURI(a.Host, path, a.Check.ID)); err != nil {
		return err
	}
	return table.Transact(ctx, a.Host.Table, func() ([]table.Op, error) {
		ops, err := a.release(ctx, path)
		if err != nil {
			return nil, err
		}
		status, err := enrol(ctx, a.Host, path, true)
		return append(ops, status...), err
	})
}

const problemPrefix = "problem#/"

func (a *Audit) problemKey(path string) table.Key {
	return job.Open(a.Host, a.Check.ID).Key(problemPrefix + path)
}
