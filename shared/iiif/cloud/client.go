// Package cloud publishes manifests to IIIF Cloud Services, which fetches the images from the storage root itself.
package cloud

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/route"
)

// Needs is what Publish needs.
var Needs = need.Of(need.Secret(host.SecretIIIFCloud), need.Alerts())

type client struct {
	http           *http.Client
	user, password string
}

func newClient(ctx context.Context, h *host.Host) (*client, error) {
	secret, err := h.Secret(ctx, host.SecretIIIFCloud)
	if err != nil {
		return nil, err
	}
	user, password, ok := strings.Cut(strings.TrimSpace(secret), ":")
	if !ok {
		return nil, fault.New(fault.NotConfigured, "IIIF Cloud Services needs a key; the operator sets the secret %s to user:password", host.SecretIIIFCloud)
	}
	c := &client{http: h.Outbound(2*time.Minute, h.IIIFCloudURL, h.IIIFCloudAssetsURL), user: user, password: password}
	// Following a redirect could turn a PUT into a GET, and a lost change into a success.
	c.http.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return c, nil
}

// request is one call, with the statuses that are no error.
type request struct {
	method, url, etag string
	body              *Manifest
	accept            []int
}

// do decodes the reply into found, unless that is nil or there is no manifest.
func (c *client) do(ctx context.Context, r request, found *Manifest) (status int, etag string, err error) {
	var body []byte
	if r.body != nil {
		if body, err = json.Marshal(r.body); err != nil {
			return 0, "", err
		}
	}
	call, err := http.NewRequestWithContext(ctx, r.method, r.url, bytes.NewReader(body))
	if err != nil {
		return 0, "", fault.New(fault.NotConfigured, "the address of IIIF Cloud Services is not a URL: %w", err)
	}
	call.SetBasicAuth(c.user, c.password)
	call.Header.Set("X-IIIF-CS-Show-Extras", "All")
	if r.body != nil {
		call.Header.Set("Content-Type", "application/json")
	}
	if r.etag != "" {
		call.Header.Set("If-Match", r.etag)
	}
	reply, err := c.http.Do(call)
	if err != nil {
		return 0, "", fault.New(fault.Upstream, "IIIF Cloud Services cannot be reached: %w", err)
	}
	defer reply.Body.Close()
	if !slices.Contains(r.accept, reply.StatusCode) {
		detail, _ := io.ReadAll(io.LimitReader(reply.Body, 300)) // The status says enough without it.
		return 0, "", fault.New(fault.Upstream, "IIIF Cloud Services answered %s to %s %s: %q", reply.Status, r.method, call.URL.Path, detail)
	}
	if found != nil && reply.StatusCode != http.StatusNotFound {
		if err := route.DecodeJSON(reply.Body, found, route.MaxListBody); err != nil {
			return 0, "", fault.New(fault.Upstream, "the manifest at IIIF Cloud Services makes no sense: %w", err)
		}
	}
	return reply.StatusCode, reply.Header.Get("ETag"), nil
}

func (c *client) delete(ctx context.Context, url, etag string) error {
	_, _, err := c.do(ctx, request{method: http.MethodDelete, url: url, etag: etag, accept: []int{http.StatusOK, http.StatusNoContent, http.StatusNotFound}}, nil)
	return err
}
