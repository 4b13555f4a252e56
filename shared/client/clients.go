package client

import (
	"context"
	"net/http"
	"net/url"

	"github.com/muniment-archive/muniment/shared/model"
)

func (c *Client) clientURL(id string) string {
	return c.preservation + "/clients/" + url.PathEscape(id)
}

// Clients lists the registered clients. Managing them needs the admin scope.
func (c *Client) Clients(ctx context.Context) ([]model.Client, error) {
	list, err := get[model.ClientList](ctx, c, c.preservation+"/clients")
	return model.Value(list).Clients, err
}

// CreateClient registers a client. The reply is the only place that its secret is shown.
func (c *Client) CreateClient(ctx context.Context, wanted model.NewClient) (*model.Client, error) {
	return call[model.Client](ctx, c, http.MethodPost, c.preservation+"/clients", wanted)
}

// ChangeClient changes a client's name, scopes or containers.
func (c *Client) ChangeClient(ctx context.Context, id string, patch model.ClientPatch) (*model.Client, error) {
	return call[model.Client](ctx, c, http.MethodPatch, c.clientURL(id), patch)
}

// RotateSecret gives a client a new secret, and ends its tokens.
func (c *Client) RotateSecret(ctx context.Context, id string) (*model.Client, error) {
	return call[model.Client](ctx, c, http.MethodPost, c.clientURL(id)+"/secret", nil)
}

// DeleteClient removes a client, and ends its tokens.
func (c *Client) DeleteClient(ctx context.Context, id string) error {
	return c.Call(ctx, Request{Method: http.MethodDelete, URL: c.clientURL(id)}, nil)
}
