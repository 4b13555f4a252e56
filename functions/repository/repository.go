// Package repository browses the repository, on both the Preservation and the Storage API.
package repository

import (
	"slices"

	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/unit"
)

// Unit describes the package's functions.
func Unit() unit.Unit {
	shared := []route.Route{browse, head, createContainer, deleteContainer, getContent, storageMap, history, changes, agents, health}
	return unit.Unit{Name: "repository", Routes: slices.Concat(
		on(route.Preservation, slices.Concat(shared, streamRoutes(activity.Groups), []route.Route{validatePath("/validation/archivalgroup/{path...}")})),
		on(route.Storage, slices.Concat(shared, streamRoutes(activity.ImportJobs), []route.Route{validatePath("/import/test-path/{path...}")})),
	)}
}

// on puts routes on an API. On the Storage API, each that takes a token needs that API's scope.
func on(api route.API, routes []route.Route) []route.Route {
	for i := range routes {
		r := &routes[i]
		if r.API = api; api == route.Storage {
			if r.Name = "storage-" + r.Name; r.TakesToken() {
				r.Scope = auth.Storage
			}
		}
	}
	return routes
}

var versionParam = route.Param{Name: "version", Type: "string", Description: "`vN`, or a Memento timestamp such as 20250311111913. The latest by default."}
