package render

import (
	"context"

	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/exports"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// ExportSummary returns an export without its files, errors or progress. It reads nothing.
func (r *Renderer) ExportSummary(record *exports.Record) model.Export {
	made := ocfl.Stamp{Time: record.Created, Agent: record.Agent}
	return model.Export{
		Resource:      r.Resource(r.host.StorageURL+"/export/"+record.ID, model.TypeExport, made, made),
		ArchivalGroup: r.ID(record.Group), Destination: record.Destination.String(), SourceVersion: new(ocfl.VersionName(record.Version)),
		DateBegun: model.At(record.Begun), DateFinished: model.At(record.Finished), Files: []string{}, Errors: []model.Error{},
	}
}

// Export is ExportSummary with progress or errors and, if lists is set, the files that are whole.
// It needs exports.ReadNeeds and catalogue.ReadNeeds.
func (r *Renderer) Export(ctx context.Context, record *exports.Record, lists bool) (export model.Export, err error) {
	export = r.ExportSummary(record)
	ledger := job.Open(r.host, record.ID)
	if !record.Ended() {
		export.Progress, err = progress(ctx, ledger, record.Total)
		return export, err
	}
	bad := map[string]bool{}
	if record.Failed {
		items, err := ledger.Errors(ctx)
		if err != nil {
			return export, err
		}
		export.Errors = r.Errors(record.Group, items)
		for _, item := range items {
			bad[item.Path] = true
		}
	}
	if !record.Copied || !lists {
		return export, nil
	}
	_, tree, err := catalogue.New(r.host).Open(ctx, record.Group, ocfl.VersionName(record.Version))
	if err != nil {
		return export, err
	}
	for i := range tree.Files {
		if path := tree.Files[i].Path; !bad[path] {
			export.Files = append(export.Files, record.Destination.Join(path).String())
		}
	}
	return export, nil
}
