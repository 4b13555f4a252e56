package ui

import (
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/functions/ui/tree"
	"github.com/muniment-archive/muniment/functions/ui/web"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// maxRuns is the most imports that a deposit's page lists.
const maxRuns = 10

type depositView struct {
	Deposit *model.Deposit
	ID      string
	// Imports has the latest first. Importing and Checking are the jobs that are running, if any.
	Imports           []model.ImportJobResult
	Importing         *model.ImportJobResult
	Checked, Checking *model.ProcessPipelineResult
	// Editable says that this person can change the files now, and LockedOut that another's lock prevents it.
	Editable, LockedOut bool

	// The rest is absent while a job runs, so that watching it stays cheap.
	Work                         *workspace
	Here                         *workingNode
	Trail                        []string
	Rows                         web.List[tree.Row[*working]]
	Unlisted, Infected, Troubled int
	// Target is the folder that takes uploads. NoUpload says why none can.
	Target   string
	NoUpload *web.Problem
}

func showDeposit(r *request) error {
	d, _, err := r.deposit()
	if err != nil {
		return err
	}
	v := &depositView{Deposit: d, ID: r.ids[0], LockedOut: d.LockedBy != nil && web.Agent(*d.LockedBy) != r.who.Agent}
	if v.Imports, err = r.api.Results(r.ctx, v.ID); err != nil {
		return err
	}
	slices.Reverse(v.Imports)
	if v.Imports = v.Imports[:min(len(v.Imports), maxRuns)]; len(v.Imports) > 0 && !v.Imports[0].Finished() {
		v.Importing = &v.Imports[0]
	}
	if n := len(d.PipelineJobs); n > 0 && d.PipelineJobs[n-1].Finished() {
		v.Checked = &d.PipelineJobs[n-1]
	} else if n > 0 {
		v.Checking = &d.PipelineJobs[n-1]
	}
	if v.Importing == nil && v.Checking == nil && d.Status != model.DepositExporting && d.Status != model.DepositArchived {
		v.Editable = d.Active && !v.LockedOut && r.who.Has(auth.Deposit)
		if err := v.loadFiles(r); err != nil {
			return err
		}
	}
	return r.render("deposit", web.Page{Title: web.DepositName(*d), Crumbs: r.depositCrumbs()}, v)
}

func (v *depositView) loadFiles(r *request) (err error) {
	if v.Work, err = r.workspace(); err != nil {
		return err
	}
	w := v.Work
	if len(v.Imports) > 0 {
		w.pin(v.Imports[0].ArchivalGroup, v.Imports[0].Errors)
	}
	if v.Here = w.Root.Find(r.folder()); v.Here == nil || !v.Here.IsDir {
		v.Here = w.Root
	}
	v.Trail, v.Unlisted, v.Infected, v.Troubled = descent(v.Here.Path), len(w.Root.Select(unlisted)), len(w.Root.Select(infected)), len(w.Root.Select(troubled))
	rows := v.Here.Rows(listPage)
	if text, only := strings.TrimSpace(r.Query("find")), r.Query("only") != ""; text != "" || only {
		rows = v.Here.Matches(func(n *workingNode) bool { return contains(n.Name(), text) && (!only || troubled(n)) })
	}
	v.Rows, v.Target = web.Paged(r.Request.URL.Query(), rows, listPage), w.target(v.Here.Path)
	if v.Editable {
		if err := r.allowUploads(); err != nil {
			v.NoUpload = r.explain(err)
		}
	}
	return nil
}

// folder is the path of the deposit's folder or file that the address names.
func (r *request) folder() string {
	path, _ := names.Decode(r.Query("path")) // one that is garbled is the root
	return path
}

// target is where things added to a folder go. Above objects/, that is where they belong.
func (w *workspace) target(folder string) string {
	if objects := names.Join(w.Payload, "objects"); names.Within(folder, objects) && w.Managed() {
		return objects
	}
	return folder
}

// allowUploads lets the page's script reach S3. Only the API knows where that is, so it is asked to sign an upload that is never made.
func (r *request) allowUploads() error {
	var signed model.Uploads
	if err := r.call(http.MethodPost, "/deposits/"+r.ids[0]+"/uploads", model.UploadRequest{Files: []model.UploadFile{{Path: "example"}}}, &signed); err != nil {
		return err
	}
	for _, upload := range signed.Uploads {
		target, err := url.Parse(upload.URL)
		if err != nil {
			return err
		}
		r.protect(originOf(target))
	}
	return nil
}

func depositActions() map[string]handler {
	simple := func(said string, act func(r *request, id string) error) handler {
		return func(r *request) error {
			if err := act(r, r.ids[0]); err != nil {
				return err
			}
			return r.done(r.depositPage("", "path", r.Query("path")), "%s", said)
		}
	}
	put := func(what string) func(*request, string) error {
		return func(r *request, id string) error { return r.call(http.MethodPut, "/deposits/"+id+"/"+what, nil, nil) }
	}
	return map[string]handler{
		"lock":   simple("The deposit is locked, so only you can change it.", func(r *request, id string) error { return r.api.LockDeposit(r.ctx, id, r.form.Has("force")) }),
		"unlock": simple("The deposit is unlocked.", func(r *request, id string) error { return r.api.UnlockDeposit(r.ctx, id) }),
		"open":   simple("The deposit is open again.", put("activate")),
		"close":  simple("The deposit is closed. Its files stay until it expires.", put("deactivate")),
		"pipeline": simple("", func(r *request, id string) error {
			_, err := r.api.RunPipeline(r.ctx, id)
			return err
		}),
		"stop": simple("The pipeline has been stopped.", func(r *request, id string) error {
			return r.api.StopPipeline(r.ctx, id, r.field("job"), "stopped by "+r.who.Agent)
		}),
		"folder": makeFolder, "list": addSelected, "list-all": addAll, "ask-delete": askDeleteItems, "delete": deleteItems,
	}
}

func downloadWorking(r *request) error {
	var signed model.Downloads
	if err := r.call(http.MethodPost, "/deposits/"+r.ids[0]+"/downloads", model.DownloadRequest{Paths: []string{r.folder()}}, &signed); err != nil {
		return err
	}
	if len(signed.URLs) != 1 {
		return fault.New(fault.Upstream, "the API gave no address for the file")
	}
	return r.redirect(signed.URLs[0])
}
