package ui

import (
	"strings"

	"github.com/muniment-archive/muniment/functions/ui/web"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/model"
)

const searchPage = 50

func showSearch(r *request) (err error) {
	v := struct {
		*model.SearchResults
		Tabs       []web.Link
		InDeposits bool
		Deposits   model.DepositList
		Pager      web.Pager
	}{InDeposits: r.Query("tab") == "deposits"}
	text, query := strings.TrimSpace(r.Query("q")), r.Request.URL.Query()
	if text == "" {
		return r.render("search", web.Page{Title: "Search"}, v)
	}
	pages := client.SearchPages{Size: searchPage, Resources: web.PageNumber(query) - 1}
	if v.InDeposits {
		pages.Resources, pages.Deposits = 0, pages.Resources
	}
	if v.SearchResults, err = r.api.Search(r.ctx, text, pages); err != nil {
		return err
	}
	v.Deposits = model.Value(v.DepositSearch)
	if v.Pager = web.NewPager(query, v.FedoraSearch.Total, searchPage); v.InDeposits {
		v.Pager = web.NewPager(query, v.Deposits.Total, searchPage)
	}
	v.Tabs = []web.Link{
		{Text: web.Count(v.FedoraSearch.Total, "preserved item"), URL: r.To("search", "q", text), Current: !v.InDeposits},
		{Text: web.Count(v.Deposits.Total, "deposit"), URL: r.To("search", "q", text, "tab", "deposits"), Current: v.InDeposits},
	}
	return r.render("search", web.Page{Title: "Search"}, v)
}
