package publication

import (
	"context"
	"time"

	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/iiif/cloud"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/workflow"
)

const (
	queuePartition = "iiif-queue"
	jobsPartition  = "iiif-jobs"
	// maxBuilds is how many groups are built at once. Those that may have something to withdraw do not wait for a place.
	maxBuilds = 16
	// The pause after a failure doubles from the first to the longest.
	firstPause   = time.Minute
	longestPause = 6 * time.Hour
)

// waiting is a place in the queue. With no due time it is urgent, and sorts first.
type waiting struct {
	Group string    `json:"group"`
	Due   time.Time `json:"due,omitzero"`
}

func queueKey(sort string) table.Key {
	return table.Key{Table: table.Derived, Partition: queuePartition, Sort: sort}
}

// enqueue returns the ops that give a record its one place in the queue.
func (r *Record) enqueue(due time.Time) []table.Op {
	sort := due.UTC().Format("20060102150405.000000") + " " + r.Group
	ops := []table.Op{table.Put(queueKey(sort), waiting{r.Group, due}, table.Always)}
	if r.Queued != "" && r.Queued != sort {
		ops = append(ops, table.Delete(queueKey(r.Queued), table.Always))
	}
	r.Queued = sort
	return ops
}

// Consider queues a group unless what is published is what the catalogue and the settings call for.
// With force it is queued even then.
func Consider(ctx context.Context, h *host.Host, group string, force bool) error {
	return table.Transact(ctx, h.Table, func() ([]table.Op, error) {
		row, err := Load(ctx, h, group)
		if err != nil {
			return nil, err
		}
		node, err := catalogue.New(h).Load(ctx, group)
		if err != nil {
			return nil, err
		}
		r, head := &row.Value, HeadOf(&node.Value)
		wanted := head != Head{} && Listed(h, group)
		settled := r.Head == head && r.Job == ""
		if wanted {
			settled = settled && r.Complete && (r.Pages == 0 || (r.Cloud == nil) == (h.IIIFCloudURL == ""))
		} else if r.Cloud != nil {
			settled = settled && r.Cloud.Customer != cloud.Customer(h)
		}
		if !wanted && !row.Exists() || settled && !force {
			return nil, nil
		}
		due := host.Now()
		if r.Pages > 0 && r.Head != head || !wanted && (r.Cloud != nil || head == Head{}) {
			due = time.Time{}
		}
		ops := r.enqueue(due)
		return append(ops, row.Put()), nil
	})
}

// Job is a build that is running.
type Job struct {
	Group string `json:"group"`
	// Planned says that Head, the version being built, has been chosen, and the plan saved.
	Planned bool `json:"planned,omitempty"`
	Head    Head `json:"head"`
	// Error is a failure that the build goes on in spite of.
	Error string `json:"error,omitempty"`
}

// JobKey returns where a build is kept until it ends.
func JobKey(id string) table.Key {
	return table.Key{Table: table.Derived, Partition: jobsPartition, Sort: id}
}

// StartDue starts the builds whose turn has come, until it is told that time is up. It needs QueueNeeds.
func StartDue(ctx context.Context, h *host.Host, timeUp func() bool) error {
	jobs, err := table.Values[Job](ctx, h.Table, table.Query{Table: table.Derived, Partition: jobsPartition, Limit: maxBuilds})
	if err != nil {
		return err
	}
	running := len(jobs)
	for next, err := range table.Rows[waiting](ctx, h.Table, table.Query{Table: table.Derived, Partition: queuePartition}) {
		if due := next.Value.Due; err != nil || timeUp() || !due.IsZero() && (running >= maxBuilds || due.After(host.Now())) {
			return err
		}
		started, err := Start(ctx, h, next.Value.Group)
		if err != nil {
			return err
		}
		if started {
			running++
		}
	}
	return nil
}

// Start starts a group's build if it is queued. A group has one build at a time, so it may have to stay there.
func Start(ctx context.Context, h *host.Host, group string) (started bool, err error) {
	id := names.Mint()
	err = table.Transact(ctx, h.Table, func() ([]table.Op, error) {
		row, err := Load(ctx, h, group)
		r := &row.Value
		if started = err == nil && r.Job == "" && r.Queued != ""; !started {
			return nil, err
		}
		leave := table.Delete(queueKey(r.Queued), table.Always)
		r.Job, r.Queued, r.Retry = id, "", time.Time{}
		return []table.Op{leave, row.Put(), table.Put(JobKey(id), Job{Group: group}, table.Absent), workflow.Open(Workflow, id)}, nil
	})
	if err == nil && started {
		workflow.Start(ctx, h, Workflow, id)
	}
	return started, err
}

// End closes a build, and returns the record as it left it. One that failed is queued again, after a pause.
// With forget, a build that did not fail leaves no record of the group.
func End(ctx context.Context, h *host.Host, id, group, failure string, forget bool) (ended Record, err error) {
	const longestError = 2000
	err = table.Transact(ctx, h.Table, func() ([]table.Op, error) {
		row, err := Load(ctx, h, group)
		r := &row.Value
		if err != nil || r.Job != id {
			return nil, err
		}
		ops := []table.Op{table.Delete(JobKey(id), table.Always), workflow.Close(Workflow, id)}
		r.Job, r.Error = "", failure[:min(len(failure), longestError)]
		if failure == "" {
			r.Attempts = 0
		} else if r.Attempts, r.Complete = r.Attempts+1, false; r.Queued == "" {
			r.Retry = host.Now().Add(min(longestPause, firstPause<<min(r.Attempts-1, 16)))
			ops = append(ops, r.enqueue(r.Retry)...)
		}
		if ended = *r; forget && r.Queued == "" {
			return append(ops, row.Delete()), nil
		}
		return append(ops, row.Put()), nil
	})
	return ended, err
}
