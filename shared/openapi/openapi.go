// Package openapi describes an API as an OpenAPI 3.0 document, from its routes and the Go types of their bodies.
package openapi

import (
	"cmp"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/route"
)

const (
	jsonType    = "application/json"
	problemType = "application/problem+json"
	// scheme names the one security scheme.
	scheme = "token"
)

// Document is an OpenAPI document.
type Document struct {
	OpenAPI string              `json:"openapi"`
	Info    map[string]string   `json:"info"`
	Servers []map[string]string `json:"servers"`
	// Paths has each operation by path and method.
	Paths      map[string]map[string]*operation `json:"paths"`
	Components components                       `json:"components"`
}

type components struct {
	Schemas         map[string]*Schema           `json:"schemas"`
	Responses       map[string]*body             `json:"responses"`
	SecuritySchemes map[string]map[string]string `json:"securitySchemes"`
}

type operation struct {
	ID          string                `json:"operationId"`
	Summary     string                `json:"summary"`
	Description string                `json:"description,omitempty"`
	Tags        []string              `json:"tags"`
	Security    []map[string][]string `json:"security"`
	Parameters  []parameter           `json:"parameters,omitempty"`
	RequestBody *body                 `json:"requestBody,omitempty"`
	Responses   map[string]*body      `json:"responses"`
}

type parameter struct {
	Name        string  `json:"name"`
	In          string  `json:"in"`
	Description string  `json:"description,omitempty"`
	Required    bool    `json:"required,omitempty"`
	Schema      *Schema `json:"schema"`
}

// body is a request's or a reply's.
type body struct {
	Ref         string           `json:"$ref,omitempty"`
	Description string           `json:"description,omitempty"`
	Content     map[string]media `json:"content,omitempty"`
}

type media struct {
	Schema *Schema `json:"schema"`
}

var titles = map[route.API]string{route.Preservation: "Muniment Preservation API", route.Storage: "Muniment Storage API"}

// Path returns a route's path as the document has it.
func Path(r *route.Route) string { return strings.ReplaceAll(r.Path, "...}", "}") }

// Describe returns the document of those routes of an API that have a summary. Base is where the
// API is served, and issuer is the URL of whoever gives out its tokens.
func Describe(api route.API, routes []route.Route, base, issuer string) (*Document, error) {
	s := &schemas{named: map[string]*Schema{}, types: map[string]reflect.Type{}}
	d := &Document{
		OpenAPI: "3.0.3", Servers: []map[string]string{{"url": base}}, Paths: map[string]map[string]*operation{},
		Info: map[string]string{"title": titles[api], "version": "1",
			"description": "The fixed parts of paths, and the names of query parameters and of fields in requests, match in any case. " +
				"The admin scope includes the others, and an issuer may put `" + auth.ScopePrefix + "` before each."},
		Components: components{
			Schemas: s.named,
			Responses: map[string]*body{
				"Problem": {Description: "An RFC 9457 problem document. With Retry-After, ask again.", Content: map[string]media{problemType: {s.ofBody(model.Problem{}, reply)}}},
				"Large":   {Description: "The reply is too large for the host to carry. Fetch it from Location, without the token."},
			},
			SecuritySchemes: map[string]map[string]string{scheme: {
				"type": "openIdConnect", "openIdConnectUrl": strings.TrimSuffix(issuer, "/") + "/.well-known/openid-configuration",
			}},
		},
	}
	for i := range routes {
		r := &routes[i]
		if r.API != api || r.Summary == "" {
			continue
		}
		path, method := Path(r), strings.ToLower(r.Method)
		if d.Paths[path] == nil {
			d.Paths[path] = map[string]*operation{}
		}
		if other := d.Paths[path][method]; other != nil {
			return nil, fmt.Errorf("the routes %s and %s are both %s %s in OpenAPI", other.ID, r.Name, r.Method, path)
		}
		d.Paths[path][method] = s.operation(r)
	}
	return d, s.err
}

func (s *schemas) operation(r *route.Route) *operation {
	tag, _, _ := strings.Cut(strings.TrimPrefix(r.Path, "/"), "/")
	op := &operation{ID: r.Name, Summary: r.Summary, Tags: []string{tag}, Security: []map[string][]string{}, Parameters: parameters(r), Responses: s.responses(r)}
	if r.TakesToken() {
		op.Security = append(op.Security, map[string][]string{scheme: {string(r.Scope)}})
	}
	if r.LocalOnly {
		op.Description = "Only `muniment serve` has this route."
	}
	if r.Request != nil {
		op.RequestBody = &body{Content: map[string]media{jsonType: {s.ofBody(r.Request, request)}}}
	}
	// OAuth2 has its own conventions: forms in, and its own errors out.
	if tag == "oauth" && r.Method == http.MethodPost {
		form := &Schema{Type: "object", AdditionalProperties: &Schema{Type: "string"}}
		op.RequestBody = &body{Content: map[string]media{"application/x-www-form-urlencoded": {form}}}
		op.Responses["4XX"] = &body{Description: "An OAuth2 error", Content: map[string]media{jsonType: {s.ofBody(model.TokenError{}, reply)}}}
	}
	return op
}

func parameters(r *route.Route) (list []parameter) {
	for segment := range strings.SplitSeq(r.Path, "/") {
		if strings.HasPrefix(segment, "{") {
			p := parameter{Name: strings.Trim(segment, "{.}"), In: "path", Required: true, Schema: &Schema{Type: "string"}}
			if strings.HasSuffix(segment, "...}") {
				p.Description = "Any number of names, each percent-encoded. The slashes between them must not be encoded."
			}
			list = append(list, p)
		}
	}
	for i, p := range slices.Concat(r.Query, r.Headers) {
		in := "query"
		if i >= len(r.Query) {
			in = "header"
		}
		list = append(list, parameter{Name: p.Name, In: in, Description: p.Description, Schema: &Schema{Type: p.Type}})
	}
	return list
}

func (s *schemas) responses(r *route.Route) map[string]*body {
	problem, large := &body{Ref: "#/components/responses/Problem"}, &body{Ref: "#/components/responses/Large"}
	responses := map[string]*body{"4XX": problem, "5XX": problem}
	add := func(status int, content map[string]media) {
		responses[strconv.Itoa(status)] = &body{Description: http.StatusText(status), Content: content}
	}
	usual, files := map[string]media{}, map[string]media{}
	for _, kind := range r.Media {
		files[kind] = media{&Schema{Type: "string", Format: "binary"}}
		usual[kind] = files[kind]
	}
	if r.Reply != nil {
		usual[jsonType] = media{s.ofBody(r.Reply, reply)}
	}
	add(cmp.Or(r.Status, http.StatusOK), usual)
	for _, status := range r.Empty {
		add(status, nil)
	}
	if len(usual) > 0 {
		responses[strconv.Itoa(http.StatusSeeOther)] = large
	}
	// Files are served with ranges and conditions. Several ranges come as one multipart reply.
	if len(files) > 0 {
		files["multipart/byteranges"] = media{&Schema{Type: "string", Format: "binary"}}
		add(http.StatusPartialContent, files)
		add(http.StatusNotModified, nil)
		responses[strconv.Itoa(http.StatusTemporaryRedirect)] = large
	}
	return responses
}
