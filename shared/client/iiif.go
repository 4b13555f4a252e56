package client

import (
	"context"
	"fmt"
	"net/http"

	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

func (c *Client) publicationURL(path string) string {
	return c.preservation + "/publications/" + names.Encode(path)
}

// Publication says what of an Archival Group is published as IIIF. It lists up to limit pages, at most 1,000, from an offset.
func (c *Client) Publication(ctx context.Context, path string, offset, limit int) (*model.Publication, error) {
	return get[model.Publication](ctx, c, fmt.Sprintf("%s?offset=%d&limit=%d", c.publicationURL(path), offset, limit))
}

// Republish builds a group's manifest again, as after its catalogue record has changed. It does not wait.
func (c *Client) Republish(ctx context.Context, path string) (*model.Publication, error) {
	return call[model.Publication](ctx, c, http.MethodPost, c.publicationURL(path), nil)
}
