package gateway

import (
	"fmt"
	"regexp"
	"strings"
)

// Definition is a REST API's body: OpenAPI with API Gateway's extensions.
type Definition struct {
	Paths      map[string]map[string]operation
	Components struct {
		SecuritySchemes map[string]struct {
			Name       string
			Authorizer authorizer `json:"x-amazon-apigateway-authorizer"`
		}
	}
	BinaryTypes []string                   `json:"x-amazon-apigateway-binary-media-types"`
	Responses   map[string]gatewayResponse `json:"x-amazon-apigateway-gateway-responses"`
}

type operation struct {
	Security    []map[string]any
	Integration struct {
		Type, URI, ResponseTransferMode string
		TimeoutInMillis                 int
	} `json:"x-amazon-apigateway-integration"`
}

type authorizer struct {
	Type, AuthorizerURI          string
	AuthorizerResultTTLInSeconds int
}

type gatewayResponse struct {
	StatusCode                            string
	ResponseParameters, ResponseTemplates map[string]string
}

var integrationURI = regexp.MustCompile(`^arn:aws:apigateway:[^:]+:lambda:path/[-0-9]+/functions/([^/]+)/(response-streaming-)?invocations$`)

// functionIn returns the ARN of the function that an integration calls.
func functionIn(uri string, streams bool) (string, error) {
	match := integrationURI.FindStringSubmatch(uri)
	if match == nil || streams != (match[2] != "") {
		return "", fmt.Errorf("%q is not the URI of a Lambda integration of its transfer mode", uri)
	}
	return match[1], nil
}

// resource is a node in an API's tree.
type resource struct {
	path     string
	methods  map[string]operation
	literals map[string]*resource
	// variable is the one child that is a parameter.
	variable *resource
	name     string
	greedy   bool
}

func (d *Definition) tree() (*resource, error) {
	root := &resource{literals: map[string]*resource{}}
	for path, methods := range d.Paths {
		at := root
		for _, part := range segments(path) {
			child := &resource{literals: map[string]*resource{}, name: strings.Trim(part, "{+}"), greedy: strings.HasSuffix(part, "+}")}
			switch {
			case at.greedy:
				return nil, fmt.Errorf("%s goes on after a greedy part", path)
			case part[0] != '{' && at.literals[part] == nil:
				at.literals[part], at = child, child
			case part[0] != '{':
				at = at.literals[part]
			case at.variable == nil:
				at.variable, at = child, child
			case at.variable.name != child.name || at.variable.greedy != child.greedy:
				return nil, fmt.Errorf("%s has the variable %s where another path has {%s}", path, part, at.variable.name)
			default:
				at = at.variable
			}
		}
		at.path, at.methods = path, methods
	}
	return root, nil
}

func segments(path string) []string {
	if path = strings.TrimSuffix(strings.TrimPrefix(path, "/"), "/"); path == "" {
		return nil
	}
	return strings.Split(path, "/")
}

// find returns the most specific resource for a path, whatever its methods, and fills in the parameters.
func (r *resource) find(path []string, parameters map[string]string) *resource {
	if len(path) == 0 {
		if r.methods == nil {
			return nil
		}
		return r
	}
	if child := r.literals[path[0]]; child != nil {
		if found := child.find(path[1:], parameters); found != nil {
			return found
		}
	}
	if r.variable == nil {
		return nil
	}
	taken := 1
	if r.variable.greedy {
		taken = len(path)
	}
	found := r.variable.find(path[taken:], parameters)
	if found != nil {
		parameters[r.variable.name] = strings.Join(path[:taken], "/")
	}
	return found
}
