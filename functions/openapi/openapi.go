// Package openapi serves the OpenAPI documents of the Preservation and Storage APIs.
package openapi

import (
	"cmp"
	"net/http"

	"github.com/muniment-archive/muniment/shared/openapi"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/unit"
)

// Unit describes the package's functions. They are in the route table that they describe, so
// that is a function, and is not called until a request comes.
func Unit(routes func() []route.Route) unit.Unit {
	on := func(api route.API, name string) route.Route {
		return route.Route{
			API: api, Name: name, Method: http.MethodGet, Path: "/openapi.json", Scope: route.Public,
			Doc: route.Doc{Summary: "Get this document", Reply: map[string]any{}},
			Handle: func(c *route.Call) error {
				document, err := openapi.Describe(api, routes(), c.Base(), cmp.Or(c.Host.OIDCIssuer, c.Host.PreservationURL))
				if err != nil {
					return err
				}
				return c.OK(document)
			},
		}
	}
	return unit.Unit{Name: "openapi", Routes: []route.Route{on(route.Preservation, "openapi"), on(route.Storage, "storage-openapi")}}
}
