package ui

import (
	"net/http"
	"net/url"

	"github.com/muniment-archive/muniment/functions/ui/web"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

func showFixity(r *request) error {
	summary, err := r.api.Fixity(r.ctx)
	if err != nil {
		return err
	}
	return r.render("fixity", web.Page{Title: "Fixity and replicas"}, summary)
}

func startCheck(r *request) error {
	check, err := r.api.Check(r.ctx, model.FixityRequest{Path: r.path, Repair: r.form.Has("repair")})
	if err != nil {
		return err
	}
	return r.redirect(r.To("fixity/" + names.Base(check.ID)))
}

func retryReplicas(r *request) error {
	if _, err := r.api.RetryReplicas(r.ctx); err != nil {
		return err
	}
	return r.done(r.To("fixity"), "The copies that failed are being tried again.")
}

// nextQuery returns the query of an API's link to its next page. A page hands that back, as "next", to go on.
func nextQuery(link string) string {
	if next, err := url.Parse(link); err == nil {
		return next.RawQuery
	}
	return ""
}

// continued returns the query that the address carries for the API, or else first.
func (r *request) continued(first string) string {
	if query, err := url.ParseQuery(r.Query("next")); err == nil && len(query) > 0 {
		return "?" + query.Encode()
	}
	return "?" + first
}

// maxFindings is about the most findings that a page lists.
const maxFindings = 1000

// trimFindings shares that among a page's events.
func trimFindings(events []model.FixityEvent) {
	for i := range events {
		events[i].Findings = events[i].Findings[:min(len(events[i].Findings), max(1, maxFindings/len(events)))]
	}
}

func showCheck(r *request) error {
	v := struct {
		*model.FixityCheck
		More string
	}{}
	if err := r.call(http.MethodGet, "/fixity/checks/"+r.ids[0]+r.continued(""), nil, &v.FixityCheck); err != nil {
		return err
	}
	trimFindings(v.Problems)
	for i := range v.Problems {
		v.Problems[i].Check = "" // This is the page that it would link to.
	}
	if v.Next != "" {
		v.More = r.To("fixity/"+r.ids[0], "next", nextQuery(v.Next))
	}
	return r.render("check", web.Page{Title: "Fixity check", Crumbs: []web.Link{{Text: "Fixity", URL: r.To("fixity")}}}, v)
}
