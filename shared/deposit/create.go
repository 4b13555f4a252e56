package deposit

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/exports"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/workspace"
)

// What Create and Export need.
var (
	CreateNeeds = need.Of(WriteNeeds, catalogue.ReadNeeds, workspace.WriteNeeds)
	ExportNeeds = need.Of(WriteNeeds, catalogue.ReadNeeds, exports.SubmitNeeds)
)

// describe takes the fields that a caller may set, where they are not blank. It returns the group's node, if one is given.
func (r *Record) describe(ctx context.Context, h *host.Host, p auth.Principal, request model.DepositRequest) (node catalogue.Node, err error) {
	if err := names.CheckLabel(request.ArchivalGroupName); err != nil {
		return node, err
	}
	if size := len(request.SubmissionText); size > MaxSubmissionText {
		return node, fault.New(fault.Invalid, "the submissionText is %d bytes long; the limit is %d", size, MaxSubmissionText)
	}
	if strings.TrimSpace(request.ArchivalGroupName) != "" {
		r.GroupName = request.ArchivalGroupName
	}
	if strings.TrimSpace(request.SubmissionText) != "" {
		r.SubmissionText = request.SubmissionText
	}
	if strings.TrimSpace(request.ArchivalGroup) == "" {
		return node, nil
	}
	if r.Group, err = names.FromID(request.ArchivalGroup); err != nil {
		return node, err
	}
	if err := cmp.Or(names.CheckRepositoryPath(r.Group), p.RequirePath(r.Group)); err != nil {
		return node, err
	}
	return catalogue.New(h).CheckGroupPath(ctx, r.Group)
}

func newRecord(agent string) *Record {
	now := stamp(agent)
	return &Record{ID: names.Mint(), Template: model.TemplateNone, Status: model.DepositNew, Created: now, Modified: now}
}

func parseTemplate(text string) (string, error) {
	for _, template := range []string{model.TemplateNone, model.TemplateRootLevel, model.TemplateBagIt} {
		if strings.EqualFold(cmp.Or(strings.TrimSpace(text), model.TemplateNone), template) {
			return template, nil
		}
	}
	return "", fault.New(fault.Invalid, "%.50q is not a template; use None, RootLevel or BagIt", text)
}

// Create makes a deposit and its workspace. It also returns the METS file, if there is one.
func Create(ctx context.Context, h *host.Host, p auth.Principal, request model.DepositRequest) (r *Record, metsFile *workspace.Entry, err error) {
	r = newRecord(p.Agent)
	if r.Template, err = parseTemplate(request.Template); err != nil {
		return nil, nil, err
	}
	r.Terms = workspace.Terms{BagLayout: r.Template == model.TemplateBagIt, Replace: request.Replace}
	node, err := r.describe(ctx, h, p, request)
	if err == nil && r.Group != "" {
		err = checkUnclaimed(ctx, h, r.Group)
	}
	if err != nil {
		return nil, nil, err
	}
	furniture := workspace.Furniture{Managed: r.Template != model.TemplateNone, Title: cmp.Or(r.GroupName, node.Name)}
	if node.Exists() && !request.Replace {
		if furniture.Group, furniture.Tree, err = catalogue.New(h).Open(ctx, r.Group, ""); err != nil {
			return nil, nil, err
		}
	}
	if err := activity.NoteAgent(ctx, h.Table, p.Agent); err != nil {
		return nil, nil, err
	}
	// The files come first, so that no deposit is ever seen without its METS.
	w := r.Workspace(h)
	if metsFile, err = w.Furnish(ctx, furniture); err != nil {
		return nil, nil, errors.Join(err, w.Purge(context.WithoutCancel(ctx)))
	}
	err = table.Transact(ctx, h.Table, func() ([]table.Op, error) { return save(ctx, h, newRow(r.ID), r) })
	// After any other error the record may have been written all the same.
	if fault.KindOf(err) != "" {
		err = errors.Join(err, w.Purge(context.WithoutCancel(ctx)))
	}
	return r, metsFile, err
}

// Export makes a deposit, and starts the job that fills it with a version of its group.
func Export(ctx context.Context, h *host.Host, p auth.Principal, request model.DepositRequest) (*Record, error) {
	r := newRecord(p.Agent)
	node, err := r.describe(ctx, h, p, request)
	switch {
	case err != nil:
		return nil, err
	case r.Group == "":
		return nil, fault.New(fault.Invalid, "there is nothing to export; give the archivalGroup")
	case !node.Exists():
		return nil, fault.New(fault.Invalid, "there is nothing to export, because the Archival Group %q does not exist", r.Group)
	}
	group, tree, err := catalogue.New(h).Open(ctx, r.Group, strings.TrimSpace(request.VersionExported))
	if fault.Is(err, fault.NotFound) {
		return nil, fault.New(fault.Invalid, "there is nothing to export: %w", err)
	}
	if err != nil {
		return nil, err
	}
	if err := activity.NoteAgent(ctx, h.Table, p.Agent); err != nil {
		return nil, err
	}
	r.Status, r.Exported, r.VersionExported = model.DepositExporting, r.Created, group.Version.Number
	r.GroupName, r.Terms.Flat = cmp.Or(r.GroupName, node.Name), workspace.LooksLikeBag(tree)
	_, err = exports.Submit(ctx, h, exports.Submission{
		Group: r.Group, Version: ocfl.VersionName(r.VersionExported), Destination: r.Workspace(h).URI(""), Agent: p.Agent,
		With: func(job *exports.Record) ([]table.Op, error) {
			r.Export = job.ID
			return save(ctx, h, newRow(r.ID), r)
		},
	})
	return r, err
}
