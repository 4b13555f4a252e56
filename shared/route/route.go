// Package route is the route table's vocabulary, and the one place where requests
// are authorised and errors become HTTP.
package route

import (
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/need"
)

// API is one of the hosts that routes are served on.
type API string

// The APIs. The UI and IIIF are on the Preservation API's host.
const (
	Preservation  API = "preservation"
	Storage       API = "storage"
	Archivematica API = "archivematica"
)

// Scopes for routes that take no bearer token.
const (
	// Public routes are open to all.
	Public auth.Scope = "public"
	// OwnAuth routes check credentials of their own, such as a session or an API key.
	OwnAuth auth.Scope = "own"
)

// Route is one endpoint, and on AWS one Lambda function.
type Route struct {
	API API
	// Name is unique among all functions: at most 40 characters, in lower case with hyphens.
	Name   string
	Method string
	// Path is a pattern. {x} matches one segment; a last {x...} matches the rest, which may be
	// nothing. Literals match in any case, and a slash at the end is ignored. Where several
	// routes match, the one with the earlier literal wins. Parameters in the same place must
	// have the same name, as API Gateway demands. A GET route also answers HEAD, unless
	// another route does.
	Path string
	// Aliases are further patterns, left out of the OpenAPI document.
	Aliases []string
	// Scope is what the caller must hold. It is never empty.
	Scope auth.Scope
	Needs need.Set
	// Stream marks replies that can be of any size, such as file content, and are sent as they are made.
	Stream bool
	// LocalOnly routes are not deployed to AWS.
	LocalOnly bool
	Handle    func(c *Call) error
	Doc
}

// Doc describes a route in the OpenAPI document.
type Doc struct {
	// Summary is one line. A route without one is left out of the document.
	Summary string
	Query   []Param
	Headers []Param
	// Request and Reply are zero values of the JSON bodies' types, or a OneOf, or nil.
	Request, Reply any
	// Status is the usual status; 0 means 200.
	Status int
	// Empty lists further statuses, short of errors, whose replies have no JSON.
	Empty []int
	// Media lists the types of replies that are not JSON.
	Media []string
}

// OneOf is a body that has exactly one of several types.
type OneOf []any

// Param is a query parameter or a header.
type Param struct {
	Name string
	// Type is "string", "integer" or "boolean".
	Type        string
	Description string
}

// TakesToken reports whether the route needs a bearer token.
func (r *Route) TakesToken() bool { return r.Scope != Public && r.Scope != OwnAuth }

// Patterns returns the route's path and its aliases.
func (r *Route) Patterns() []string { return append([]string{r.Path}, r.Aliases...) }
