// Package archivematica serves the Archivematica Storage Service API, and the routes on the
// Preservation API that manage it.
package archivematica

import (
	"net/http"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/archivematica/holding"
	"github.com/muniment-archive/muniment/shared/archivematica/operations"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/unit"
)

// Unit describes the package's functions.
func Unit() unit.Unit {
	routes := adminRoutes()
	for _, e := range slices.Concat(placeEndpoints(), packageEndpoints(), swordEndpoints()) {
		routes = append(routes, e.route())
	}
	return unit.Unit{Name: "archivematica", Routes: routes}
}

// endpoint is a route of the Storage Service API.
type endpoint struct {
	name, method string
	// paths are below /api/v2 and /api/v1, and separated by spaces.
	paths   string
	handle  func(*call) error
	summary string
	needs   need.Set
	// long is for replies that are large, or that wait for a job. API Gateway gives a stream minutes, not seconds.
	long bool
	// refuse sends an error, if not in Tastypie's way.
	refuse func(c *call, status int, message string) error
}

func (e endpoint) route() route.Route {
	var paths []string
	for _, version := range []string{"/api/v2", "/api/v1"} {
		for path := range strings.FieldsSeq(e.paths) {
			paths = append(paths, strings.TrimSuffix(version+path, "/"))
		}
	}
	return route.Route{
		API: route.Archivematica, Name: "am-" + e.name, Method: e.method, Path: paths[0], Aliases: paths[1:], Scope: route.OwnAuth,
		Needs: need.Of(registry.ReadNeeds, e.needs), Stream: e.long, Handle: e.serve, Doc: route.Doc{Summary: e.summary},
	}
}

const (
	get    = http.MethodGet
	post   = http.MethodPost
	put    = http.MethodPut
	patch  = http.MethodPatch
	remove = http.MethodDelete
)

func placeEndpoints() []endpoint {
	write := registry.WriteNeeds
	return []endpoint{
		{name: "schema", method: get, paths: "/ /pipeline/schema /space/schema /location/schema /file/schema /async/schema", handle: getSchema, summary: "List the kinds of resource"},
		{name: "list-pipelines", method: get, paths: "/pipeline", handle: listPipelines, summary: "List the pipelines"},
		{name: "create-pipeline", method: post, paths: "/pipeline", handle: createPipeline, needs: write, summary: "Register a pipeline"},
		{name: "get-pipeline", method: get, paths: "/pipeline/{id}", handle: getPipeline, summary: "Get a pipeline"},
		{name: "patch-pipeline", method: patch, paths: "/pipeline/{id}", handle: patchPipeline, needs: write, summary: "Change a pipeline's address or credentials"},
		{name: "list-spaces", method: get, paths: "/space", handle: listSpaces, summary: "List the spaces"},
		{name: "create-space", method: post, paths: "/space", handle: createSpace, needs: write, summary: "Make an FS or S3 space"},
		{name: "get-space", method: get, paths: "/space/{id}", handle: getSpace, summary: "Get a space"},
		{name: "browse-space", method: get, paths: "/space/{id}/browse", handle: browseSpace, needs: holding.ReadNeeds, summary: "List a folder in a space"},
		{name: "list-locations", method: get, paths: "/location", handle: listLocations, summary: "List the locations"},
		{name: "create-location", method: post, paths: "/location", handle: createLocation, needs: write, summary: "Make a location"},
		{name: "get-location", method: get, paths: "/location/{id}", handle: getLocation, summary: "Get a location"},
		{name: "default-location", method: get, paths: "/location/default/{purpose}", handle: getDefaultLocation, summary: "Redirect to a purpose's default location"},
		{name: "browse-location", method: get, paths: "/location/{id}/browse", handle: browseLocation, needs: holding.ReadNeeds, summary: "List a folder in a location"},
		{name: "copy-files", method: post, paths: "/location/{id} /location/{id}/async", handle: copyFiles, needs: operations.Needs, long: true, refuse: refuseAction, summary: "Copy files into a location"},
		{name: "get-async", method: get, paths: "/async/{id}", handle: getAsync, needs: registry.NotesNeeds(need.Read), summary: "Get an asynchronous task"},
	}
}

func packageEndpoints() []endpoint {
	const file = "/file/{id}"
	start, write, readNotes := operations.Needs, registry.WriteNeeds, registry.NotesNeeds(need.Read)
	download := need.Of(holding.ReadNeeds, start, operations.DownloadNeeds(need.Read))
	index := need.Of(write, registry.NotesNeeds(need.Write))
	return []endpoint{
		{name: "list-packages", method: get, paths: "/file", handle: listPackages, summary: "List the packages"},
		{name: "store", method: post, paths: "/file /file/async", handle: store, needs: start, long: true, summary: "Store a package"},
		{name: "get-package", method: get, paths: file, handle: getPackage, summary: "Get a package"},
		{name: "finish-reingest", method: put, paths: file, handle: finishReingest, needs: start, long: true, summary: "Store a reingested AIP"},
		{name: "patch-package", method: patch, paths: file, handle: patchPackage, needs: write, summary: "End a reingest that failed"},
		{name: "download", method: get, paths: file + "/download " + file + "/download/{chunk}", handle: downloadPackage, needs: download, long: true, refuse: refusePlainly, summary: "Download a package"},
		{name: "extract-file", method: get, paths: file + "/extract_file", handle: extractFile, needs: download, long: true, refuse: refusePlainly, summary: "Download one file of a package"},
		{name: "pointer-file", method: get, paths: file + "/pointer_file", handle: pointerFile, needs: holding.ReadNeeds, long: true, refuse: refusePlainly, summary: "Download a package's pointer file"},
		{name: "check-fixity", method: get, paths: file + "/check_fixity", handle: checkFixity, needs: need.Of(start, readNotes), long: true, summary: "Check a package's fixity"},
		{name: "get-contents", method: get, paths: file + "/contents", handle: getContents, needs: readNotes, long: true, refuse: refuseContents, summary: "Get a package's file index"},
		{name: "put-contents", method: put, paths: file + "/contents", handle: putContents, needs: index, refuse: refuseContents, summary: "Add to a package's file index"},
		{name: "delete-contents", method: remove, paths: file + "/contents", handle: deleteContents, needs: index, refuse: refuseContents, summary: "Empty a package's file index"},
		{name: "find-files", method: get, paths: "/file/metadata", handle: findFiles, needs: readNotes, long: true, refuse: refuseContents, summary: "Search the file indexes"},
		{name: "post-find-files", method: post, paths: "/file/metadata", handle: findFiles, needs: readNotes, long: true, refuse: refuseContents, summary: "Search the file indexes"},
		{name: "reindex", method: post, paths: file + "/reindex", handle: reindex, needs: operations.IndexNeeds, long: true, refuse: refuseAction, summary: "Index a transfer from its METS"},
		{name: "request-deletion", method: post, paths: file + "/delete_aip", handle: requestDeletion, needs: write, summary: "Ask for a package to be deleted"},
		{name: "request-recovery", method: post, paths: file + "/recover_aip", handle: requestRecovery, needs: write, summary: "Ask for an AIP to be recovered"},
		{name: "review-deletion", method: post, paths: file + "/review_aip_deletion", handle: reviewDeletion, needs: start, long: true, refuse: refuseReview, summary: "Approve or reject a deletion"},
		{name: "move", method: post, paths: file + "/move", handle: move, needs: start, refuse: refuseAction, summary: "Move a package to another location"},
		{name: "reingest", method: post, paths: file + "/reingest", handle: startReingest, needs: start, long: true, refuse: refuseAction, summary: "Send an AIP to a pipeline"},
		{name: "send-callback", method: get, paths: file + "/send_callback/post_store", handle: sendCallbacks, needs: need.Of(write, holding.ReadNeeds), long: true, summary: "Tell depositors that their files are stored"},
	}
}

func swordEndpoints() []endpoint {
	const collection, edit, media = "/location/{id}/sword/collection", "/file/{id}/sword", "/file/{id}/sword/media"
	change := need.Of(registry.WriteNeeds, holding.SpaceNeeds(need.Write))
	deposit := need.Of(change, operations.Needs)
	endpoints := []endpoint{
		{name: "sword-service", method: get, paths: "/sword", handle: serviceDocument, summary: "List the SWORD collections"},
		{name: "sword-collection", method: get, paths: collection, handle: listDeposits, summary: "List a collection's open deposits"},
		{name: "sword-create", method: post, paths: collection, handle: createDeposit, needs: deposit, summary: "Make a deposit from Fedora METS"},
		{name: "sword-entry", method: get, paths: edit, handle: getDeposit, summary: "Get a deposit's receipt"},
		{name: "sword-add", method: post, paths: edit, handle: addToDeposit, needs: deposit, long: true, summary: "Add METS to a deposit, or finalise it"},
		{name: "sword-put", method: put, paths: edit, handle: putDeposit, summary: "Accepted, and changes nothing"},
		{name: "sword-delete", method: remove, paths: edit, handle: deleteDeposit, needs: change, summary: "Delete an open deposit"},
		{name: "sword-list-media", method: get, paths: media, handle: listMedia, needs: holding.SpaceNeeds(need.Read), summary: "List a deposit's files"},
		{name: "sword-add-media", method: post, paths: media, handle: uploadMedia, needs: deposit, summary: "Add a file to a deposit"},
		{name: "sword-put-media", method: put, paths: media, handle: uploadMedia, needs: deposit, summary: "Replace a deposit's file"},
		{name: "sword-delete-media", method: remove, paths: media, handle: deleteMedia, needs: change, summary: "Delete one or all of a deposit's files"},
		{name: "sword-state", method: get, paths: edit + "/state", handle: getState, summary: "Get a deposit's state"},
	}
	for i := range endpoints {
		endpoints[i].refuse = refuseSword
	}
	return endpoints
}
