package fixity

import (
	"context"
	"fmt"
	"time"

	"github.com/muniment-archive/muniment/shared/batch"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/cache"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/fixity"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/workflow"
)

const (
	// shareCost is the least reading that earns one of an object's tasks a part of its own.
	shareCost = 1 << 30
	// longestScheduled bounds a scheduled check's reading, and so its execution's history.
	longestScheduled = 6 * time.Hour
	targetWeight     = 400
)

// target is a task, with roughly how much work it is.
type target struct {
	fixity.Task
	Weight int64 `json:"weight"`
}

// plan is a check's work. Last concludes the objects whose reading is shared among several targets.
type plan struct {
	Targets []target      `json:"targets"`
	Last    []fixity.Task `json:"last"`
	Total   job.Tally     `json:"total"`
}

// listing is the plan stage's cursor. Each run saves a plan of what it listed, and the last joins them.
type listing struct {
	Runs  int    `json:"runs"`
	After string `json:"after"`
}

func (r *run) planURI(name string) blob.URI { return r.ledger.Folder().Join("plan", name+".json") }

// plan lists the objects, and shares them among the parts of the next stage.
func (r *run) plan(ctx context.Context) error {
	at, err := workflow.DecodeCursor[listing](r.step.Cursor)
	if err != nil {
		return err
	}
	p, more := &plan{}, false
	if r.check.Scheduled() {
		err = r.listDue(ctx, p)
	} else {
		more, err = r.listBelow(ctx, p, &at)
	}
	if err != nil {
		return err
	}
	if more {
		_, err := blob.Save(ctx, r.host.Blobs, r.planURI(fmt.Sprint(at.Runs)), p, blob.PutOptions{})
		at.Runs++
		r.step.Continue(workflow.EncodeCursor(at))
		return err
	}
	whole := &plan{}
	for i := range at.Runs {
		earlier, _, err := blob.Load[*plan](ctx, r.host.Blobs, r.planURI(fmt.Sprint(i)))
		if err != nil {
			return err
		}
		whole.join(earlier)
	}
	whole.join(p)
	if _, err := blob.Save(ctx, r.host.Blobs, r.planURI("whole"), whole, blob.PutOptions{}); err != nil {
		return err
	}
	batch.Split(r.step, len(whole.Targets), r.parts(), func(i int) int64 { return whole.Targets[i].Weight })
	return r.update(ctx, func(check *fixity.Check) { check.Total = whole.Total })
}

func (p *plan) join(other *plan) {
	p.Targets, p.Last = append(p.Targets, other.Targets...), append(p.Last, other.Last...)
	p.Total.Files, p.Total.Bytes = p.Total.Files+other.Total.Files, p.Total.Bytes+other.Total.Bytes
}

// parts is the most parts for the check. The schedule has one, which is what keeps it to its rate.
func (r *run) parts() int {
	if r.check.Scheduled() {
		return 1
	}
	return max(1, min(r.host.Parts, workflow.MaxParts))
}

// listDue takes as many of the objects that are due as can be read in good time. The rest stay due.
func (r *run) listDue(ctx context.Context, p *plan) error {
	for _, path := range r.check.Paths {
		row, err := catalogue.New(r.host).Load(ctx, path)
		if row.Value.Path = path; err == nil {
			err = r.add(ctx, p, &row.Value)
		}
		if err != nil || p.Total.Bytes/fixity.Rate(r.host) > int64(longestScheduled/time.Second) {
			return err
		}
	}
	return nil
}

func (r *run) listBelow(ctx context.Context, p *plan, at *listing) (more bool, err error) {
	cat := catalogue.New(r.host)
	if at.Runs == 0 {
		row, err := cat.Load(ctx, r.check.Path)
		if row.Value.Path = r.check.Path; err == nil {
			err = r.add(ctx, p, &row.Value)
		}
		if at.After = r.check.Path; err != nil || row.Value.Kind == ocfl.KindGroup {
			return false, err
		}
	}
	listed := 0
	for node, err := range cat.Descendants(ctx, r.check.Path, at.After) {
		if err != nil || r.step.Spent(listed) {
			return true, err
		}
		if err := r.add(ctx, p, &node); err != nil {
			return false, err
		}
		at.After, listed = node.Path, listed+1
	}
	return false, nil
}

// add weighs an object by its head, and shares out one that is big.
func (r *run) add(ctx context.Context, p *plan, node *catalogue.Node) error {
	var head catalogue.Version
	if node.Head > 0 {
		row, err := table.Load[catalogue.Version](ctx, r.host.Table, catalogue.VersionKey(node.Path, node.Head))
		if err != nil {
			return err
		}
		head = row.Value
	}
	roots := 1 + len(r.host.Replicas)
	files, bytes := head.Files*roots, head.Bytes*int64(roots)
	p.Total.Files, p.Total.Bytes = p.Total.Files+files, p.Total.Bytes+bytes
	weight := bytes + int64(files)*fixity.FileCost
	parts := int(weight / shareCost)
	if r.host.BatchSize > 0 {
		parts = max(parts, files/r.host.BatchSize)
	}
	if parts = min(parts, r.parts()); parts > 1 {
		tasks, weights, last, err := fixity.Share(ctx, r.host, node.Path, parts)
		if err != nil {
			return err
		}
		if len(tasks) > 1 {
			for i, task := range tasks {
				p.Targets = append(p.Targets, target{task, weights[i]})
			}
			p.Last = append(p.Last, last)
			return nil
		}
	}
	p.Targets = append(p.Targets, target{fixity.Task{Path: node.Path}, weight})
	return nil
}

// savedPlan returns the plan, which the caller must not change.
func (r *run) savedPlan(ctx context.Context) (*plan, error) {
	uri := r.planURI("whole")
	return cache.Get(ctx, r.host.Cache, uri.String(), func() (*plan, int64, error) {
		p, _, err := blob.Load[*plan](ctx, r.host.Blobs, uri)
		if err != nil {
			return nil, 0, err
		}
		return p, int64(len(p.Targets)) * targetWeight, nil
	})
}
