// Package dashboard makes the Storage Service's own calls: to pipelines, and for callbacks.
// They go only to hosts that the operator has listed.
package dashboard

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
)

const (
	pipelineTimeout = 2 * time.Minute
	maxReply        = 8 << 20
)

// ErrUnanswered means that a pipeline may or may not have acted on a call.
var ErrUnanswered = errors.New("it did not answer")

// Client calls one pipeline.
type Client struct {
	host     *host.Host
	pipeline *registry.Pipeline
	base     *url.URL
}

// Open returns a pipeline's client, or says why it cannot be called.
func Open(ctx context.Context, h *host.Host, id string) (*Client, error) {
	pipeline, err := registry.LoadPipeline(ctx, h, id)
	if err != nil {
		return nil, err
	}
	address := pipeline.RemoteName
	if !strings.Contains(address, "://") {
		address = "http://" + address
	}
	base, err := url.Parse(address)
	if err != nil || base.Host == "" {
		return nil, fault.New(fault.Upstream, "the pipeline %s has no usable remote_name; set it with PATCH /api/v2/pipeline/%s/", pipeline.UUID, pipeline.UUID)
	}
	if err := h.CheckOutbound(base); err != nil {
		return nil, fault.New(fault.Upstream, "the pipeline %s cannot be called: %s", pipeline.UUID, err.Error())
	}
	return &Client{h, pipeline, base}, nil
}

// String names the pipeline.
func (c *Client) String() string {
	return strings.TrimSpace(fmt.Sprintf("%s (%s)", c.pipeline.Description, c.pipeline.UUID))
}

func (c *Client) failed(path, format string, args ...any) error {
	return fault.New(fault.Upstream, "the pipeline %s failed at %s: %w", c, path, fmt.Errorf(format, args...))
}

// call posts a form, or gets if there is none. The reply must be 200.
func (c *Client) call(ctx context.Context, path string, form url.Values) ([]byte, error) {
	method := http.MethodGet
	if form != nil {
		method = http.MethodPost
	}
	request, err := http.NewRequestWithContext(ctx, method, strings.TrimSuffix(c.base.String(), "/")+path, strings.NewReader(form.Encode()))
	if err != nil {
		return nil, c.failed(path, "%w", err)
	}
	request.Header.Set("Authorization", "ApiKey "+c.pipeline.User+":"+c.pipeline.Key)
	if form != nil {
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	reply, err := Do(c.host, request, pipelineTimeout)
	if neverSent(err) {
		return nil, c.failed(path, "%w", err)
	} else if err != nil {
		return nil, c.failed(path, "%w: %w", ErrUnanswered, err)
	}
	defer reply.Body.Close()
	body, err := io.ReadAll(io.LimitReader(reply.Body, maxReply+1))
	switch {
	case reply.StatusCode != http.StatusOK:
		return nil, c.failed(path, "it answered %s: %.300q", reply.Status, body)
	case err != nil || len(body) > maxReply:
		return nil, c.failed(path, "%w in full, or in at most %d bytes", ErrUnanswered, maxReply)
	}
	return body, nil
}

// outcome is any of a pipeline's replies in JSON.
type outcome struct {
	Error        bool
	Message      string
	ReingestUUID string `json:"reingest_uuid"`
	Results      []struct{ Directory, Type string }
}

func (c *Client) callJSON(ctx context.Context, path string, form url.Values) (reply outcome, err error) {
	body, err := c.call(ctx, path, form)
	if err == nil && (json.Unmarshal(body, &reply) != nil || reply.Error) {
		err = c.failed(path, "it answered %.300q", body)
	}
	return reply, err
}

// ProcessingConfiguration returns the XML of a named configuration.
func (c *Client) ProcessingConfiguration(ctx context.Context, name string) ([]byte, error) {
	return c.call(ctx, "/api/processing-configuration/"+url.PathEscape(name), nil)
}

// Reingest starts a transfer or a SIP from a folder below tmp, and returns its UUID.
func (c *Client) Reingest(ctx context.Context, full bool, name, id string) (string, error) {
	path := "/api/ingest/reingest"
	if full {
		path = "/api/transfer/reingest"
	}
	reply, err := c.callJSON(ctx, path, url.Values{"name": {name}, "uuid": {id}})
	if err == nil && reply.ReingestUUID == "" {
		err = c.failed(path, "%w with a reingest_uuid", ErrUnanswered)
	}
	return reply.ReingestUUID, err
}

// Awaits reports whether a standard transfer is waiting to be approved.
func (c *Client) Awaits(ctx context.Context, directory string) (bool, error) {
	reply, err := c.callJSON(ctx, "/api/transfer/unapproved/", nil)
	for _, transfer := range reply.Results {
		if strings.TrimSuffix(transfer.Directory, "/") == directory && (transfer.Type == "standard" || transfer.Type == "") {
			return true, err
		}
	}
	return false, err
}

// Approve starts a standard transfer.
func (c *Client) Approve(ctx context.Context, directory string) error {
	_, err := c.callJSON(ctx, "/api/transfer/approve/", url.Values{"directory": {directory}, "type": {"standard"}})
	return err
}
