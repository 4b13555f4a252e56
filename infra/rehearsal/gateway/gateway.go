// Package gateway stands in for one stage of an API Gateway REST API. It routes by the
// synthesised definition, calls the authorizer, and turns requests into Lambda proxy events.
package gateway

import (
	"cmp"
	"compress/gzip"
	"context"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/aws/aws-lambda-go/events"

	"github.com/muniment-archive/muniment/infra/rehearsal/functionhost"
	"github.com/muniment-archive/muniment/infra/rehearsal/ledger"
	"github.com/muniment-archive/muniment/infra/rehearsal/policy"
	"github.com/muniment-archive/muniment/infra/rehearsal/template"
)

// API Gateway's limits.
const (
	maxURL  = 10240
	maxBody = 10 << 20
)

// Options describe a stage, and what lies behind it.
type Options struct {
	ID, Stage  string
	Definition Definition
	Ledger     *ledger.Ledger
	Policies   *policy.Account
	Host       *functionhost.Host
	Function   func(arn string) (*functionhost.Function, error)
	// Speed is how many times sooner than AWS the gateway forgets a verdict.
	Speed time.Duration
}

// Gateway is an http.Handler for paths that begin with the stage's name.
type Gateway struct {
	Options
	root     *resource
	verdicts sync.Map // token to verdict
}

// New refuses a definition that API Gateway would refuse, or that names a function that is not deployed.
func New(options Options) (*Gateway, error) {
	if !slices.Contains(options.Definition.BinaryTypes, "*/*") {
		return nil, errors.New("bodies would be altered: the API's binary media types must include */*")
	}
	g := &Gateway{Options: options}
	for path, methods := range g.Definition.Paths {
		for method, o := range methods {
			example := strings.NewReplacer("{", "", "+}", "", "}", "").Replace(path)
			if _, err := g.target(o.Integration.URI, o.streams(), g.arn(g.Stage+"/"+strings.ToUpper(method)+example)); err != nil {
				return nil, fmt.Errorf("%s %s: %w", method, path, err)
			}
		}
	}
	var err error
	g.root, err = g.Definition.tree()
	return g, err
}

func (o *operation) streams() bool { return o.Integration.ResponseTransferMode == "STREAM" }

func (g *Gateway) arn(resource string) string {
	return "arn:aws:execute-api:" + template.Region + ":" + template.Account + ":" + g.ID + "/" + resource
}

// target returns the function behind a URI, if it lets the gateway invoke it.
func (g *Gateway) target(uri string, streams bool, source string) (*functionhost.Function, error) {
	arn, err := functionIn(uri, streams)
	if err != nil {
		return nil, err
	}
	f, err := g.Function(arn)
	if err != nil {
		return nil, err
	}
	return f, g.Policies.Check(policy.Request{
		Principal: "apigateway.amazonaws.com", Action: "lambda:InvokeFunction", Resource: arn,
		Context: map[string]string{"aws:sourcearn": source},
	})
}

func (g *Gateway) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	g.Ledger.Count(ledger.Entry{Service: "execute-api", Operation: "Invoke"})
	whole, _, _ := strings.Cut(r.RequestURI, "?")
	path, staged := strings.CutPrefix(whole, "/"+g.Stage)
	parameters := map[string]string{}
	at := g.root.find(segments(path), parameters)
	if len(r.RequestURI) > maxURL {
		http.Error(w, "Request-URI Too Large", http.StatusRequestURITooLong)
		return
	}
	if !staged || at == nil || at.methods[strings.ToLower(r.Method)].Integration.URI == "" {
		g.refuse(w, "MISSING_AUTHENTICATION_TOKEN", http.StatusForbidden)
		return
	}
	o := at.methods[strings.ToLower(r.Method)]
	source := g.arn(g.Stage + "/" + r.Method + cmp.Or(path, "/"))
	granted, refusal := g.authorize(r, &o, source)
	if refusal != nil {
		g.refuse(w, refusal.kind, refusal.status)
		return
	}
	body, err := readBody(r)
	if err != nil {
		g.refuse(w, "UNSUPPORTED_MEDIA_TYPE", http.StatusUnsupportedMediaType)
		return
	}
	event := g.event(r, body)
	event.Resource, event.Path, event.PathParameters = at.path, cmp.Or(path, "/"), parameters
	event.RequestContext.ResourcePath, event.RequestContext.Path, event.RequestContext.Authorizer = at.path, whole, granted
	payload, err := json.Marshal(event)
	if err != nil || len(payload) > ledger.MaxLambdaPayload {
		// A caller can send this on AWS too, and is refused there in the same way.
		g.refuse(w, "REQUEST_TOO_LARGE", http.StatusRequestEntityTooLarge)
		return
	}
	f, err := g.target(o.Integration.URI, o.streams(), source)
	switch {
	case err != nil:
		_ = g.Ledger.Violate("API Gateway", err)
		g.refuse(w, "API_CONFIGURATION_ERROR", http.StatusInternalServerError)
	case o.streams():
		g.stream(r.Context(), w, f, payload)
	default:
		ctx, cancel := context.WithTimeout(r.Context(), time.Duration(cmp.Or(o.Integration.TimeoutInMillis, 29000))*time.Millisecond)
		defer cancel()
		g.buffer(ctx, w, f, payload)
	}
}

// readBody decompresses as API Gateway does, so a body must fit Lambda's limit uncompressed.
func readBody(r *http.Request) (_ []byte, err error) {
	body := io.Reader(r.Body)
	if strings.EqualFold(r.Header.Get("Content-Encoding"), "gzip") {
		if body, err = gzip.NewReader(body); err != nil {
			return nil, err
		}
	}
	// Closing on a caller who is still sending would hide the refusal from it.
	defer func() { _, _ = io.Copy(io.Discard, r.Body) }()
	return io.ReadAll(io.LimitReader(body, maxBody+1))
}

func (g *Gateway) event(r *http.Request, body []byte) events.APIGatewayProxyRequest {
	headers := r.Header.Clone()
	headers.Set("Host", r.Host)
	return events.APIGatewayProxyRequest{
		HTTPMethod: r.Method, Body: base64.StdEncoding.EncodeToString(body), IsBase64Encoded: len(body) > 0,
		Headers: lastValues(headers), MultiValueHeaders: headers,
		QueryStringParameters: lastValues(r.URL.Query()), MultiValueQueryStringParameters: r.URL.Query(),
		RequestContext: events.APIGatewayProxyRequestContext{
			AccountID: template.Account, APIID: g.ID, Stage: g.Stage, DomainName: r.Host, HTTPMethod: r.Method,
			RequestID: rand.Text(), Identity: events.APIGatewayRequestIdentity{SourceIP: "127.0.0.1", UserAgent: r.UserAgent()},
		},
	}
}

func lastValues(all map[string][]string) map[string]string {
	last := map[string]string{}
	for name, values := range all {
		last[name] = values[len(values)-1]
	}
	return last
}

// refuse sends one of the gateway's own responses, as the definition has customised it.
func (g *Gateway) refuse(w http.ResponseWriter, kind string, status int) {
	response, ok := g.Definition.Responses[kind]
	if !ok {
		response = g.Definition.Responses[fmt.Sprintf("DEFAULT_%dXX", status/100)]
	}
	if chosen, err := strconv.Atoi(response.StatusCode); err == nil {
		status = chosen
	}
	w.Header().Set("Content-Type", "application/json")
	for name, value := range response.ResponseParameters {
		w.Header().Set(strings.TrimPrefix(name, "gatewayresponse.header."), strings.Trim(value, "'"))
	}
	w.WriteHeader(status)
	fmt.Fprint(w, cmp.Or(response.ResponseTemplates["application/json"], `{"message":"`+http.StatusText(status)+`"}`))
}
