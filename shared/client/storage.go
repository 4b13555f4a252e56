package client

import (
	"context"
	"fmt"
	"net/http"
	"strings"

	"github.com/muniment-archive/muniment/shared/model"
)

// JobError is a job that ended with errors.
type JobError struct {
	// ID is the result's or the export's.
	ID     string
	Errors []model.Error
}

func (e *JobError) Error() string {
	var b strings.Builder
	b.WriteString("the job failed")
	for _, failure := range e.Errors {
		b.WriteString("\n")
		if path, err := Path(model.Value(failure.ID)); err == nil && !strings.HasPrefix(failure.Message, path) {
			fmt.Fprintf(&b, "%s: ", path)
		}
		b.WriteString(failure.Message)
	}
	return b.String()
}

// Import submits a job to the Storage API. On AWS a request holds about 4 MB of JSON; put
// a larger job where the Storage API can read it, and submit one that has only JobLocation.
func (c *Client) Import(ctx context.Context, job *model.ImportJob) (*model.ImportJobResult, error) {
	return call[model.ImportJobResult](ctx, c, http.MethodPost, c.storage+"/import", job)
}

// Result returns an import job's result, from either API, with its lists.
func (c *Client) Result(ctx context.Context, id string) (*model.ImportJobResult, error) {
	return get[model.ImportJobResult](ctx, c, c.resultURL(id))
}

func (c *Client) resultURL(id string) string {
	// A Storage API result's id ends in its group's path, which may hold anything.
	before, _, isStorage := strings.Cut(id, "/import/results/")
	if isStorage && !strings.Contains(before, "/deposits/") {
		return rebase(c.storage, "/import/results/", id)
	}
	return rebase(c.preservation, "/deposits/", id)
}

// AwaitImport waits for an import job on either API to end, and returns its result without
// the lists. If the job failed, it also returns a *JobError. Watch may be nil.
func (c *Client) AwaitImport(ctx context.Context, id string, watch func(model.Progress)) (result *model.ImportJobResult, err error) {
	err = Poll(ctx, func() (bool, error) {
		if result, err = get[model.ImportJobResult](ctx, c, withQuery(c.resultURL(id), "view", "lightweight")); err != nil {
			return false, err
		}
		if watch != nil && result.Progress != nil {
			watch(*result.Progress)
		}
		return result.Finished(), nil
	})
	if err == nil && result.Status != model.StatusCompleted {
		err = &JobError{ID: result.ID, Errors: result.Errors}
	}
	return result, err
}

// Export has the Storage API copy a version of an Archival Group to an s3:// or file:// URI.
func (c *Client) Export(ctx context.Context, path, version, destination string) (*model.Export, error) {
	return call[model.Export](ctx, c, http.MethodPost, c.storage+"/export",
		model.Export{ArchivalGroup: c.OnStorage().ID(path), SourceVersion: model.Text(version), Destination: destination})
}

// ExportResult returns an export, with its list of files.
func (c *Client) ExportResult(ctx context.Context, id string) (*model.Export, error) {
	return get[model.Export](ctx, c, rebase(c.storage, "/export/", id))
}

// AwaitExport is AwaitImport for an export.
func (c *Client) AwaitExport(ctx context.Context, id string, watch func(model.Progress)) (export *model.Export, err error) {
	err = Poll(ctx, func() (bool, error) {
		if export, err = get[model.Export](ctx, c, withQuery(rebase(c.storage, "/export/", id), "view", "lightweight")); err != nil {
			return false, err
		}
		if watch != nil && export.Progress != nil {
			watch(*export.Progress)
		}
		return export.DateFinished != nil, nil
	})
	if err == nil && len(export.Errors) > 0 {
		err = &JobError{ID: export.ID, Errors: export.Errors}
	}
	return export, err
}
