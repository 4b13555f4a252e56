package operations

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/muniment-archive/muniment/shared/archivematica/dashboard"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// Ask records a request to delete or recover a package. If one of the kind is pending, it returns that, and false.
func Ask(ctx context.Context, h *host.Host, asked registry.Request) (request *registry.Request, created bool, err error) {
	if err := cmp.Or(names.CheckLabel(asked.Reason), names.CheckLabel(asked.UserEmail), names.CheckLabel(asked.UserID)); err != nil {
		return nil, false, err
	}
	if asked.Pipeline, err = pipelineID(ctx, h, asked.Pipeline); err != nil {
		return nil, false, err
	}
	asked.Status, asked.Created = model.ArchivematicaPending, host.Now()
	err = registry.Change(ctx, h, func(tx *registry.Tx) error {
		p := tx.Package(asked.Package)
		if created = p.Request == 0; !created {
			if request = tx.Request(p.Request); request.Kind != asked.Kind {
				return fault.New(fault.Conflict, "the package has a %s request, %d, which must be decided first", request.Kind, request.ID)
			}
			return nil
		}
		if p.Status == registry.Deleted || asked.Kind == registry.RecoverJob && !p.Held() {
			return fault.New(fault.Invalid, "the package is not in storage: its status is %s", p.Status)
		}
		if err := p.Idle(); err != nil {
			return err
		}
		asked.Prior, asked.PackageName, request = p.Status, p.Name(), &asked
		tx.AddRequest(request)
		if p.Request, p.Status = request.ID, registry.DeleteRequested; asked.Kind == registry.RecoverJob {
			p.Status = registry.RecoverRequested
		}
		return nil
	})
	return request, created, err
}

// Decide approves or rejects a request. An approval starts a job; after a rejection the job has no ID.
func Decide(ctx context.Context, h *host.Host, reviewer string, id int, decision model.ArchivematicaDecision) (*registry.Job, error) {
	asked, err := registry.LoadRequest(ctx, h, id)
	if err != nil {
		return nil, err
	}
	verb, reason := strings.ToLower(strings.TrimSpace(decision.Decision)), strings.TrimSpace(decision.Reason)
	same := func(name string) bool {
		return name != "" && strings.EqualFold(auth.AgentName(name), auth.AgentName(reviewer))
	}
	switch {
	case verb != "approve" && verb != "reject":
		return nil, fault.New(fault.Invalid, `the decision must be "approve" or "reject", not %.50q`, decision.Decision)
	case reason == "" || names.CheckLabel(reason) != nil:
		return nil, fault.New(fault.Invalid, "a decision needs a reason, of at most %d bytes", names.MaxLabel)
	case same(asked.Requester) || same(asked.UserEmail):
		return nil, fault.New(fault.Forbidden, "%s made this request, so another reviewer must decide it", reviewer)
	}
	j := registry.NewJob(asked.Kind, reviewer)
	j.Request, j.Pipeline = id, asked.Pipeline
	j, err = start(ctx, h, j, nil, func(tx *registry.Tx) error {
		request, p := tx.Request(id), tx.Package(asked.Package)
		if request.Status != model.ArchivematicaPending {
			return fault.New(fault.Invalid, "the request %d was decided by %s, and is %s", id, request.Reviewer, request.Status)
		}
		request.Reviewer, request.ReviewReason, request.Decided, request.Error = reviewer, reason, host.Now(), ""
		if verb == "reject" {
			if request.Status, p.Request = model.ArchivematicaRejected, 0; p.Status != registry.Deleted {
				p.Status = request.Prior
			}
			return nil
		}
		err := lock(tx, p, j)
		request.Status, request.Job = model.ArchivematicaRunning, j.ID
		return err
	})
	if err == nil && verb == "reject" {
		dashboard.AnnounceDecision(ctx, h, id, asked.Package, fmt.Sprintf("REJECT: the %s request was rejected: %s", asked.Kind, reason), false)
	}
	return j, err
}
