package ui

import (
	"net/url"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/functions/ui/web"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// maxNamed is the most paths that a question names.
const maxNamed = 20

// back returns to the deposit's folder that a form was on.
func (r *request) back(format string, args ...any) error {
	return r.done(r.depositPage("", "path", r.Query("path")), format, args...)
}

// selection returns the workspace, and what was ticked with all that is in it, each folder after its contents.
func (r *request) selection() (*workspace, []*workingNode, error) {
	ticked := map[string]bool{}
	for _, encoded := range r.form["item"] {
		path, err := names.Decode(encoded)
		if err != nil {
			return nil, nil, err
		}
		ticked[path] = true
	}
	w, err := r.workspace()
	if err != nil {
		return nil, nil, err
	}
	chosen := w.Root.Select(func(n *workingNode) bool {
		return slices.ContainsFunc(descent(n.Path), func(path string) bool { return ticked[path] })
	})
	if len(chosen) == 0 {
		return nil, nil, fault.New(fault.Invalid, "first tick the files or folders that you mean")
	}
	return w, chosen, nil
}

// addToMETS returns an error that names whatever was not added.
func (r *request) addToMETS(etag string, items []model.METSItem) error {
	var skipped []fault.Item
	for batch := range client.Batches(r.api, items) {
		result, err := r.api.AddToMETS(r.ctx, r.ids[0], etag, batch)
		if err != nil {
			return err
		}
		for _, item := range result.Skipped {
			skipped = append(skipped, fault.Item(item))
		}
		etag = model.Value(result.METSETag)
	}
	if len(skipped) > 0 {
		return fault.New(fault.Unprocessable, "the rest were added to the METS, but not these:").With(skipped...)
	}
	return nil
}

func (r *request) list(w *workspace, nodes []*workingNode) error {
	var items []model.METSItem
	for _, n := range nodes {
		if where := n.Item.Where; (where == model.WhereDeposit || where == model.WhereBoth) && n.Path != w.Payload {
			items = append(items, model.METSItem{Path: n.Path, IsDir: n.IsDir})
		}
	}
	if err := r.addToMETS(w.etag(), items); err != nil {
		return err
	}
	return r.back("%s added to the METS, or brought up to date there.", web.Count(len(items), "item"))
}

func addSelected(r *request) error {
	w, chosen, err := r.selection()
	if err != nil {
		return err
	}
	return r.list(w, chosen)
}

func addAll(r *request) error {
	w, err := r.workspace()
	if err != nil {
		return err
	}
	return r.list(w, w.Root.Select(unlisted))
}

func makeFolder(r *request) error {
	name := strings.Trim(r.field("name"), "/")
	if err := names.CheckPath(name); err != nil {
		return err
	}
	w, err := r.workspace()
	if err != nil {
		return err
	}
	path := names.Join(w.target(r.folder()), name)
	if w.Managed() && w.Holds(path) {
		err = r.addToMETS(w.etag(), []model.METSItem{{Path: path, IsDir: true}})
	} else {
		err = r.api.MakeFolders(r.ctx, r.ids[0], []string{path})
	}
	if err != nil {
		return err
	}
	return r.back("The folder %s has been made.", path)
}

// pathsOf lists nodes, for a question about them and for its fingerprint.
func pathsOf(nodes []*workingNode) (paths []string) {
	for _, n := range nodes {
		paths = append(paths, n.Path)
	}
	return paths
}

// deletion is selection without the folders that a deposit with METS must keep: ticking one of those empties it.
func (r *request) deletion() (*workspace, []*workingNode, error) {
	w, chosen, err := r.selection()
	if err != nil || w.METS == nil {
		return w, chosen, err
	}
	kept := []string{w.Payload, w.METS.LocalPath, names.Join(w.Payload, "objects"), names.Join(w.Payload, "metadata")}
	if chosen = slices.DeleteFunc(chosen, func(n *workingNode) bool { return slices.Contains(kept, n.Path) }); len(chosen) == 0 {
		return nil, nil, fault.New(fault.Invalid, "there is nothing to delete: a deposit keeps its METS, and its objects and metadata folders")
	}
	return w, chosen, nil
}

func askDeleteItems(r *request) error {
	w, chosen, err := r.deletion()
	if err != nil {
		return err
	}
	d, crumbs, err := r.deposit()
	if err != nil {
		return err
	}
	paths := pathsOf(chosen)
	form := web.Form{
		Text:   []string{"These are deleted from the deposit's workspace, and cannot be brought back."},
		Names:  slices.Clone(paths[:min(len(paths), maxNamed)]),
		Hidden: url.Values{"item": r.form["item"], "seen": {fingerprint(paths)}},
		Action: "delete", Button: "Delete " + web.Count(len(paths), "item"), Danger: true, Cancel: r.depositPage("", "path", r.Query("path")),
	}
	if w.Managed() {
		form.Text[0] = "These are deleted from the deposit's workspace and its METS, and cannot be brought back."
	}
	if d.ArchivalGroupExists && w.Managed() {
		form.Text = append(form.Text, "The next version will not have them. Earlier versions keep them.")
	}
	if more := len(paths) - maxNamed; more > 0 {
		form.Names = append(form.Names, "and "+web.Count(more, "other"))
	}
	return r.render("form", web.Page{Title: "Delete from this deposit?", Crumbs: crumbs}, form)
}

func deleteItems(r *request) error {
	w, chosen, err := r.deletion()
	if err != nil {
		return err
	}
	if fingerprint(pathsOf(chosen)) != r.field("seen") {
		return fault.New(fault.Conflict, "nothing was deleted, because those files and folders have changed since you chose them; look again")
	}
	items, etag := make([]model.DeleteItem, len(chosen)), w.etag()
	for i, n := range chosen {
		items[i] = model.DeleteItem{Path: n.Path, IsDir: n.IsDir}
	}
	deleted := 0
	for batch := range client.Batches(r.api, items) {
		result, err := r.api.DeleteItems(r.ctx, r.ids[0], etag, model.DeleteSelection{DeleteFromDepositFiles: true, DeleteFromMETS: w.Managed(), Items: batch})
		if err != nil {
			return err
		}
		etag, deleted = model.Value(result.METSETag), deleted+len(result.Items)
	}
	return r.back("%s deleted.", web.Count(deleted, "item"))
}
