package ui

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/functions/ui/web"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// fingerprint stands for what a page showed, so that a button does no more than the person saw.
func fingerprint(lines []string) string {
	return fmt.Sprintf("%.16x", sha256.Sum256(fmt.Appendf(nil, "%q", slices.Sorted(slices.Values(lines)))))
}

// inGroup returns the path of a resource from its group's root.
func inGroup(group, id string) string {
	path, _ := names.Rel(web.Path(group), web.Path(id))
	return path
}

// changesOf lists a job's changes, and returns their fingerprint.
func changesOf(j *model.ImportJob) (changes []change, seen string) {
	lines := []string{j.ArchivalGroup, model.Value(j.SourceVersion).OCFLVersion}
	for kind, files := range map[string][]model.Binary{"added": j.BinariesToAdd, "changed": j.BinariesToPatch, "removed": j.BinariesToDelete, "renamed": j.BinariesToRename} {
		for _, file := range files {
			changes, lines = append(changes, change{Kind: kind, Path: inGroup(j.ArchivalGroup, file.ID), Size: file.Size}), append(lines, kind+file.ID+" "+file.Digest)
		}
	}
	for kind, folders := range map[string][]model.Container{"added": j.ContainersToAdd, "removed": j.ContainersToDelete, "renamed": j.ContainersToRename} {
		for _, folder := range folders {
			changes, lines = append(changes, change{Kind: kind, Path: inGroup(j.ArchivalGroup, folder.ID), IsDir: true}), append(lines, kind+folder.ID)
		}
	}
	return changes, fingerprint(lines)
}

// fileErrors sets each of a job's errors beside the path that it concerns, if any.
func fileErrors(group string, errors []model.Error) (list []model.FileProblem) {
	for _, e := range errors {
		path := inGroup(group, model.Value(e.ID))
		list = append(list, model.FileProblem{Path: path, Message: strings.TrimPrefix(e.Message, path+": ")})
	}
	return list
}

func previewImport(r *request) error {
	d, crumbs, err := r.deposit()
	if err != nil {
		return err
	}
	v := struct {
		Deposit  *model.Deposit
		Back     string
		Job      *model.ImportJob
		Changes  changeList
		Seen     string
		Bytes    int64
		Infected []*workingNode
	}{Deposit: d, Back: r.depositPage("")}
	page := web.Page{Title: "Preview the import", Crumbs: crumbs}
	v.Job, err = r.api.Diff(r.ctx, r.ids[0])
	if slices.Contains([]int{http.StatusBadRequest, http.StatusConflict, http.StatusUnprocessableEntity}, client.Status(err)) {
		r.problem = r.explain(err)
		return r.render("import-preview", page, v)
	} else if err != nil {
		return err
	}
	w, err := r.workspace()
	if err != nil {
		return err
	}
	changes, seen := changesOf(v.Job)
	stored := map[string]bool{}
	for _, c := range changes {
		if c.Kind == "added" || c.Kind == "changed" {
			v.Bytes, stored[names.Join(w.Payload, c.Path)] = v.Bytes+c.Size, true
		}
	}
	v.Changes, v.Seen = r.listChanges(changes), seen
	v.Infected = w.Root.Select(func(n *workingNode) bool { return infected(n) && stored[n.Path] })
	return r.render("import-preview", page, v)
}

func runImport(r *request) error {
	job, err := r.api.Diff(r.ctx, r.ids[0])
	if err != nil {
		return err
	}
	if _, seen := changesOf(job); seen != r.field("seen") {
		return fault.New(fault.Conflict, "nothing was imported, because the deposit has changed since you previewed it; this is how it stands now")
	}
	result, err := r.api.ExecuteDiff(r.ctx, r.ids[0], client.ExecuteOptions{AllowInfected: r.form.Has("infected")})
	if err != nil {
		return err
	}
	return r.redirect(r.depositPage("import/" + names.Base(result.ID)))
}

func showImport(r *request) error {
	_, crumbs, err := r.deposit()
	if err != nil {
		return err
	}
	v := struct {
		*model.ImportJobResult
		Back     string
		Changes  changeList
		Problems web.List[model.FileProblem]
	}{Back: r.depositPage("")}
	if err := r.call(http.MethodGet, "/deposits/"+r.ids[0]+"/importjobs/results/"+r.ids[1], nil, &v.ImportJobResult); err != nil {
		return err
	}
	changes, _ := changesOf(&model.ImportJob{
		ArchivalGroup: v.ArchivalGroup, BinariesToAdd: v.BinariesAdded, BinariesToPatch: v.BinariesPatched, BinariesToDelete: v.BinariesDeleted, BinariesToRename: v.BinariesRenamed,
		ContainersToAdd: v.ContainersAdded, ContainersToDelete: v.ContainersDeleted, ContainersToRename: v.ContainersRenamed,
	})
	v.Changes, v.Problems = r.listChanges(changes), web.Paged(r.Request.URL.Query(), fileErrors(v.ArchivalGroup, v.Errors), listPage)
	return r.render("import", web.Page{Title: "Import", Crumbs: crumbs}, v)
}
