package client

import (
	"context"
	"net/url"
	"strconv"

	"github.com/muniment-archive/muniment/shared/model"
)

// SearchPages chooses a page of each list. Pages count from 0, and a Size of 0 means 20.
type SearchPages struct{ Resources, Deposits, Size int }

// Search finds the deposits and the preserved resources that have some text in their paths or names.
func (c *Client) Search(ctx context.Context, text string, pages SearchPages) (*model.SearchResults, error) {
	query := url.Values{"text": {text}, "type": {"Fedora"}, "page": {strconv.Itoa(pages.Resources)}, "otherPage": {strconv.Itoa(pages.Deposits)}}
	if pages.Size != 0 {
		query.Set("pageSize", strconv.Itoa(pages.Size))
	}
	return get[model.SearchResults](ctx, c, c.preservation+"/search?"+query.Encode())
}
