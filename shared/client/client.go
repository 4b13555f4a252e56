// Package client calls Muniment's Preservation and Storage APIs. With shared/model it is
// offered as an API, and stays compatible.
//
//	connection, err := client.ReadConnection("muniment-data/connection.json")
//	c, err := client.New(connection)
//	group, err := c.Group(ctx, "library/letters", "v2")
//
// A path is exact names joined by "/", with nothing escaped. A version is "vN", a Memento
// timestamp, or "" for the head. A refusal from an API is a *model.Problem, and one from
// the token endpoint is a *model.TokenError.
//
// The client gets and renews its own tokens, and sends them only to the two APIs. It waits
// as long as Retry-After asks, until the context ends, and repeats a read that fails on the way.
package client

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/model"
)

// tokenPath is where the built-in issuer is, on the Preservation API.
const tokenPath = "/oauth/token"

// Client is safe for concurrent use.
type Client struct {
	preservation, storage string
	// shared is the API that is asked for what both serve.
	shared string
	http   *http.Client
	tokens *tokens
	// pause is the first wait before a request is repeated.
	pause time.Duration
	// inline is the largest body that is sent in a request.
	inline int
	// compressFrom is the size from which a body is gzipped.
	compressFrom int
	// multipartFrom is the size from which a file is uploaded in parts.
	multipartFrom int64
}

// Option adjusts a Client.
type Option func(*Client)

// WithTransport sends every request through a transport of the caller's own.
func WithTransport(transport http.RoundTripper) Option {
	return func(c *Client) { c.http.Transport = transport }
}

// WithToken uses a bearer token that the caller got, in place of client credentials.
func WithToken(token string) Option { return func(c *Client) { c.tokens.fixed = token } }

// WithScopes asks the issuer for these scopes. Without it, a token has all that the client holds.
func WithScopes(scopes ...string) Option { return func(c *Client) { c.tokens.scopes = scopes } }

// WithInlineLimit sets the most JSON, in bytes, that is sent in a request. The default of 4 MiB
// suits AWS. A deposit's larger job is passed by reference, and a longer list goes in Batches.
func WithInlineLimit(size int) Option { return func(c *Client) { c.inline = size } }

// WithoutCompression sends large bodies as they are, which is quicker to a server on the same machine.
func WithoutCompression() Option { return func(c *Client) { c.compressFrom = math.MaxInt } }

// WithMultipartFrom sets the size from which a file is uploaded in parts. The default is 256 MiB.
func WithMultipartFrom(size int64) Option { return func(c *Client) { c.multipartFrom = size } }

// New returns a client. Only one of the two APIs' URLs is needed. TokenURL defaults to the
// built-in issuer's. With no client id and no WithToken, requests carry no token.
func New(connection model.Connection, options ...Option) (*Client, error) {
	c := &Client{
		preservation: strings.TrimRight(connection.Preservation, "/"), storage: strings.TrimRight(connection.Storage, "/"),
		http: &http.Client{
			Transport:     newTransport(),
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
		// Lambda takes 6 MB, and API Gateway hands it the body decompressed and in base64.
		pause: 100 * time.Millisecond, inline: 4 << 20, multipartFrom: 256 << 20, compressFrom: compressFrom,
	}
	if c.shared = c.preservation; c.shared == "" {
		c.shared = c.storage
	}
	if c.shared == "" {
		return nil, errors.New("the connection names neither a Preservation API nor a Storage API")
	}
	if connection.TokenURL == "" && c.preservation != "" {
		connection.TokenURL = c.preservation + tokenPath
	}
	for _, base := range []string{c.preservation, c.storage, connection.TokenURL} {
		if u, err := url.Parse(base); base != "" && (err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https") {
			return nil, fmt.Errorf("%q is not a URL such as https://archive.example.org", base)
		}
	}
	c.tokens = &tokens{url: connection.TokenURL, id: connection.ClientID, secret: connection.ClientSecret}
	for _, option := range options {
		option(c)
	}
	return c, nil
}

func newTransport() http.RoundTripper {
	return &http.Transport{
		Proxy: http.ProxyFromEnvironment, ForceAttemptHTTP2: true,
		MaxIdleConnsPerHost: 64, IdleConnTimeout: time.Minute,
		TLSHandshakeTimeout: 20 * time.Second, ResponseHeaderTimeout: 15 * time.Minute,
		ReadBufferSize: 64 << 10, WriteBufferSize: 64 << 10,
	}
}

// ReadConnection reads a connection.json.
func ReadConnection(path string) (connection model.Connection, err error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return connection, err
	}
	if err := json.Unmarshal(data, &connection); err != nil {
		return connection, fmt.Errorf("%s is not a connection file: %w", path, err)
	}
	return connection, nil
}

// OnStorage returns a client that asks the Storage API for what both APIs serve: the
// repository, histories and agents. It shares this one's tokens and connections.
func (c *Client) OnStorage() *Client {
	other := *c
	other.shared = c.storage
	return &other
}

// PreservationURL returns the Preservation API's base URL, or "".
func (c *Client) PreservationURL() string { return c.preservation }

// StorageURL returns the Storage API's base URL, or "".
func (c *Client) StorageURL() string { return c.storage }

// Close closes idle connections. The client can still be used.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// Status returns the HTTP status of an API's refusal, or 0 for any other error and for nil.
func Status(err error) int {
	if problem, ok := errors.AsType[*model.Problem](err); ok {
		return problem.Status
	}
	return 0
}

// owns reports whether a URL is on one of the APIs. Host and port alone would not do:
// a deployment can have S3 and the APIs under one name.
func (c *Client) owns(target string) bool {
	under := func(base string) bool {
		rest, ok := strings.CutPrefix(target, base)
		return base != "" && ok && (rest == "" || rest[0] == '/' || rest[0] == '?')
	}
	return under(c.preservation) || under(c.storage)
}

// rebase moves an id onto base, from the folder that it must be in. A server names itself
// in one way, and may have been reached in another.
func rebase(base, folder, id string) string {
	if strings.HasPrefix(id, base+folder) {
		return id
	}
	if _, rest, ok := strings.Cut(id, folder); ok {
		id = rest
	}
	return base + folder + id
}

// withQuery adds the parameters, given as names and values in turn, whose values are not empty.
func withQuery(target string, pairs ...string) string {
	query := url.Values{}
	for i := 0; i < len(pairs); i += 2 {
		if pairs[i+1] != "" {
			query.Set(pairs[i], pairs[i+1])
		}
	}
	if len(query) == 0 {
		return target
	}
	return target + "?" + query.Encode()
}

// flag is a query parameter's value that is left out when false.
func flag(set bool) string {
	if set {
		return "true"
	}
	return ""
}
