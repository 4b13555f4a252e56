// Package preservation is the deposit side of the Preservation API.
package preservation

import (
	"net/http"
	"strings"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/deposit"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/unit"
)

// Unit describes the package's functions.
func Unit() unit.Unit {
	routes := []route.Route{
		createDeposit, createFromIdentifier, exportDeposit, listDeposits, getDeposit, patchDeposit, deleteDeposit,
		lockDeposit, unlockDeposit, activateDeposit, deactivateDeposit,
		getFilesystem, getCombined, makeFolders, putManifest, signUploads, completeUpload, abortUpload, signDownloads,
		getMETS, addToMETS, deleteFromMETS, setAccess,
		getDiff, executeImport, listResults, getResult, getImportJob,
		listPipelineJobs, getPipelineJob, pushUpdate,
	}
	for i := range routes {
		r := &routes[i]
		r.API = route.Preservation
		// Clients use both spellings, and API Gateway knows only those that are declared.
		if camel := strings.Replace(r.Path, "/importjobs", "/importJobs", 1); camel != r.Path {
			r.Aliases = append(r.Aliases, camel)
		}
		if r.Scope == "" && r.Method == http.MethodGet {
			r.Scope = auth.Read
		} else if r.Scope == "" {
			r.Scope = auth.Deposit
		}
	}
	return unit.Unit{Name: "preservation", Routes: routes}
}

type handler = func(c *route.Call) error

// onDeposit hands a handler the deposit in the path, if the caller may see it.
func onDeposit(handle func(c *route.Call, r *deposit.Record) error) handler {
	return func(c *route.Call) error {
		r, err := deposit.Get(c.Context(), c.Host, c.Principal, c.Param("id"))
		if err != nil {
			return err
		}
		return handle(c, r)
	}
}

// onEditable is onDeposit for a handler that changes the deposit's files, and has a body of at most limit bytes.
func onEditable[T any](limit int64, handle func(c *route.Call, r *deposit.Record, body T) error) handler {
	return onDeposit(func(c *route.Call, r *deposit.Record) error {
		if err := r.CheckEditable(c.Principal.Agent); err != nil {
			return err
		}
		var body T
		if err := c.Decode(&body, limit); err != nil {
			return err
		}
		return handle(c, r, body)
	})
}

// done answers 204, unless there is an error.
func done(c *route.Call, err error) error {
	if err != nil {
		return err
	}
	return c.NoContent()
}
