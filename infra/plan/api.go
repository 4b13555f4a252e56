package plan

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/unit"
)

// API is a REST API.
type API struct {
	Name route.API
	// Definition is OpenAPI with API Gateway's extensions. As one property of one resource it
	// keeps the stack small however many routes there are, and is replaced as a whole.
	Definition Object
	// Revision changes with the definition. A stage serves a snapshot, and needs a new one then.
	Revision string
}

var apis = []route.API{route.Preservation, route.Storage, route.Archivematica}

// maxResources is API Gateway's default quota for one API.
const maxResources = 300

// authorizerSeconds is how long the gateway remembers a token's verdict, and so how long a
// token can outlast its expiry or revocation.
const authorizerSeconds = 60

// API returns an API, or nil if it has no routes on AWS.
func (p *Plan) API(name route.API) *API {
	for i := range p.APIs {
		if p.APIs[i].Name == name {
			return &p.APIs[i]
		}
	}
	return nil
}

func (p *Plan) planAPIs(units []unit.Unit) error {
	routes := map[route.API][]route.Route{}
	for _, u := range units {
		for _, r := range u.Routes {
			if !r.LocalOnly {
				routes[r.API] = append(routes[r.API], r)
			}
		}
	}
	var errs []error
	for _, name := range apis {
		if len(routes[name]) == 0 {
			continue
		}
		tree := resources(routes[name])
		if len(tree) > maxResources {
			errs = append(errs, fmt.Errorf("the %s API has %d paths, counting aliases and parents; API Gateway takes %d", name, len(tree), maxResources))
		}
		definition := p.definition(name, route.NewMux(nil, name, routes[name]), tree)
		p.APIs = append(p.APIs, API{Name: name, Definition: definition, Revision: digest(JSON(definition))[:16]})
	}
	return errors.Join(errs...)
}

func (p *Plan) definition(name route.API, mux *route.Mux, tree []resource) Object {
	paths, secured := Object{}, false
	for _, at := range tree {
		item := Object{}
		for _, method := range methods {
			if r, _, _ := mux.Find(method, at.example); r != nil {
				item[strings.ToLower(method)] = p.operation(r, at.path)
				secured = secured || r.TakesToken()
			}
		}
		if len(item) > 0 {
			paths[cmp.Or(at.path, "/")] = item
		}
	}
	definition := Object{
		"openapi": "3.0.1", "info": Object{"title": p.Config.Name(string(name)), "version": "1"}, "paths": paths,
		// Bodies pass in both directions as bytes, whatever their type.
		"x-amazon-apigateway-binary-media-types": []string{"*/*"},
		"x-amazon-apigateway-gateway-responses":  gatewayResponses(),
	}
	if secured {
		definition["components"] = Object{"securitySchemes": Object{"token": Object{
			"type": "apiKey", "name": "Authorization", "in": "header", "x-amazon-apigateway-authtype": "custom",
			"x-amazon-apigateway-authorizer": Object{
				"type": "token", "authorizerResultTtlInSeconds": authorizerSeconds,
				"authorizerUri": invocation(p.Function(wiring.Authorizer().Name)),
			},
		}}}
	}
	return definition
}

func (p *Plan) operation(r *route.Route, path string) Object {
	integration := Object{
		"type": "aws_proxy", "httpMethod": http.MethodPost, "uri": invocation(p.Function(r.Name)),
		"timeoutInMillis": p.Config.APITimeout * 1000,
	}
	if r.Stream {
		integration["responseTransferMode"], integration["timeoutInMillis"] = "STREAM", maxSeconds*1000
	}
	operation := Object{"x-amazon-apigateway-integration": integration, "responses": Object{}}
	var declared []Object
	for _, name := range parameters(path) {
		declared = append(declared, Object{"name": name, "in": "path", "required": true, "schema": Object{"type": "string"}})
	}
	if declared != nil {
		operation["parameters"] = declared
	}
	if r.TakesToken() {
		operation["security"] = []Object{{"token": []string{}}}
	}
	return operation
}

func invocation(f *Function) string {
	version, action := "2015-03-31", "invocations"
	if f.Stream {
		version, action = "2021-11-15", "response-streaming-invocations"
	}
	return "arn:" + Partition + ":apigateway:" + Region + ":lambda:path/" + version + "/functions/" + f.ARN() + "/" + action
}

// gatewayResponses makes the gateway's own refusals problem documents, like the routes'.
func gatewayResponses() Object {
	const noRoute = "there is no route for this method and path; /openapi.json lists the routes"
	responses := Object{}
	for kind, p := range map[string]model.Problem{
		"UNAUTHORIZED":  {Status: http.StatusUnauthorized, Detail: "the bearer token is missing, expired or from another issuer; get a new one"},
		"ACCESS_DENIED": {Status: http.StatusForbidden, Detail: "the token does not allow this"},
		// This is the gateway's name for a path or method that it does not have.
		"MISSING_AUTHENTICATION_TOKEN": {Status: http.StatusNotFound, Detail: noRoute},
		// It reads a bearer token on such a path as a malformed AWS signature.
		"INVALID_SIGNATURE":   {Status: http.StatusNotFound, Detail: noRoute},
		"RESOURCE_NOT_FOUND":  {Status: http.StatusNotFound, Detail: noRoute},
		"REQUEST_TOO_LARGE":   {Status: http.StatusRequestEntityTooLarge, Detail: "the body is larger than the gateway takes; pass it by reference"},
		"THROTTLED":           {Status: http.StatusTooManyRequests, Detail: "there are too many requests; try again shortly"},
		"WAF_FILTERED":        {Status: http.StatusForbidden, Detail: "the firewall refused the request"},
		"INTEGRATION_TIMEOUT": {Status: http.StatusGatewayTimeout, Detail: "the gateway stopped waiting; the work may still finish, so look before repeating it"},
		"DEFAULT_4XX":         {Status: http.StatusBadRequest, Detail: "the gateway could not use the request; check its method, path and headers"},
		"DEFAULT_5XX":         {Status: http.StatusInternalServerError, Detail: "the server met an unexpected error; its log has the cause under request $context.requestId"},
	} {
		p.Type, p.Title = "about:blank", http.StatusText(p.Status)
		headers := Object{"gatewayresponse.header.Content-Type": "'application/problem+json'"}
		switch p.Status {
		case http.StatusUnauthorized:
			headers["gatewayresponse.header.WWW-Authenticate"] = `'Bearer realm="muniment"'`
		case http.StatusTooManyRequests:
			headers["gatewayresponse.header.Retry-After"] = "'1'"
		}
		responses[kind] = Object{
			"statusCode": strconv.Itoa(p.Status), "responseParameters": headers,
			"responseTemplates": Object{"application/json": JSON(p)},
		}
	}
	return responses
}

// JSON encodes part of a plan, which is always plain data.
func JSON(value any) string {
	data, err := json.Marshal(value)
	if err != nil {
		panic(fmt.Errorf("a plan must be plain data: %w", err))
	}
	return string(data)
}
