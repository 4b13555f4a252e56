package export

import (
	"cmp"
	"context"
	"sync"

	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/exports"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// run is one invocation of a stage.
type run struct {
	step   *workflow.Step
	host   *host.Host
	ledger job.Ledger
	record *exports.Record
}

// stage loads the export for a stage, which has nothing to do once the export has ended.
func stage(do func(*run, context.Context) error) func(context.Context, *workflow.Step) error {
	return func(ctx context.Context, step *workflow.Step) error {
		record, err := exports.Load(ctx, step.Host, step.Job)
		if err != nil || record.Ended() {
			return err
		}
		r := &run{step: step, host: step.Host, ledger: job.Open(step.Host, step.Job), record: record}
		return r.ledger.Itemise(ctx, do(r, ctx))
	}
}

// update changes the record unless the export has ended, and closes the export if the change ends it.
func (r *run) update(ctx context.Context, change func(*exports.Record)) error {
	return table.Transact(ctx, r.host.Table, func() ([]table.Op, error) {
		row, err := table.Load[exports.Record](ctx, r.host.Table, exports.Key(r.host, r.step.Job))
		if err != nil || row.Value.Ended() {
			return nil, err
		}
		row.Value.Begun = cmp.Or(row.Value.Begun, host.Now())
		if change(&row.Value); row.Value.Ended() {
			return []table.Op{row.Put(), workflow.Close(exports.Workflow, r.step.Job)}, nil
		}
		return []table.Op{row.Put()}, nil
	})
}

// source is the version to export, as one list: its files, and then the folders that no file brings into being.
type source struct {
	group *catalogue.Group
	tree  *ocfl.Tree
	empty []string
}

func (r *run) source(ctx context.Context) (*source, error) {
	group, tree, err := catalogue.New(r.host).Open(ctx, r.record.Group, ocfl.VersionName(r.record.Version))
	if err != nil {
		return nil, err
	}
	s := &source{group: group, tree: tree}
	for _, dir := range append([]ocfl.Entry{{}}, tree.Folders...) {
		if folders, files := tree.Below(dir.Path); len(folders)+len(files) == 0 {
			s.empty = append(s.empty, dir.Path)
		}
	}
	return s, nil
}

func (s *source) count() int { return len(s.tree.Files) + len(s.empty) }

func (s *source) size(i int) int64 {
	if i < len(s.tree.Files) {
		return s.tree.Files[i].Size
	}
	return 0
}

// findings gathers the faults that workers meet.
type findings struct {
	mu    sync.Mutex
	items []fault.Item
}

func (f *findings) add(path, message string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.items = append(f.items, fault.Item{Path: path, Message: message})
}
