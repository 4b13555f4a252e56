package client

import (
	"context"
	"net/http"
	"net/url"

	"github.com/muniment-archive/muniment/shared/model"
)

// DepositURL returns the URL of a deposit. Every method takes a deposit's id whole, or its last segment.
func (c *Client) DepositURL(id string) string { return rebase(c.preservation, "/deposits/", id) }

// CreateDeposit makes a deposit. A group can have one active deposit; a second gives status 409.
func (c *Client) CreateDeposit(ctx context.Context, wanted model.DepositRequest) (*model.Deposit, error) {
	return call[model.Deposit](ctx, c, http.MethodPost, c.preservation+"/deposits", wanted)
}

// CreateDepositFor makes a deposit for what the identity service knows by an identifier.
func (c *Client) CreateDepositFor(ctx context.Context, identifier model.SchemaAndValue) (*model.Deposit, error) {
	return call[model.Deposit](ctx, c, http.MethodPost, c.preservation+"/deposits/from-identifier", identifier)
}

// ExportToDeposit makes a deposit that is filled from an Archival Group. AwaitDeposit waits until it is.
func (c *Client) ExportToDeposit(ctx context.Context, wanted model.DepositRequest) (*model.Deposit, error) {
	return call[model.Deposit](ctx, c, http.MethodPost, c.preservation+"/deposits/export", wanted)
}

// Deposit returns a deposit.
func (c *Client) Deposit(ctx context.Context, id string) (*model.Deposit, error) {
	return get[model.Deposit](ctx, c, c.DepositURL(id))
}

// AwaitDeposit waits until a deposit is no longer exporting. If the export failed, it also returns a *JobError.
func (c *Client) AwaitDeposit(ctx context.Context, id string) (deposit *model.Deposit, err error) {
	err = Poll(ctx, func() (bool, error) {
		deposit, err = c.Deposit(ctx, id)
		return err == nil && deposit.Status != model.DepositExporting, err
	})
	if err == nil && deposit.Status == model.DepositError {
		err = &JobError{ID: deposit.ID, Errors: deposit.Errors}
	}
	return deposit, err
}

// Deposits returns a page of deposits. The query has the parameters of GET /deposits, and may be nil.
func (c *Client) Deposits(ctx context.Context, query url.Values) (*model.DepositList, error) {
	return get[model.DepositList](ctx, c, c.preservation+"/deposits?"+query.Encode())
}

// PatchDeposit changes a deposit's group, name or submission text. What is empty stays as it is.
func (c *Client) PatchDeposit(ctx context.Context, id string, change model.DepositRequest) (*model.Deposit, error) {
	return call[model.Deposit](ctx, c, http.MethodPatch, c.DepositURL(id), change)
}

// DeleteDeposit deletes a deposit and its workspace. What it preserved is not affected.
func (c *Client) DeleteDeposit(ctx context.Context, id string) error {
	return c.Call(ctx, Request{Method: http.MethodDelete, URL: c.DepositURL(id)}, nil)
}

// LockDeposit stops other agents from changing a deposit. With force it takes another agent's lock.
func (c *Client) LockDeposit(ctx context.Context, id string, force bool) error {
	return c.Call(ctx, Request{Method: http.MethodPost, URL: withQuery(c.DepositURL(id)+"/lock", "force", flag(force))}, nil)
}

// UnlockDeposit removes a deposit's lock, if it has one.
func (c *Client) UnlockDeposit(ctx context.Context, id string) error {
	return c.Call(ctx, Request{Method: http.MethodDelete, URL: c.DepositURL(id) + "/lock"}, nil)
}
