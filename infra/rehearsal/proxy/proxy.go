// Package proxy is the AWS endpoint that a rehearsal's functions call. It knows the caller's
// role, refuses what IAM or a service limit would refuse, counts the rest, and passes it on.
package proxy

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync"

	"github.com/muniment-archive/muniment/infra/rehearsal/ledger"
	"github.com/muniment-archive/muniment/infra/rehearsal/policy"
)

// Caller is who uses an endpoint.
type Caller struct {
	Name string
	// Role is the ARN of its role. With none it is the account's operator, who may do anything and is not counted.
	Role string
}

// Options say what lies behind the proxy.
type Options struct {
	Ledger   *ledger.Ledger
	Policies *policy.Account
	// S3 and Kumo are the emulators. S3 checks signatures itself.
	S3, Kumo *url.URL
	// CORS holds each bucket's rules.
	CORS map[string][]CORSRule
	// Invoke runs a function by name or ARN.
	Invoke func(ctx context.Context, function string, event []byte) ([]byte, error)
	// Secret returns the ARN of a secret, and its value if it has one.
	Secret func(id string) (arn, value string)
	// Changed hears of each object that was written or removed, with S3's name for the event.
	Changed func(bucket, key, event string)
	// Starting hears of each execution just before it is asked for, and Started once it has begun.
	Starting func(machine, name, input string) error
	Started  func(machine, name, input string)
}

// Proxy gives each caller an endpoint of its own. A presigned URL holds the endpoint that it
// was signed for, and so counts against its signer.
type Proxy struct {
	Options
	transport *http.Transport

	mu      sync.Mutex
	servers map[Caller]*httptest.Server
}

// New returns a proxy with no endpoint yet.
func New(options Options) *Proxy {
	transport := &http.Transport{MaxIdleConnsPerHost: 64, DisableCompression: true}
	return &Proxy{Options: options, transport: transport, servers: map[Caller]*httptest.Server{}}
}

// Endpoint returns the URL at which a caller reaches every service.
func (p *Proxy) Endpoint(caller Caller) string {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.servers[caller] == nil {
		p.servers[caller] = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			(&call{Proxy: p, caller: caller, w: w, r: r}).serve()
		}))
	}
	return p.servers[caller].URL
}

// Close closes the endpoints.
func (p *Proxy) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, server := range p.servers {
		server.CloseClientConnections()
		server.Close()
	}
	p.transport.CloseIdleConnections()
}

// call is one request.
type call struct {
	*Proxy
	caller Caller
	w      http.ResponseWriter
	r      *http.Request
}

func (c *call) serve() {
	switch service := c.service(); service {
	case "s3":
		c.s3()
	case "lambda":
		c.lambda()
	default:
		c.jsonProtocol(service)
	}
}

// service reads the signature's scope: key/date/region/service/aws4_request.
func (c *call) service() string {
	_, credential, _ := strings.Cut(c.r.Header.Get("Authorization"), "Credential=")
	if scope := strings.Split(credential, "/"); len(scope) > 3 {
		return scope[3]
	}
	return "s3"
}

func (c *call) count(service, operation string) {
	if c.caller.Role != "" {
		c.Ledger.Count(ledger.Entry{Service: service, Operation: operation, Function: c.caller.Name})
	}
}

func (c *call) authorize(action, resource string, context map[string]string) error {
	if c.caller.Role == "" {
		return nil
	}
	return c.Policies.Check(policy.Request{Principal: c.caller.Role, Action: action, Resource: resource, Context: context})
}

// refuse records a violation, and answers as a JSON service does.
func (c *call) refuse(code string, err error) {
	c.fail(http.StatusBadRequest, code, c.Ledger.Violate(c.caller.Name, err))
}

func (c *call) fail(status int, code string, err error) {
	c.w.Header().Set("X-Amzn-ErrorType", code)
	c.reply(status, map[string]string{"__type": code, "message": err.Error()})
}

func (c *call) reply(status int, body any) {
	c.w.Header().Set("Content-Type", "application/x-amz-json-1.0")
	c.w.WriteHeader(status)
	_ = json.NewEncoder(c.w).Encode(body) // a caller who has gone cannot be told
}

// forward passes the request on with its Host header, which the signature covers.
func (c *call) forward(target *url.URL, inspect func(*http.Response) error) {
	(&httputil.ReverseProxy{
		Transport: c.transport, ModifyResponse: inspect, ErrorLog: log.New(io.Discard, "", 0),
		Rewrite: func(r *httputil.ProxyRequest) {
			r.Out.URL.Scheme, r.Out.URL.Host, r.Out.URL.RawQuery = target.Scheme, target.Host, r.In.URL.RawQuery
			r.Out.Host = r.In.Host
		},
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, err error) {
			http.Error(w, fmt.Sprintf("the emulator did not answer: %v", err), http.StatusBadGateway)
		},
	}).ServeHTTP(c.w, c.r)
}
