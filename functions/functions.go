// Package functions lists all that Muniment runs. Each folder below it is one Lambda binary.
package functions

import (
	"github.com/muniment-archive/muniment/functions/access"
	"github.com/muniment-archive/muniment/functions/amjobs"
	"github.com/muniment-archive/muniment/functions/archivematica"
	"github.com/muniment-archive/muniment/functions/depositevents"
	"github.com/muniment-archive/muniment/functions/export"
	"github.com/muniment-archive/muniment/functions/fixity"
	"github.com/muniment-archive/muniment/functions/housekeeping"
	"github.com/muniment-archive/muniment/functions/iiif"
	"github.com/muniment-archive/muniment/functions/iiifbuilder"
	"github.com/muniment-archive/muniment/functions/importjob"
	"github.com/muniment-archive/muniment/functions/openapi"
	"github.com/muniment-archive/muniment/functions/overview"
	"github.com/muniment-archive/muniment/functions/pipeline"
	"github.com/muniment-archive/muniment/functions/preservation"
	"github.com/muniment-archive/muniment/functions/rebuild"
	"github.com/muniment-archive/muniment/functions/removal"
	"github.com/muniment-archive/muniment/functions/replicate"
	"github.com/muniment-archive/muniment/functions/repository"
	"github.com/muniment-archive/muniment/functions/search"
	"github.com/muniment-archive/muniment/functions/storage"
	"github.com/muniment-archive/muniment/functions/ui"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/unit"
)

// Units returns every unit.
func Units() []unit.Unit {
	return []unit.Unit{
		access.Unit(),
		repository.Unit(),
		storage.Unit(),
		importjob.Unit(),
		export.Unit(),
		preservation.Unit(),
		depositevents.Unit(),
		pipeline.Unit(),
		search.Unit(),
		fixity.Unit(),
		replicate.Unit(),
		rebuild.Unit(),
		removal.Unit(),
		archivematica.Unit(),
		amjobs.Unit(),
		iiif.Unit(),
		iiifbuilder.Unit(),
		overview.Unit(),
		ui.Unit(),
		housekeeping.Unit(),
		openapi.Unit(Routes),
	}
}

// Routes returns the route table.
func Routes() []route.Route {
	var routes []route.Route
	for _, u := range Units() {
		routes = append(routes, u.Routes...)
	}
	return routes
}
