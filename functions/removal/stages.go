package removal

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/fixity"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/removal"
	"github.com/muniment-archive/muniment/shared/replica"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// stage loads the removal for a stage, which has nothing to do unless its own attempt is the one running.
func stage(do func(context.Context, *workflow.Step, table.Row[removal.Record]) error) func(context.Context, *workflow.Step) error {
	return func(ctx context.Context, step *workflow.Step) error {
		id, _, _ := strings.Cut(step.Job, "-")
		row, err := removal.Load(ctx, step.Host, id)
		if err != nil || row.Value.Status != model.StatusRunning || row.Value.Job() != step.Job {
			return err
		}
		return do(ctx, step, row)
	}
}

func purge(ctx context.Context, step *workflow.Step, row table.Row[removal.Record]) error {
	h, r := step.Host, &row.Value
	if r.Run.Purged {
		return nil
	}
	if err := h.Engine.PurgeGroup(ctx, r.Group); err != nil {
		return fmt.Errorf("purging %q: %w", r.Group, err)
	}
	// An engine knows nothing of a bucket's earlier object versions, or of an object adopted from another layout.
	if err := erase(ctx, h, h.Root.Join(r.Run.Group.ObjectPath)); err != nil {
		return err
	}
	r.Run.Purged = true
	return h.Table.Write(ctx, row.Put())
}

var copiesNeeds = need.Of(need.Replicas(need.Erase), catalogue.EraseNeeds, fixity.EraseNeeds)

func eraseCopies(ctx context.Context, step *workflow.Step, row table.Row[removal.Record]) error {
	h, r := step.Host, &row.Value
	errs := []error{erase(ctx, h, catalogue.New(h).TreeFolder(r.Group)), fixity.Erase(ctx, h, r.Group)}
	for _, root := range h.Replicas {
		errs = append(errs, erase(ctx, h, root.Join(r.Run.Group.ObjectPath)))
	}
	away, err := replica.Away(ctx, h)
	if err = errors.Join(append(errs, err)...); err != nil {
		return err
	}
	r.NotReached = away
	return h.Table.Write(ctx, row.Put())
}

// erase destroys a folder, and looks to see that it has gone.
func erase(ctx context.Context, h *host.Host, dir blob.URI) error {
	if err := h.Blobs.Erase(ctx, dir); err != nil {
		return fmt.Errorf("erasing %s: %w", dir, err)
	}
	for info, err := range h.Blobs.List(ctx, dir, blob.ListOptions{}) {
		return cmp.Or(err, fmt.Errorf("%s is still there after it was erased", info.URI))
	}
	return nil
}

// leaveTombstone makes a container where the group was, and deletes it, so that the storage root shows the removal.
func leaveTombstone(ctx context.Context, step *workflow.Step, row table.Row[removal.Record]) error {
	h, r := step.Host, &row.Value
	tombstone := engine.Container{Path: r.Group, Name: names.Base(r.Group), Agent: r.Decided.Agent}
	if r.Run.Tombstone == "" {
		group, err := catalogue.New(h).GroupOf(ctx, r.Run.Group, "")
		if err != nil {
			return err
		}
		if tombstone.Note, err = r.Note(group.Versions); err != nil {
			return err
		}
		if r.Run.Tombstone, err = h.Engine.CreateContainer(ctx, tombstone); err != nil {
			return err
		}
		if err := h.Table.Write(ctx, row.Put()); err != nil {
			return err
		}
	}
	return h.Engine.DeleteContainer(ctx, engine.Container{Path: r.Group, Name: tombstone.Name, Agent: tombstone.Agent})
}

func publish(ctx context.Context, step *workflow.Step, row table.Row[removal.Record]) error {
	h, r, cat := step.Host, &row.Value, catalogue.New(step.Host)
	object, err := cat.Reader().Open(ctx, r.Run.Tombstone)
	if err != nil {
		return err
	}
	tree, err := object.Tree(ctx, object.HeadNumber(), nil)
	if err != nil {
		return err
	}
	if _, ok := removal.ReadNote(tree); !ok {
		return fmt.Errorf("the object at %s is not the removal's tombstone", object.Path)
	}
	if err := cat.ForgetVersions(ctx, r.Group, r.Run.Group.Head); err != nil {
		return err
	}
	r.Status, r.Finished, r.Run = model.StatusCompleted, tree.Modified.Time, removal.Run{}
	return table.Transact(ctx, h.Table, func() ([]table.Op, error) {
		node, err := cat.Load(ctx, r.Group)
		if err != nil || node.Value.Lock != r.ID {
			return nil, err
		}
		node.Value = catalogue.NodeOf(tree, object.Path)
		ops, err := activity.Groups.Append(ctx, h.Table, activity.Entry{Type: model.ActivityDelete, Group: r.Group, End: r.Finished})
		return append(ops, node.Put(), table.Put(row.Key, r, table.Always), workflow.Close(removal.Workflow, step.Job)), err
	})
}

// fail leaves the group hidden and locked, since part of it may have gone. Approving again goes on from here.
func fail(ctx context.Context, step *workflow.Step, row table.Row[removal.Record]) error {
	r := &row.Value
	r.Status, r.Error, r.Finished = model.StatusFailed, step.Cause, host.Now()
	if err := step.Host.Table.Write(ctx, row.Put(), workflow.Close(removal.Workflow, step.Job)); err != nil {
		return err
	}
	return step.Host.Alert(ctx, "A removal failed", fmt.Sprintf("Removal %s of %q is unfinished, so copies may remain: %s. Mend that, and approve it again.", r.ID, r.Group, step.Cause))
}
