// Package storage serves the Storage API's imports and exports. Its other routes are those
// that it shares with the Preservation API, in functions/repository.
package storage

import (
	"strings"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/unit"
)

// Unit describes the package's functions.
func Unit() unit.Unit {
	routes := []route.Route{submitImport, getImportResult, getImportJob, submitExport, getExport}
	for i := range routes {
		routes[i].API, routes[i].Scope = route.Storage, auth.Storage
	}
	return unit.Unit{Name: "storage", Routes: routes}
}

var viewParam = route.Param{Name: "view", Type: "string", Description: "`lightweight` leaves out the lists of files, for polling."}

// wantsLists reads viewParam.
func wantsLists(c *route.Call) (bool, error) {
	switch view := strings.ToLower(c.Query("view")); view {
	case "":
		return true, nil
	case "lightweight":
		return false, nil
	default:
		return false, fault.New(fault.Invalid, "view must be lightweight, not %.50q", view)
	}
}

// reach refuses a location that the caller may not name. Workspaces belong to deposits of any
// container, so they are closed to a confined caller.
func reach(c *route.Call) func(blob.URI) error {
	workspaces := c.Host.Working.Join("deposits")
	return func(uri blob.URI) error {
		if c.Principal.Confined() && (workspaces.Contains(uri) || uri.Contains(workspaces)) {
			return fault.New(fault.Forbidden, "%s is among the deposits' workspaces, which a confined client reaches only through the Preservation API", uri)
		}
		return c.Host.CheckReach(uri)
	}
}
