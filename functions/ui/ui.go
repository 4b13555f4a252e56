// Package ui is the Preservation UI: pages made on the server, with a little plain JavaScript.
//
// It has no rights of its own. All that it shows or changes goes through the Preservation API
// with the signed-in person's token, and the only records it keeps are sessions.
package ui

import (
	"net/http"
	"strings"

	"github.com/muniment-archive/muniment/functions/ui/session"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/unit"
)

// Unit describes the package's functions. The pages share two, so that moving between them meets no cold start.
func Unit() unit.Unit {
	own := func(name, method, path string, stream bool, handle func(*route.Call) error) route.Route {
		return route.Route{API: route.Preservation, Name: name, Method: method, Path: path, Scope: route.OwnAuth, Needs: session.Needs, Stream: stream, Handle: handle}
	}
	return unit.Unit{Name: "ui", Routes: []route.Route{
		own("ui-page", http.MethodGet, "/ui/{path...}", false, serve(pages())),
		own("ui-form", http.MethodPost, "/ui/{path...}", false, serve(pages())),
		own("ui-download", http.MethodGet, "/ui/download/{path...}", true, serve([]page{{path: "**", show: download}})),
		own("ui-preview", http.MethodGet, "/ui/preview/{path...}", false, serve([]page{{path: "**", show: showPreview}})),
		makeLink,
	}}
}

type handler = func(*request) error

// page is an address below /ui. Its forms post to it, with the name of an action as "do".
type page struct {
	// In path, * is the id of a deposit or a job, and a last ** is a path.
	path    string
	section string
	// open pages need no session.
	open    bool
	show    handler
	actions map[string]handler
}

func pages() []page {
	return []page{
		{path: "", section: "home", show: showHome},
		{path: "assets/**", open: true, show: sendAsset},
		{path: "sign-in", open: true, show: showSignIn},
		{path: "authorize", open: true, show: beginSignIn},
		{path: "callback", open: true, show: finishSignIn},
		{path: "sign-out", open: true, actions: map[string]handler{"sign-out": signOut}},

		{path: "repository/**", section: "repository", show: showResource, actions: map[string]handler{"check": startCheck, "export": exportGroup, "update": updateGroup, "republish": republish}},
		{path: "new-container/**", section: "repository", show: askContainer, actions: map[string]handler{"create": createContainer}},
		{path: "delete-container/**", section: "repository", show: askDeleteContainer, actions: map[string]handler{"delete": deleteContainer}},
		{path: "remove/**", section: "repository", show: askRemoval, actions: map[string]handler{"request": requestRemoval}},

		{path: "deposits", section: "deposits", show: listDeposits},
		{path: "deposits/new", section: "deposits", show: askDeposit, actions: map[string]handler{"create": createDeposit, "identify": identifyDeposit}},
		{path: "deposits/*", section: "deposits", show: showDeposit, actions: depositActions()},
		{path: "deposits/*/details", section: "deposits", show: askDetails, actions: map[string]handler{"save": saveDetails}},
		{path: "deposits/*/delete", section: "deposits", show: askDeleteDeposit, actions: map[string]handler{"delete": deleteDeposit}},
		{path: "deposits/*/item", section: "deposits", show: showItem, actions: map[string]handler{"access": setAccess}},
		{path: "deposits/*/file", section: "deposits", show: downloadWorking},
		{path: "deposits/*/transfer", actions: transferActions()},
		{path: "deposits/*/import", section: "deposits", show: previewImport, actions: map[string]handler{"run": runImport}},
		{path: "deposits/*/import/*", section: "deposits", show: showImport},

		{path: "search", section: "search", show: showSearch},
		{path: "activity", section: "activity", show: showActivity},
		{path: "fixity", section: "fixity", show: showFixity, actions: map[string]handler{"check": startCheck, "retry": retryReplicas}},
		{path: "fixity/*", section: "fixity", show: showCheck},
		{path: "requests", section: "requests", show: showRequests, actions: map[string]handler{"approve": decide(true), "reject": decide(false)}},
	}
}

func (p *page) match(path string) (ids []string, rest string, ok bool) {
	for want := range strings.SplitSeq(p.path, "/") {
		if want == "**" {
			return ids, path, true
		}
		var name string
		if name, path, _ = strings.Cut(path, "/"); want == "*" && names.IsMinted(name) {
			ids = append(ids, name)
		} else if want == "*" || want != name {
			return nil, "", false
		}
	}
	return ids, "", path == ""
}

func serve(pages []page) func(*route.Call) error {
	missing := page{show: func(*request) error {
		return fault.New(fault.NotFound, "there is no page at this address; check it, or start again from the home page")
	}}
	return func(c *route.Call) error {
		r, err := newRequest(c)
		if err != nil {
			return err
		}
		r.page = &missing
		if path := strings.TrimSuffix(c.Param("path"), "/"); usable(path) {
			for i := range pages {
				if ids, rest, ok := pages[i].match(path); ok {
					r.page, r.ids, r.path = &pages[i], ids, rest
					break
				}
			}
		}
		if r.page.show == nil && c.Request.Method != http.MethodPost {
			r.page = &missing
		}
		return r.finish(r.handle())
	}
}

// usable refuses a path with a name, such as "..", that would lead a call to the API elsewhere.
func usable(path string) bool {
	for name := range strings.SplitSeq(path, "/") {
		if path != "" && names.CheckPath(name) != nil {
			return false
		}
	}
	return true
}
