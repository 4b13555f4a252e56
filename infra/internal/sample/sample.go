// Package sample declares one of everything that a unit can, for the tests of the CDK app.
// Nothing in it runs.
package sample

import (
	"fmt"
	"net/http"
	"time"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/unit"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// Unit returns the declarations.
func Unit() unit.Unit {
	get := func(api route.API, name, path string, scope auth.Scope, needs ...need.Set) route.Route {
		return route.Route{API: api, Name: name, Method: http.MethodGet, Path: path, Scope: scope, Needs: need.Of(needs...)}
	}
	stream := get(route.Storage, "sample-content", "/sample/{path...}", auth.Storage, need.OCFL(need.Read))
	stream.Stream = true
	local := get(route.Preservation, "sample-local", "/sample/local", route.Public)
	local.LocalOnly = true
	return unit.Unit{
		Name: "sample",
		Routes: []route.Route{
			get(route.Preservation, "sample-read", "/sample/items/{id}", auth.Read, need.Table(table.Deposits, need.Read)),
			get(route.Preservation, "sample-container", "/sample/container", auth.Containers, need.Containers()),
			get(route.Preservation, "sample-public", "/sample/public/{path...}", route.Public),
			get(route.Archivematica, "sample-own", "/sample/own", route.OwnAuth, need.Allowed(need.Write)),
			stream, local,
		},
		Workflows: []workflow.Definition{{
			Name: "sample",
			Stages: []workflow.Stage{
				{Name: "split", Title: "Split the work", Needs: need.State("jobs", need.Write), Heavy: true},
				{Name: "write", Title: "Write", Needs: need.Engine(), FanOut: true, Long: true},
				{Name: "scan", Title: "Scan", Needs: need.Of(need.Tools(), need.Working(need.Read)), Long: true},
				{Name: "copy", Title: "Copy", Needs: need.Of(need.Replicas(need.Write), need.Start("sample"))},
			},
			Catch: workflow.Stage{Name: "fail", Title: "Record the failure", Needs: need.Alerts()},
		}},
		Tasks:     []unit.Task{{Name: "sample-task", Every: time.Minute, After: []string{"sample"}}},
		Listeners: []unit.Listener{{Name: "sample-listener", Needs: need.Working(need.Read)}},
	}
}

// Wide returns a unit with many routes.
func Wide(routes int) unit.Unit {
	u := unit.Unit{Name: "wide"}
	for i := range routes {
		name := fmt.Sprintf("wide-%d", i)
		u.Routes = append(u.Routes, route.Route{API: route.Storage, Name: name, Method: http.MethodPost, Path: "/" + name, Scope: auth.Storage})
	}
	return u
}
