package fixity

import (
	"context"
	"slices"

	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/copies"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// maxLooks is how often the structure of an object that keeps changing is looked at.
const maxLooks = 5

// conclude adds the object's structure to what reading it found, and then mends or records that.
// Seen is the snapshot that this run began with, if it did.
func (a *Audit) conclude(ctx context.Context, t *Task, seen snapshot, found piece) (*Event, bool, error) {
	found, err := a.gather(ctx, t, found)
	if err != nil {
		return nil, false, err
	}
	d, err := a.examine(ctx, t, seen, found)
	if err == nil && d != nil && a.Check.Repair && d.mendable() {
		var busy string
		if busy, err = a.hold(ctx, &t.Pin.Node); busy != "" {
			d.refuse(busy)
		} else if err == nil {
			// What was seen before the lock was taken may since have become an older head.
			d, err = a.examine(ctx, t, snapshot{}, found)
		}
	}
	switch {
	case err != nil:
		return nil, false, err
	case d == nil:
		return nil, true, a.drop(ctx, t.Path)
	case !a.Check.Repair || !d.mendable():
		return a.record(ctx, d, t.Pieces > 0)
	}
	slices.SortStableFunc(d.Findings, func(x, y Finding) int { return int(x.step() - y.step()) })
	for i := range d.Findings {
		if f := &d.Findings[i]; f.Remedy != nil {
			f.Repair = "the repair was cut short; check again to see what came of it" // until there is more to say
		}
	}
	if err := a.saveDraft(ctx, d); err != nil {
		return nil, false, err
	}
	return a.mend(ctx, t, d)
}

// examine returns all that is wrong with the object, or nil if it has gone. What it says of the
// structure counts only if the node stayed the same meanwhile: then no version came or went.
func (a *Audit) examine(ctx context.Context, t *Task, seen snapshot, found piece) (d *draft, err error) {
	var findings []Finding
	for looks := 1; ; looks++ {
		if seen.view == nil || looks > 1 {
			if seen, err = a.snapshot(ctx, t.Path); err != nil {
				return nil, err
			}
		}
		node := &seen.row.Value
		if seen.gone() || t.Path != "" && !copies.Same(node, &t.Pin.Node) {
			return nil, nil
		}
		if findings = nil; seen.view != nil {
			findings = seen.view.structure(ctx, a.Host.Blobs, node.Kind == ocfl.KindGroup && node.Lock != "" && node.Lock != a.Check.ID)
		}
		now, err := catalogue.New(a.Host).Load(ctx, t.Path)
		if err != nil {
			return nil, err
		}
		if now.Revision == seen.row.Revision {
			break
		}
		if looks == maxLooks {
			findings = []Finding{newFinding(model.FindingUnreadable, a.Host.Root, "", "the object's structure could not be checked, as it kept changing")}
			break
		}
	}
	if v := seen.view; v != nil && v.Good != nil && t.Pin.Items == 0 {
		findings = append(findings, newFinding(model.FindingUnreadable, a.Host.Root, "", "the files were not read, as the inventory could not be when the check began"))
	}
	findings = tidy(slices.Concat(found.Findings, findings))
	if v := seen.view; v != nil && v.Good != nil && len(findings) > 0 {
		v.prescribe(findings)
		nameFiles(v.Good.Inventory, findings)
	}
	if t.Path == "" {
		// Fedora's object for the repository is reported with the root's own files, and so from the root.
		for i := range findings {
			f := &findings[i]
			if f.File = t.Pin.Node.ObjectPath + "/" + f.File; f.Remedy != nil {
				f.Remedy = new(*f.Remedy)
				f.Remedy.In = f.Root
			}
		}
		own, err := rootFindings(ctx, a.Host)
		if err != nil {
			return nil, err
		}
		findings = tidy(append(findings, own...))
	}
	node := &t.Pin.Node
	d = &draft{Findings: findings, Event: Event{Check: a.Check.ID, Path: t.Path, Kind: node.Kind, Created: node.Created.Time, Agent: a.Check.Agent, Repair: a.Check.Repair, Tally: found.Tally}}
	for _, root := range copies.Roots(a.Host) {
		checked := Checked{Root: root}
		if i := slices.Index(t.Pin.Roots, copies.ID(root)); i >= 0 {
			checked.Version = t.Pin.Heads[i]
		}
		d.Event.Copies = append(d.Event.Copies, checked)
	}
	d.Event.Time = host.Now()
	return d, ctx.Err()
}
