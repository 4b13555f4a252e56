package ui

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/muniment-archive/muniment/functions/ui/web"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

const requestsPage = 25

// queued is a removal, or an Archivematica request to delete or recover a package.
type queued struct {
	// ID is a removal's, or the number of an Archivematica request.
	ID, Kind, Subject, URL, Detail string
	Status, Reason, By             string
	DecidedBy, Comment, Error      string
	Asked, Decided                 *model.Time
	// Open requests wait for a decision.
	Open, Destroys, Archivematica bool
	Mine, CanApprove, CanReject   bool
}

// queue returns the requests that the person may see, newest first.
func (r *request) queue() (queue []queued, err error) {
	removals, err := r.api.Removals(r.ctx, "")
	if err != nil {
		return nil, err
	}
	admin := r.who.Has(auth.Admin)
	for _, m := range removals {
		q := queued{
			ID: names.Base(m.ID), Kind: "Remove a group", Subject: web.Path(m.ArchivalGroup), Status: m.Status, Reason: m.Reason, By: web.Agent(m.RequestedBy),
			DecidedBy: web.Agent(m.DecidedBy), Comment: m.Comment, Error: m.Error, Asked: m.Requested, Decided: m.Decided,
			Open: m.Status == model.StatusPending || m.Status == model.StatusFailed, Destroys: true,
		}
		if m.Status == model.StatusPending || m.Status == model.StatusRejected {
			q.URL = r.At("repository", q.Subject)
		}
		q.Mine = q.By == r.who.Agent
		q.CanApprove, q.CanReject = admin && !q.Mine, m.Status == model.StatusPending && (admin || q.Mine)
		queue = append(queue, q)
	}
	var packages []model.ArchivematicaRequest
	if admin && !r.who.Confined() {
		packages, err = r.api.ArchivematicaRequests(r.ctx, "")
	}
	for _, a := range packages {
		q := queued{
			ID: strconv.Itoa(a.ID), Kind: "Recover an Archivematica package", Subject: cmp.Or(a.PackageName, a.Package), Detail: "Package " + a.Package,
			Status: a.Status, Reason: a.Reason, By: web.Agent(a.RequestedBy), DecidedBy: web.Agent(a.DecidedBy), Comment: a.DecisionReason, Error: a.Error,
			Asked: a.Created, Decided: a.Decided, Open: a.Status == model.ArchivematicaPending, Destroys: a.Kind == "delete", Archivematica: true,
		}
		if q.Destroys {
			q.Kind = "Delete an Archivematica package"
		}
		if a.UserEmail != "" {
			q.Detail += ", on behalf of " + a.UserEmail
		}
		q.Mine = q.By == r.who.Agent
		q.CanApprove, q.CanReject = !q.Mine, !q.Mine
		queue = append(queue, q)
	}
	slices.SortStableFunc(queue, func(a, b queued) int { return model.Value(b.Asked).Compare(model.Value(a.Asked).Time) })
	return queue, err
}

func showRequests(r *request) error {
	queue, err := r.queue()
	if err != nil {
		return err
	}
	decided := r.Query("tab") == "decided"
	queue = slices.DeleteFunc(queue, func(q queued) bool { return q.Open == decided })
	return r.render("requests", web.Page{Title: "Requests"}, struct {
		web.List[queued]
		Tabs             []web.Link
		Decided, Running bool
	}{
		List: web.Paged(r.Request.URL.Query(), queue, requestsPage), Decided: decided,
		Running: slices.ContainsFunc(queue, func(q queued) bool { return q.Status == model.StatusRunning }),
		Tabs:    []web.Link{{Text: "Waiting", URL: r.To("requests"), Current: !decided}, {Text: "Decided", URL: r.To("requests", "tab", "decided"), Current: decided}},
	})
}

func decide(approve bool) handler {
	return func(r *request) (err error) {
		if approve && !r.form.Has("sure") {
			return fault.New(fault.Invalid, "nothing was approved; first tick the box to say that you understand what approval does")
		}
		id, comment := r.field("id"), r.field("comment")
		switch number, notNumber := strconv.Atoi(id); {
		case notNumber == nil:
			_, err = r.api.DecideArchivematicaRequest(r.ctx, number, model.ArchivematicaDecision{Decision: r.field("do"), Reason: comment})
		case !names.IsMinted(id):
			err = fault.New(fault.NotFound, "there is no request %.50q", id)
		case approve:
			_, err = r.api.ApproveRemoval(r.ctx, id, comment)
		default:
			_, err = r.api.RejectRemoval(r.ctx, id, comment)
		}
		if err != nil {
			return err
		}
		if approve {
			return r.done(r.To("requests", "tab", "decided"), "Approved. If it cannot be carried out, it goes back among those that are waiting.")
		}
		return r.done(r.To("requests", "tab", "decided"), "Rejected. Nothing was changed.")
	}
}

func askRemoval(r *request) error {
	group, err := r.api.Lightweight(r.ctx, r.path, "")
	if err != nil {
		return err
	}
	return r.render("form", web.Page{Title: "Ask for removal", Crumbs: r.crumbs(r.path, "", "")}, web.Form{
		Text: []string{
			"A removal destroys “" + web.Show(group.Name) + "” with all its versions, here and in every replica, and cannot be undone.",
			"Nothing happens until an administrator other than you approves it.",
		},
		Fields: []web.Field{{Kind: "textarea", Name: "reason", Label: "Reason", Hint: "This is kept for good, with your name.", Required: true}},
		Action: "request", Button: "Ask for removal", Danger: true, Cancel: r.At("repository", r.path),
	})
}

func requestRemoval(r *request) error {
	if _, err := r.api.RequestRemoval(r.ctx, r.path, r.field("reason")); err != nil {
		return err
	}
	return r.done(r.To("requests"), "Your request is waiting for another person to approve it.")
}
