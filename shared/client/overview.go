package client

import (
	"context"
	"net/http"

	"github.com/muniment-archive/muniment/shared/model"
)

// Caller returns who the server takes this client for, and what it may do.
func (c *Client) Caller(ctx context.Context) (*model.Caller, error) {
	return get[model.Caller](ctx, c, c.preservation+"/caller")
}

// Holdings measures all that the caller reaches, by format and by size.
func (c *Client) Holdings(ctx context.Context) (*model.Holdings, error) {
	return get[model.Holdings](ctx, c, c.preservation+"/holdings")
}

// FailedJobs lists the import jobs that failed lately, and that no later job has followed.
func (c *Client) FailedJobs(ctx context.Context) (*model.FailedJobList, error) {
	return get[model.FailedJobList](ctx, c, c.preservation+"/failed-jobs")
}

// SignInLink returns a link that signs one browser in to the UI as this client. Only a local server makes them.
func (c *Client) SignInLink(ctx context.Context) (*model.SignInLink, error) {
	return call[model.SignInLink](ctx, c, http.MethodPost, c.preservation+"/sign-in-links", nil)
}
