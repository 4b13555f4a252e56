package client

import (
	"context"
	"fmt"
	"net/http"
	"net/url"

	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// RequestRemoval asks for an Archival Group to be destroyed. Nothing changes until another agent approves.
func (c *Client) RequestRemoval(ctx context.Context, path, reason string) (*model.Removal, error) {
	return call[model.Removal](ctx, c, http.MethodPost, c.preservation+"/removals", model.NewRemoval{ArchivalGroup: names.ID(c.preservation, path), Reason: reason})
}

// Removals lists the removals with a status, or with any if it is "", newest first.
func (c *Client) Removals(ctx context.Context, status string) ([]model.Removal, error) {
	list, err := get[model.RemovalList](ctx, c, c.preservation+"/removals?status="+url.QueryEscape(status))
	return model.Value(list).Removals, err
}

// removalURL takes a removal's id, or just the last part of it.
func (c *Client) removalURL(id string) string {
	return c.preservation + "/removals/" + url.PathEscape(names.Base(id))
}

// Removal returns one removal.
func (c *Client) Removal(ctx context.Context, id string) (*model.Removal, error) {
	return get[model.Removal](ctx, c, c.removalURL(id))
}

// ApproveRemoval starts destroying the group, or goes on with a removal that failed. It needs the admin scope.
func (c *Client) ApproveRemoval(ctx context.Context, id, comment string) (*model.Removal, error) {
	return call[model.Removal](ctx, c, http.MethodPost, c.removalURL(id)+"/approve", model.Decision{Comment: comment})
}

// RejectRemoval closes a request, and removes nothing.
func (c *Client) RejectRemoval(ctx context.Context, id, comment string) (*model.Removal, error) {
	return call[model.Removal](ctx, c, http.MethodPost, c.removalURL(id)+"/reject", model.Decision{Comment: comment})
}

// AwaitRemoval waits while a removal is running. Unless it then is complete, there is also an error.
func (c *Client) AwaitRemoval(ctx context.Context, id string) (found *model.Removal, err error) {
	err = Poll(ctx, func() (done bool, err error) {
		found, err = c.Removal(ctx, id)
		return err == nil && found.Status != model.StatusRunning, err
	})
	if err == nil && found.Status != model.StatusCompleted {
		err = fmt.Errorf("the removal is not complete: it is %s. %s", found.Status, found.Error)
	}
	return found, err
}
