package importjob

import (
	"context"
	"fmt"
	"log/slog"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/mediatype"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// readBack reads the committed version from OCFL, as any reader would, and catalogues what it
// finds. If that is not what was planned, the version is still published, since it exists, but the job fails.
func (r *run) readBack(ctx context.Context) error {
	if r.record.Unchanged || r.record.Run.Node != nil {
		return nil
	}
	plan, err := r.plan(ctx)
	if err != nil {
		return err
	}
	_, base, err := r.base(ctx)
	if err != nil {
		return err
	}
	cat := catalogue.New(r.host)
	object, err := cat.Reader().Open(ctx, r.record.Run.ObjectPath)
	if err != nil {
		return fmt.Errorf("reading back %q: %w", plan.Group, err)
	}
	tree, err := object.Tree(ctx, plan.Base+1, base)
	if err != nil {
		return fmt.Errorf("reading back %q: %w", plan.Group, err)
	}
	var saving errgroup.Group
	saving.Go(func() error { return cat.SaveTree(ctx, tree) })
	wrong, version := departures(plan, base, tree), catalogue.VersionOf(tree, base)
	if err := saving.Wait(); err != nil {
		return err
	}
	if err := r.ledger.AddErrors(ctx, "read-back", wrong); err != nil {
		return err
	}
	if len(wrong) > 0 {
		detail := fault.New(fault.Damaged, "v%d of %q is not what import job %s asked for:", tree.Version, plan.Group, plan.Job).With(wrong...)
		if err := r.host.Alert(ctx, "A version differs from its job", detail.Error()); err != nil {
			r.step.Log.WarnContext(ctx, "the alert was not delivered", slog.String("error", err.Error()))
		}
	}
	return r.update(ctx, func(record *imports.Record) {
		record.Run.Node, record.Run.Version = new(catalogue.NodeOf(tree, object.Path)), &version
		record.Run.BadFiles = len(wrong) > 0
	})
}

// departures names each op that the version does not show, and each change in it that no op asked for.
func departures(plan *engine.Plan, base, tree *ocfl.Tree) (wrong []fault.Item) {
	planned := make(map[string]bool, len(plan.Ops))
	for _, op := range plan.Ops {
		if planned[op.Path] = true; !shows(tree, op) {
			wrong = append(wrong, fault.Item{Path: op.Path, Message: fmt.Sprintf("v%d was made, but does not show the job's %s", tree.Version, op.Kind)})
		}
	}
	d := ocfl.Compare(base, tree)
	for _, path := range slices.Concat(d.Added, d.Changed, d.Removed, d.Renamed, d.FoldersAdded, d.FoldersRemoved) {
		if !planned[path] {
			wrong = append(wrong, fault.Item{Path: path, Message: fmt.Sprintf("it changed in v%d, though the job did not ask for that", tree.Version)})
		}
	}
	if tree.Name != plan.Name {
		wrong = append(wrong, fault.Item{Message: fmt.Sprintf("v%d was made with the name %q, not %q", tree.Version, tree.Name, plan.Name)})
	}
	return wrong
}

func shows(tree *ocfl.Tree, op engine.Op) bool {
	file, isFile := tree.File(op.Path)
	dir, isFolder := tree.Folder(op.Path)
	switch op.Kind {
	case engine.DeleteFile:
		return !isFile
	case engine.DeleteFolder:
		return !isFolder
	case engine.MakeFolder, engine.RenameFolder:
		return isFolder && dir.Name == op.Name
	case engine.RenameFile:
		return isFile && file.Name == op.Name
	}
	return isFile && file.Name == op.Name && file.Sum == op.Sum && mediatype.Bare(file.ContentType) == mediatype.Bare(op.ContentType)
}
