package client

import (
	"context"
	"net/http"

	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// Fixity returns the state of all that the caller reaches.
func (c *Client) Fixity(ctx context.Context) (*model.FixitySummary, error) {
	return get[model.FixitySummary](ctx, c, c.preservation+"/fixity")
}

// FixityHistory returns the latest page of an object's checks.
func (c *Client) FixityHistory(ctx context.Context, path string) (*model.FixityHistory, error) {
	return get[model.FixityHistory](ctx, c, c.preservation+"/fixity/history/"+names.Encode(path))
}

// Check starts a fixity check.
func (c *Client) Check(ctx context.Context, request model.FixityRequest) (*model.FixityCheck, error) {
	return call[model.FixityCheck](ctx, c, http.MethodPost, c.preservation+"/fixity/checks", request)
}

// AwaitCheck waits for a check to end, and returns it with every page of its problems. Damage is
// no error: look at the counts and the status. Watch may be nil.
func (c *Client) AwaitCheck(ctx context.Context, id string, watch func(model.Progress)) (check *model.FixityCheck, err error) {
	err = Poll(ctx, func() (bool, error) {
		if check, err = get[model.FixityCheck](ctx, c, rebase(c.preservation, "/fixity/checks/", id)); err != nil {
			return false, err
		}
		if watch != nil && check.Progress != nil {
			watch(*check.Progress)
		}
		return check.Finished(), nil
	})
	for err == nil && check.Next != "" {
		var page *model.FixityCheck
		if page, err = get[model.FixityCheck](ctx, c, rebase(c.preservation, "/fixity/checks/", check.Next)); err == nil {
			check.Problems, check.Next = append(check.Problems, page.Problems...), page.Next
		}
	}
	return check, err
}

// Replicas says how far each replica lags.
func (c *Client) Replicas(ctx context.Context) ([]model.Replica, error) {
	return c.replicas(ctx, http.MethodGet, "/replicas")
}

// RetryReplicas tries again now whatever could not be copied, and returns the lag as it then is.
func (c *Client) RetryReplicas(ctx context.Context) ([]model.Replica, error) {
	return c.replicas(ctx, http.MethodPost, "/replicas/retry")
}

func (c *Client) replicas(ctx context.Context, method, path string) ([]model.Replica, error) {
	list, err := call[[]model.Replica](ctx, c, method, c.preservation+path, nil)
	if err != nil {
		return nil, err
	}
	return *list, nil
}
