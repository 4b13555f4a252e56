package removal

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// Request asks for a group to be removed. Nothing changes until another agent approves.
func Request(ctx context.Context, h *host.Host, group, reason, agent string) (*Record, error) {
	r, err := draft(ctx, h, names.Mint(), group, reason, agent)
	if err != nil {
		return nil, err
	}
	return r, table.Transact(ctx, h.Table, func() ([]table.Op, error) {
		pending, err := table.Load[string](ctx, h.Table, pendingKey(group))
		if err == nil && pending.Exists() {
			err = fault.New(fault.Conflict, "removal %s of %q is already waiting for a decision", pending.Value, group)
		}
		pending.Value = r.ID
		return []table.Op{pending.Put(), table.Put(Key(r.ID), r, table.Absent)}, err
	})
}

func draft(ctx context.Context, h *host.Host, id, path, reason, agent string) (*Record, error) {
	if reason = strings.TrimSpace(reason); reason == "" {
		return nil, fault.New(fault.Invalid, "a removal needs a reason, which is kept with the tombstone")
	}
	if err := cmp.Or(names.CheckLabel(reason), names.CheckRepositoryPath(path)); err != nil {
		return nil, err
	}
	group, err := catalogue.New(h).Group(ctx, path, "")
	if err != nil {
		return nil, err
	}
	return &Record{
		ID: id, Group: path, GroupCreated: group.Created.Time, Reason: reason,
		Requested: ocfl.Stamp{Time: host.Now(), Agent: agent}, Status: model.StatusPending,
	}, activity.NoteAgent(ctx, h.Table, agent)
}

// Reject closes a request, and removes nothing. The agent who asked may do it, to withdraw.
func Reject(ctx context.Context, h *host.Host, id, agent, comment string) (*Record, error) {
	return decide(ctx, h, id, agent, comment, func(r *Record) ([]table.Op, error) {
		if r.Status != model.StatusPending {
			return nil, decided(r)
		}
		r.Status, r.Decided, r.Comment = model.StatusRejected, ocfl.Stamp{Time: host.Now(), Agent: agent}, comment
		return []table.Op{table.Delete(pendingKey(r.Group), table.Always)}, nil
	})
}

// Approve starts a removal, or goes on with one that failed. From then on the group answers 410.
// A group that is busy with a job is a fault.Conflict.
func Approve(ctx context.Context, h *host.Host, id, agent, comment string) (*Record, error) {
	return decide(ctx, h, id, agent, comment, func(r *Record) ([]table.Op, error) {
		if r.Status == model.StatusFailed {
			return []table.Op{r.attempt()}, nil
		}
		if r.Status != model.StatusPending {
			return nil, decided(r)
		}
		ops, err := r.approve(ctx, h, agent, comment)
		return append(ops, table.Delete(pendingKey(r.Group), table.Always)), err
	})
}

func decided(r *Record) error {
	return fault.New(fault.Conflict, "removal %s was decided by %s, and is %s", r.ID, r.Decided.Agent, r.Status)
}

func decide(ctx context.Context, h *host.Host, id, agent, comment string, change func(*Record) ([]table.Op, error)) (*Record, error) {
	if err := cmp.Or(names.CheckLabel(comment), activity.NoteAgent(ctx, h.Table, agent)); err != nil {
		return nil, err
	}
	var row table.Row[Record]
	err := table.Transact(ctx, h.Table, func() (ops []table.Op, err error) {
		if row, err = Load(ctx, h, id); err != nil {
			return nil, err
		}
		ops, err = change(&row.Value)
		return append(ops, row.Put()), err
	})
	return row.Value.start(ctx, h, err)
}

func (r *Record) start(ctx context.Context, h *host.Host, err error) (*Record, error) {
	if err != nil {
		return nil, err
	}
	if r.Status == model.StatusRunning {
		workflow.Start(ctx, h, Workflow, r.Job())
	}
	return r, nil
}

// approve returns the ops that take the group's lock, hide it and open the workflow.
func (r *Record) approve(ctx context.Context, h *host.Host, agent, comment string) ([]table.Op, error) {
	if strings.EqualFold(agent, r.Requested.Agent) {
		return nil, fault.New(fault.Forbidden, "%s asked for this removal, so another agent must approve it", agent)
	}
	row, err := catalogue.New(h).Load(ctx, r.Group)
	switch node := &row.Value; {
	case err != nil:
		return nil, err
	case node.Kind != ocfl.KindGroup || !node.Created.Time.Equal(r.GroupCreated):
		return nil, fault.New(fault.Conflict, "the Archival Group that was at %q has already gone; reject the request", r.Group)
	case node.Lock != "":
		return nil, fault.New(fault.Conflict, "%q is busy with job %s; try again when that has finished", r.Group, node.Lock)
	}
	r.Decided, r.Comment, r.Run.Group = ocfl.Stamp{Time: host.Now(), Agent: agent}, comment, row.Value
	row.Value.Kind, row.Value.Head, row.Value.Modified, row.Value.Lock = ocfl.KindTombstone, 0, r.Decided, r.ID
	return []table.Op{row.Put(), r.attempt()}, nil
}

func (r *Record) attempt() table.Op {
	r.Status, r.Error, r.Finished = model.StatusRunning, "", time.Time{}
	r.Run.Attempt++
	return workflow.Open(Workflow, r.Job())
}

// Agreed is a removal that two agents have agreed on elsewhere, such as an Archivematica deletion request.
type Agreed struct {
	// ID is from names.Mint.
	ID, Group, Reason            string
	Requester, Approver, Comment string
}

// Order starts an agreed removal. Repeating it returns the record as it now is, after going on with one that failed.
func Order(ctx context.Context, h *host.Host, a Agreed) (*Record, error) {
	switch earlier, err := Load(ctx, h, a.ID); {
	case err == nil && earlier.Value.Status == model.StatusFailed:
		return Approve(ctx, h, a.ID, a.Approver, a.Comment)
	case !fault.Is(err, fault.NotFound):
		return &earlier.Value, err
	}
	asked, err := draft(ctx, h, a.ID, a.Group, a.Reason, a.Requester)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(names.CheckLabel(a.Comment), activity.NoteAgent(ctx, h.Table, a.Approver)); err != nil {
		return nil, err
	}
	var row table.Row[Record]
	err = table.Transact(ctx, h.Table, func() (ops []table.Op, err error) {
		if row, err = table.Load[Record](ctx, h.Table, Key(a.ID)); err != nil || row.Exists() {
			return nil, err
		}
		row.Value = *asked
		ops, err = row.Value.approve(ctx, h, a.Approver, a.Comment)
		return append(ops, row.Put()), err
	})
	return row.Value.start(ctx, h, err)
}
