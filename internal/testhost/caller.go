package testhost

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/model"
)

// Caller calls the APIs with one token. It follows no redirect.
//
// A URL that begins with a slash is on the Preservation API. A body is a string, bytes or a
// reader to send as it is, nil, or a value to send as JSON. Headers are names and values in turn.
type Caller struct {
	t      testing.TB
	host   *Host
	base   string
	client *http.Client
	token  string
}

// NewCaller returns a caller for a server that is no Host, and so cannot use As. Base is its Preservation API.
func NewCaller(t testing.TB, client *http.Client, base string) Caller {
	return Caller{t: t, base: base, client: client}
}

// As returns a caller who is the principal.
func (c Caller) As(principal auth.Principal) Caller { return c.WithToken(c.host.Token(principal)) }

// WithToken returns a caller who sends the token, or none if it is "".
func (c Caller) WithToken(token string) Caller {
	c.token = token
	return c
}

// For returns a caller whose failures belong to a subtest.
func (c Caller) For(t testing.TB) Caller {
	c.t = t
	return c
}

// Get sends a GET.
func (c Caller) Get(url string, headers ...string) *Reply {
	c.t.Helper()
	return c.Do(http.MethodGet, url, nil, headers...)
}

// Post sends a POST.
func (c Caller) Post(url string, body any, headers ...string) *Reply {
	c.t.Helper()
	return c.Do(http.MethodPost, url, body, headers...)
}

// Put sends a PUT.
func (c Caller) Put(url string, body any, headers ...string) *Reply {
	c.t.Helper()
	return c.Do(http.MethodPut, url, body, headers...)
}

// Patch sends a PATCH.
func (c Caller) Patch(url string, body any, headers ...string) *Reply {
	c.t.Helper()
	return c.Do(http.MethodPatch, url, body, headers...)
}

// Delete sends a DELETE.
func (c Caller) Delete(url string, headers ...string) *Reply {
	c.t.Helper()
	return c.Do(http.MethodDelete, url, nil, headers...)
}

// Do sends a request, and fails the test unless a whole reply comes.
func (c Caller) Do(method, url string, body any, headers ...string) *Reply {
	c.t.Helper()
	reply, err := c.Try(method, url, body, headers...)
	require.NoError(c.t, err)
	return reply
}

// Try is Do for a reply that may be broken off.
func (c Caller) Try(method, url string, body any, headers ...string) (*Reply, error) {
	if strings.HasPrefix(url, "/") {
		url = c.base + url
	}
	content, err := encode(body)
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequest(method, url, content)
	if err != nil {
		return nil, err
	}
	if body != nil {
		request.Header.Set("Content-Type", "application/json")
	}
	if c.token != "" {
		request.Header.Set("Authorization", "Bearer "+c.token)
	}
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := c.client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	reply := &Reply{Status: response.StatusCode, Header: response.Header, t: c.t, request: method + " " + url}
	reply.Body, err = io.ReadAll(response.Body)
	return reply, err
}

func encode(body any) (io.Reader, error) {
	switch body := body.(type) {
	case nil:
		return nil, nil
	case string:
		return strings.NewReader(body), nil
	case []byte:
		return bytes.NewReader(body), nil
	case io.Reader:
		return body, nil
	}
	data, err := json.Marshal(body)
	return bytes.NewReader(data), err
}

// Reply is a whole reply.
type Reply struct {
	Status int
	Header http.Header
	Body   []byte

	t       testing.TB
	request string
}

// Expect fails the test unless the reply has the status.
func (r *Reply) Expect(status int) *Reply {
	r.t.Helper()
	require.Equal(r.t, status, r.Status, "%s: %.2000s", r.request, r.Body)
	return r
}

// Problem returns the problem document of a reply that must have the status.
func (r *Reply) Problem(status int) model.Problem {
	r.t.Helper()
	return JSON[model.Problem](r, status)
}

// JSON decodes a reply that must have the status.
func JSON[T any](r *Reply, status int) (value T) {
	r.t.Helper()
	require.NoError(r.t, json.Unmarshal(r.Expect(status).Body, &value), "%s: %.2000s", r.request, r.Body)
	return value
}
