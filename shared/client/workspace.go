package client

import (
	"context"
	"encoding/json"
	"io"
	"iter"
	"net/http"

	"github.com/muniment-archive/muniment/shared/model"
)

// Filesystem returns what is in a deposit's workspace. Without refresh it may be a moment behind.
func (c *Client) Filesystem(ctx context.Context, deposit string, refresh bool) (*model.WorkingDirectory, error) {
	return get[model.WorkingDirectory](ctx, c, withQuery(c.DepositURL(deposit)+"/filesystem", "refresh", flag(refresh)))
}

// Combined is Filesystem set beside the deposit's METS.
func (c *Client) Combined(ctx context.Context, deposit string, refresh bool) (*model.CombinedDirectory, error) {
	return get[model.CombinedDirectory](ctx, c, withQuery(c.DepositURL(deposit)+"/combined", "refresh", flag(refresh)))
}

// MakeFolders makes folders in a workspace. Only an empty folder needs this.
func (c *Client) MakeFolders(ctx context.Context, deposit string, paths []string) error {
	return c.Call(ctx, Request{Method: http.MethodPost, URL: c.DepositURL(deposit) + "/folders", Body: model.Folders{Paths: paths}}, nil)
}

// PutManifest declares a deposit's files. One that the workspace lacks is kept from the Archival Group.
func (c *Client) PutManifest(ctx context.Context, deposit string, files []model.ManifestFile) error {
	request := Request{Method: http.MethodPut, URL: c.DepositURL(deposit) + "/manifest", Body: []model.ManifestFile{}}
	if len(files) == 0 {
		return c.Call(ctx, request, nil)
	}
	for batch := range Batches(c, files) {
		request.Body = batch
		if err := c.Call(ctx, request, nil); err != nil {
			return err
		}
		request.URL = withQuery(c.DepositURL(deposit)+"/manifest", "append", "true")
	}
	return nil
}

// Batches cuts a list into runs that each fit in a request.
func Batches[T any](c *Client, items []T) iter.Seq[[]T] {
	return func(yield func([]T) bool) {
		from, size := 0, 0
		for i := range items {
			encoded, _ := json.Marshal(items[i]) // sending it reports the error
			if size += len(encoded) + 1; size > c.inline && i > from {
				if !yield(items[from:i]) {
					return
				}
				from, size = i, len(encoded)+1
			}
		}
		if from < len(items) {
			yield(items[from:])
		}
	}
}

// OpenDepositMETS reads a deposit's METS, and returns the ETag that a change to it must give.
func (c *Client) OpenDepositMETS(ctx context.Context, deposit string) (body io.ReadCloser, etag string, err error) {
	response, err := c.Do(ctx, Request{Method: http.MethodGet, URL: c.DepositURL(deposit) + "/mets"})
	if err != nil {
		return nil, "", err
	}
	return response.Body, response.Header.Get("ETag"), nil
}

// AddToMETS adds files and folders to a deposit's managed METS, or brings their entries up
// to date. The etag is the deposit's METSETag, or that from the last change.
func (c *Client) AddToMETS(ctx context.Context, deposit, etag string, items []model.METSItem) (*model.ItemsAffected, error) {
	return c.editMETS(ctx, http.MethodPost, c.DepositURL(deposit)+"/mets", etag, items)
}

// DeleteItems deletes files and folders from a workspace, and perhaps from its managed METS.
func (c *Client) DeleteItems(ctx context.Context, deposit, etag string, selection model.DeleteSelection) (*model.ItemsAffected, error) {
	return c.editMETS(ctx, http.MethodPost, c.DepositURL(deposit)+"/mets/delete", etag, selection)
}

// SetAccess sets access conditions and rights in a deposit's managed METS.
func (c *Client) SetAccess(ctx context.Context, deposit, etag string, change model.AccessChange) (*model.ItemsAffected, error) {
	return c.editMETS(ctx, http.MethodPut, c.DepositURL(deposit)+"/mets/access", etag, change)
}

func (c *Client) editMETS(ctx context.Context, method, url, etag string, body any) (*model.ItemsAffected, error) {
	affected := new(model.ItemsAffected)
	if err := c.Call(ctx, Request{Method: method, URL: url, Header: http.Header{"If-Match": {etag}}, Body: body}, affected); err != nil {
		return nil, err
	}
	return affected, nil
}
