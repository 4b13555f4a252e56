package client

import (
	"context"
	"net/http"

	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// Rebuild restores the catalogue from the storage root, and waits for that to end. Watch, if not nil, is
// told of progress. Objects that could not be read are in the result's Errors. It needs the admin scope.
func (c *Client) Rebuild(ctx context.Context, watch func(*model.Rebuild)) (*model.Rebuild, error) {
	result, err := call[model.Rebuild](ctx, c, http.MethodPost, c.preservation+"/rebuilds", nil)
	if err != nil {
		return nil, err
	}
	address := c.preservation + "/rebuilds/" + names.Base(result.ID)
	err = Poll(ctx, func() (done bool, err error) {
		if result, err = get[model.Rebuild](ctx, c, address); err == nil && watch != nil {
			watch(result)
		}
		return err == nil && result.DateFinished != nil, err
	})
	return result, err
}
