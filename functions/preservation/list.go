package preservation

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/deposit"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/route"
)

const (
	defaultPageSize = 100
	maxPageSize     = 1000
	maxPage         = 1_000_000
)

var listDeposits = route.Route{
	Name: "list-deposits", Method: http.MethodGet, Path: "/deposits", Needs: need.Of(deposit.ListNeeds, catalogue.NodeNeeds),
	Doc: route.Doc{Summary: "List deposits", Query: listParams(), Reply: model.DepositList{}},
	Handle: func(c *route.Call) error {
		listing, err := readListing(c)
		if err != nil {
			return err
		}
		page, total, err := deposit.List(c.Context(), c.Host, c.Principal, listing)
		if err != nil {
			return err
		}
		deposits, err := deposit.Summaries(c, page)
		if err != nil {
			return err
		}
		return c.OK(model.DepositList{Deposits: deposits, Page: listing.Page, PageSize: listing.PageSize, Total: total})
	},
}

func listParams() []route.Param {
	params := []route.Param{
		{Name: "page", Type: "integer", Description: "From 1"},
		{Name: "pageSize", Type: "integer", Description: "From 1 to 1000; 100 by default"},
		{Name: "orderBy", Type: "string", Description: "One of " + strings.Join(deposit.Orders(), ", ")},
		{Name: "ascending", Type: "boolean", Description: "Reverse the default order"},
		{Name: "archivalGroupPath", Type: "string", Description: "The group's path or id or, with no slash, the last name of its path"},
		{Name: "archivalGroupPathParent", Type: "string", Description: "A container above the group"},
		{Name: "status", Type: "string", Description: "new, exporting, preserved, error or archived"},
		{Name: "showAll", Type: "boolean", Description: "Include inactive deposits"},
		{Name: "active", Type: "boolean", Description: "Only active deposits, or only inactive ones"},
		{Name: "archived", Type: "boolean", Description: "Only expired deposits, or none of them"},
	}
	for _, event := range []string{"created", "lastModified", "preserved", "exported"} {
		params = append(params,
			route.Param{Name: event + "By", Type: "string", Description: "An agent's name or URI"},
			route.Param{Name: event + "After", Type: "string", Description: "At or after an ISO 8601 time"},
			route.Param{Name: event + "Before", Type: "string", Description: "Before an ISO 8601 time"})
	}
	return params
}

// queryReader keeps the first error among many parameters.
type queryReader struct {
	*route.Call
	err error
}

func readListing(c *route.Call) (deposit.Listing, error) {
	q := &queryReader{Call: c}
	l := deposit.Listing{
		Page: q.number("page", 1, maxPage), PageSize: q.number("pageSize", defaultPageSize, maxPageSize),
		OrderBy: q.Query("orderBy"), Ascending: model.Value(q.flag("ascending")),
		Filter: deposit.Filter{
			Created: q.when("created"), Modified: q.when("lastModified"), Preserved: q.when("preserved"), Exported: q.when("exported"),
			Group: q.path("archivalGroupPath"), Parent: q.path("archivalGroupPathParent"), Status: q.Query("status"),
			Active: q.flag("active"), Archived: q.flag("archived"),
		},
	}
	if !strings.Contains(q.Query("archivalGroupPath"), "/") {
		l.Group, l.Slug = "", l.Group
	}
	if !model.Value(q.flag("showAll")) && l.Active == nil && !model.Value(l.Archived) {
		l.Active = new(true)
	}
	return l, q.err
}

func (q *queryReader) number(name string, fallback, high int) int {
	value, err := q.QueryInt(name, fallback, 1, high)
	q.err = cmp.Or(q.err, err)
	return value
}

func (q *queryReader) flag(name string) *bool {
	if q.Query(name) == "" {
		return nil
	}
	value, err := q.QueryBool(name)
	q.err = cmp.Or(q.err, err)
	return &value
}

func (q *queryReader) when(event string) deposit.When {
	agent := q.Query(event + "By")
	if strings.Contains(agent, "/") {
		agent = names.Base(strings.TrimSuffix(agent, "/"))
	}
	if decoded, err := url.PathUnescape(agent); err == nil {
		agent = decoded
	}
	return deposit.When{By: agent, After: q.time(event + "After"), Before: q.time(event + "Before")}
}

func (q *queryReader) time(name string) time.Time {
	text := strings.TrimSpace(q.Query(name))
	if text == "" {
		return time.Time{}
	}
	t, err := model.ParseTime(text)
	// The plus sign of a zone arrives as a space if it was not escaped.
	if i := strings.LastIndexByte(text, ' '); err != nil && i > 0 {
		t, err = model.ParseTime(text[:i] + "+" + text[i+1:])
	}
	if err != nil {
		q.err = cmp.Or(q.err, error(fault.New(fault.Invalid, "%s: %w", name, err)))
	}
	return t
}

// path reads a repository path, given as an id or as the part of one after /repository/.
func (q *queryReader) path(name string) string {
	text := q.Query(name)
	if strings.Contains(text, "://") || strings.HasPrefix(text, "/repository/") {
		path, err := names.FromID(text)
		q.err = cmp.Or(q.err, err)
		text = names.Encode(path)
	}
	text = strings.Trim(text, "/")
	if path, err := names.Decode(text); err == nil {
		text = path
	}
	return strings.ToValidUTF8(text, "\uFFFD")
}
