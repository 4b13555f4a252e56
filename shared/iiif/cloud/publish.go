package cloud

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/muniment-archive/muniment/shared/host"
)

// Publish makes the service's manifest be the edition, and deletes it if that has no pages. What
// the service has is read afresh, so it can be repeated after any failure.
func Publish(ctx context.Context, h *host.Host, w *Work) error {
	c, err := newClient(ctx, h)
	if err != nil {
		return err
	}
	address := w.Place.Customer + "/manifests/" + url.PathEscape(w.Place.ID)
	var held Manifest
	// 202 is a manifest whose images are still being read.
	status, etag, err := c.do(ctx, request{method: http.MethodGet, url: address, accept: []int{http.StatusOK, http.StatusAccepted, http.StatusNotFound}}, &held)
	if err != nil {
		return err
	}
	exists := status != http.StatusNotFound
	if !exists {
		etag = ""
	}
	origins := map[string]string{}
	for _, painted := range held.PaintedResources {
		origins[painted.Asset.ID] = painted.Asset.Origin
	}
	wanted, kept := w.manifest(h, func(Asset) bool { return true }), map[string]bool{}
	for i := range wanted.PaintedResources {
		painted := &wanted.PaintedResources[i]
		painted.Reingest, kept[painted.Asset.ID] = exists && origins[painted.Asset.ID] != painted.Asset.Origin, true
	}
	var dropped []Asset
	for _, painted := range held.PaintedResources {
		if painted.Asset.ID != "" && !kept[painted.Asset.ID] {
			dropped = append(dropped, painted.Asset)
		}
	}
	// Assets go first, since the manifest is the only list of them.
	if err := c.deleteAssets(ctx, h, w.Group, dropped); err != nil {
		return err
	}
	put := func(m *Manifest) error {
		if len(m.PaintedResources) == 0 {
			return c.delete(ctx, address, etag)
		}
		_, _, err := c.do(ctx, request{method: http.MethodPut, url: address, etag: etag, body: m, accept: []int{http.StatusOK, http.StatusCreated, http.StatusAccepted}}, nil)
		return err
	}
	if !exists && len(wanted.PaintedResources) == 0 {
		return nil
	}
	if err = put(wanted); err != nil && len(dropped) > 0 {
		// It may be a new image that the service refuses, and a withdrawal must not wait for that.
		err = errors.Join(err, put(w.manifest(h, func(a Asset) bool { return origins[a.ID] != "" })))
	}
	return err
}

// deleteAssets ends the image services of assets, which outlive their place in a manifest.
func (c *client) deleteAssets(ctx context.Context, h *host.Host, group string, assets []Asset) error {
	if len(assets) == 0 {
		return nil
	}
	if h.IIIFCloudAssetsURL == "" {
		var ids []string
		for _, asset := range assets[:min(len(assets), 50)] {
			ids = append(ids, asset.ID)
		}
		return h.Alert(ctx, "Withdrawn images remain in IIIF Cloud Services", fmt.Sprintf(
			"%d images of %q are withdrawn, but no assets URL is set, so delete them there yourself. The first are %s.", len(assets), group, strings.Join(ids, ", ")))
	}
	calls, ctx := errgroup.WithContext(ctx)
	calls.SetLimit(8)
	for _, asset := range assets {
		space := asset.Space
		if space == 0 {
			space = h.IIIFCloudSpace
		}
		calls.Go(func() error {
			return c.delete(ctx, fmt.Sprintf("%s/spaces/%d/images/%s", strings.TrimSuffix(h.IIIFCloudAssetsURL, "/"), space, url.PathEscape(asset.ID)), "")
		})
	}
	return calls.Wait()
}
