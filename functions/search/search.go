// Package search finds deposits and preserved resources, and keeps the index of the latter.
package search

import (
	"net/http"
	"time"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/deposit"
	"github.com/muniment-archive/muniment/shared/identity"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/rebuild"
	"github.com/muniment-archive/muniment/shared/removal"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/search"
	"github.com/muniment-archive/muniment/shared/unit"
)

// Unit describes the package's functions.
func Unit() unit.Unit {
	text := route.Param{Name: "text", Type: "string", Description: "Any part of a path or a name, in any case; it is required"}
	page := route.Param{Name: "page", Type: "integer", Description: "From 0"}
	return unit.Unit{
		Name: "search",
		Routes: []route.Route{{
			API: route.Preservation, Name: "search", Method: http.MethodGet, Path: "/search", Scope: auth.Read,
			Needs: need.Of(search.FindNeeds, deposit.ListNeeds, identity.Needs), Handle: searchAll,
			Doc: route.Doc{Summary: "Find deposits and preserved resources", Reply: model.SearchResults{}, Query: []route.Param{
				text, page,
				{Name: "pageNumber", Type: "integer", Description: "Another name for page"},
				{Name: "pageSize", Type: "integer", Description: "From 1 to 500; 20 by default"},
				{Name: "type", Type: "string", Description: "The list that page applies to: All (the default), Deposits or Fedora"},
				{Name: "otherPage", Type: "integer", Description: "The page of the other list"},
			}},
		}, {
			API: route.Storage, Name: "storage-search", Method: http.MethodGet, Path: "/fedorasearch", Scope: auth.Storage,
			Needs: search.FindNeeds, Handle: searchStorage,
			Doc: route.Doc{Summary: "Find preserved resources", Reply: model.ResourceHits{}, Query: []route.Param{
				text, page, {Name: "pageSize", Type: "integer", Description: "From 1 to 500; 50 by default"},
			}},
		}},
		Tasks: []unit.Task{{
			Name: "index-search", Every: time.Minute, After: []string{imports.Workflow, removal.Workflow, rebuild.Workflow},
			Settles: true, Needs: search.UpdateNeeds, Run: search.Update,
		}},
	}
}
