package workspace

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/muniment-archive/muniment/shared/batch"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/mets"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// remover holds one call of Remove.
type remover struct {
	*Survey
	// present says of each path in the workspace whether it is a folder.
	present map[string]bool
	// chosen has the workspace paths that are to go.
	chosen map[string]bool
	result model.ItemsAffected
}

// Remove deletes files and folders from the workspace and, if asked, from managed METS. The
// METS goes first: if the rest fails, the diff names what is left, and the call can be repeated.
func (s *Survey) Remove(ctx context.Context, selection model.DeleteSelection, ifMatch string) (model.ItemsAffected, error) {
	if !selection.DeleteFromDepositFiles {
		return model.ItemsAffected{}, fault.New(fault.Invalid, "there is nothing to do, because deleteFromDepositFiles is not true")
	}
	r := &remover{Survey: s, present: map[string]bool{}, chosen: map[string]bool{}}
	for path := range s.folders() {
		r.present[path] = true
	}
	for _, e := range s.index.Entries {
		if e.Kind != blob.KindFolder && e.inWorkspace() {
			r.present[e.Path] = false
		}
	}
	var err error
	if selection.DeleteFromMETS {
		err = s.edit(ctx, ifMatch, func(editor *mets.Editor) error { return r.choose(selection.Items, editor) })
	} else if s.METS != nil {
		err = checkETag(ifMatch, s.METS.ETag)
	}
	if err == nil && !selection.DeleteFromMETS {
		err = r.choose(selection.Items, nil)
	}
	if err == nil {
		err = r.delete(ctx)
	}
	if err != nil {
		return model.ItemsAffected{}, err
	}
	r.result.METSETag = QuotedETag(s.METS)
	return r.result, s.Save(ctx)
}

// choose checks the selection, and takes it out of the METS if there is an editor.
func (r *remover) choose(items []model.DeleteItem, editor *mets.Editor) error {
	var refused, skipped []fault.Item
	var listed []string
	for _, item := range items {
		path := r.locate(item.Path, func(path string) bool {
			_, present := r.present[path]
			return present || r.lists(editor, path)
		})
		inside, inPayload := r.Payload(path)
		if !inPayload {
			inside = path
		}
		where, err := r.check(path, item.IsDir, editor)
		switch {
		case err != nil:
			refused = append(refused, fault.Item{Path: item.Path, Message: err.Error()})
		case where == "":
			skipped = append(skipped, fault.Item{Path: item.Path, Message: "there is no such file or folder"})
		case !r.chosen[path]:
			r.chosen[path] = true
			r.result.Items = append(r.result.Items, model.AffectedItem{Path: inside, IsDir: item.IsDir, Where: where})
			if where != model.WhereDeposit {
				listed = append(listed, inside)
			}
		}
	}
	if len(refused)+len(r.chosen) == 0 {
		return fault.New(fault.Invalid, "there is nothing to delete").With(skipped...)
	}
	contents := slices.Collect(maps.Keys(r.present))
	if editor != nil {
		removed, err := editor.Remove(listed...)
		if err != nil {
			return err
		}
		for _, item := range removed {
			contents = append(contents, names.Join(r.Root, item.Path))
		}
	}
	slices.Sort(contents)
	for _, path := range slices.Compact(contents) {
		if !r.chosen[path] && r.inChosen(path) {
			refused = append(refused, fault.Item{Path: path, Message: "it is in a folder that is to be deleted, so it must be named too"})
		}
	}
	r.result.Skipped = problems(skipped)
	return refuse(fault.Invalid, "nothing was deleted:", refused)
}

// check says where a path is, or "" for nowhere, and refuses one that cannot be deleted.
func (r *remover) check(path string, isDir bool, editor *mets.Editor) (where string, err error) {
	inside, _ := r.Payload(path)
	if path == r.Root || r.METS != nil && (path == r.METS.Path || isDir && (inside == "objects" || inside == "metadata")) {
		return "", errors.New("the METS file, its folder, objects and metadata cannot be deleted")
	}
	wasDir, present := r.present[path]
	switch listed := r.lists(editor, path); {
	case listed:
		_, listedDir := editor.Has(inside)
		if where = model.WhereMETS; present && wasDir == listedDir {
			where = model.WhereBoth
		} else if present {
			return "", errors.New("it is a file on one side and a folder on the other; delete it from the workspace first, without deleteFromMets")
		}
		wasDir = listedDir
	case present:
		where = model.WhereDeposit
	default:
		return "", nil
	}
	if wasDir != isDir {
		return "", fmt.Errorf("its isDir must be %t", wasDir)
	}
	return where, nil
}

func (r *remover) inChosen(path string) bool {
	for parent := names.Parent(path); parent != ""; parent = names.Parent(parent) {
		if r.chosen[parent] {
			return true
		}
	}
	return false
}

// delete removes the chosen files. A folder goes in one call, since all that is in it was named.
func (r *remover) delete(ctx context.Context) error {
	var files, tops, folders []string
	for path := range r.chosen {
		isDir, present := r.present[path]
		if present && !isDir {
			files = append(files, path)
		}
		if present && isDir && !r.inChosen(path) {
			folders = append(folders, path)
		} else if present && !r.inChosen(path) {
			tops = append(tops, path)
		}
	}
	if err := r.Touch(ctx, "", files...); err != nil {
		return err
	}
	if err := errors.Join(r.each(ctx, tops, r.Host.Blobs.Delete), r.each(ctx, folders, r.Host.Blobs.DeleteAll)); err != nil {
		return err
	}
	r.index.drop(r.chosen)
	return nil
}

// each makes a call for every path, several at a time.
func (w *Workspace) each(ctx context.Context, paths []string, call func(context.Context, blob.URI) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(batch.Workers(w.URI("")))
	for _, path := range paths {
		group.Go(func() error { return call(ctx, w.URI(path)) })
	}
	return group.Wait()
}
