package dashboard

import (
	"context"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/host"
)

const callbackTimeout = 10 * time.Second

// Do sends a request to a listed host. Its error leaves out the URL, which may hold a secret.
func Do(h *host.Host, request *http.Request, timeout time.Duration) (*http.Response, error) {
	client := h.Outbound(timeout)
	if request.Method != http.MethodGet {
		// Following a redirect could turn the call into a GET, and a failure into a success.
		client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	}
	reply, err := client.Do(request)
	if failed, ok := errors.AsType[*url.Error](err); ok {
		err = failed.Err
	}
	return reply, err
}

func neverSent(err error) bool {
	failed, ok := errors.AsType[*net.OpError](err)
	return ok && failed.Op == "dial"
}

// Call makes one callback, with each <name> replaced by its value, escaped for where it stands.
// It returns the URL that it called, without any query.
func Call(ctx context.Context, h *host.Host, c registry.Callback, values map[string]string) (called string, err error) {
	header := http.Header{}
	for name, value := range c.Headers {
		header.Set(name, value)
	}
	body := fill(c.Body, values, bodyEscape(header.Get("Content-Type"), c.Body))
	request, err := http.NewRequestWithContext(ctx, c.Method, fill(c.URL, values, urlEscape), strings.NewReader(body))
	if err != nil {
		return "", fmt.Errorf("the callback %s has no usable URL", c.UUID)
	}
	request.Header, called = header, request.URL.Scheme+"://"+request.URL.Host+request.URL.EscapedPath()
	reply, err := Do(h, request, callbackTimeout)
	if err != nil {
		return called, fmt.Errorf("the callback %s failed: %w", c.UUID, err)
	}
	defer reply.Body.Close()
	if c.Expect != reply.StatusCode && (c.Expect != 0 || reply.StatusCode >= http.StatusMultipleChoices) {
		return called, fmt.Errorf("the callback %s was answered %s", c.UUID, reply.Status)
	}
	return called, nil
}

func fill(template string, values map[string]string, escape func(string) string) string {
	var pairs []string
	for name, value := range values {
		pairs = append(pairs, "<"+name+">", escape(value))
	}
	return strings.NewReplacer(pairs...).Replace(template)
}

// urlEscape is safe in a path, a query and a form. A colon, as in Fedora's ids, needs no escape.
func urlEscape(value string) string {
	return strings.NewReplacer("+", "%20", "%3A", ":").Replace(url.QueryEscape(value))
}

func bodyEscape(contentType, body string) func(string) string {
	switch contentType, body = strings.ToLower(contentType), strings.TrimSpace(body); {
	case strings.Contains(contentType, "json"), contentType == "" && (strings.HasPrefix(body, "{") || strings.HasPrefix(body, "[")):
		return func(value string) string {
			quoted, _ := json.Marshal(value) // a string always encodes
			return string(quoted[1 : len(quoted)-1])
		}
	case strings.Contains(contentType, "xml"):
		return func(value string) string {
			var escaped strings.Builder
			_ = xml.EscapeText(&escaped, []byte(value)) // a Builder never fails
			return escaped.String()
		}
	case strings.Contains(contentType, "urlencoded"):
		return urlEscape
	}
	return func(value string) string { return value }
}

// Announce makes an event's callbacks. What has happened stands whether or not they are heard, so failures are only logged.
func Announce(ctx context.Context, h *host.Host, event string, values map[string]string) {
	callbacks, err := registry.Callbacks(ctx, h, event)
	for _, c := range callbacks {
		if event == registry.PostDecision && c.Body == "" {
			c.Body = `{"event_id": <event_id>, "message": "<message>", "success": <success>}`
			if c.Headers == nil {
				c.Headers = map[string]string{"Content-Type": "application/json"}
			}
		}
		_, failure := Call(ctx, h, c, values)
		err = errors.Join(err, failure)
	}
	if err != nil {
		h.Log.WarnContext(ctx, "a callback failed", slog.String("event", event), slog.String("error", err.Error()))
	}
}

// AnnounceDecision tells of a request that was carried out, or that was rejected or failed.
func AnnounceDecision(ctx context.Context, h *host.Host, request int, id, message string, success bool) {
	Announce(ctx, h, registry.PostDecision, map[string]string{
		"event_id": strconv.Itoa(request), "package_uuid": id, "message": message, "success": strconv.FormatBool(success),
	})
}
