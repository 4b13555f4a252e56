package preservation_test

import (
	"net/http"
	"net/url"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/muniment-archive/muniment/shared/model"
)

func ids(list model.DepositList) (found []string) {
	for _, d := range list.Deposits {
		found = append(found, d.ID)
	}
	return found
}

func TestListHasEveryFilterAndOrder(t *testing.T) {
	s := start(t)
	a := s.open(s.agent("ann").Post("/deposits", model.DepositRequest{ArchivalGroup: s.id(book)})).write(tree{"a": "a"})
	s.agent("cy").Post(a.ID+"/importjobs", a.diffID()).Expect(http.StatusCreated)
	s.WaitIdle()
	b := s.open(s.agent("bob@example.org").Post("/deposits", model.DepositRequest{ArchivalGroup: s.id("book")}))
	c := s.open(s.agent("dee").Post("/deposits/export", model.DepositRequest{ArchivalGroup: s.id(book)}))
	s.WaitIdle()
	d := s.open(s.agent("ann").Post("/deposits", model.DepositRequest{ArchivalGroup: s.id("art/a b")}))
	s.agent("eve").Patch(b.ID, model.DepositRequest{SubmissionText: "last"}).Expect(http.StatusOK)
	at := func(w *work) string { return w.Created.Format(time.RFC3339Nano) }

	for query, want := range map[string][]*work{
		"":                                       {d, c, b},
		"ascending=true":                         {b, c, d},
		"ShowAll=True":                           {d, c, b, a},
		"active=false":                           {a},
		"archived=false&showAll=true":            {d, c, b, a},
		"status=preserved":                       {},
		"status=preserved&showAll=true":          {a},
		"createdBy=ann":                          {d},
		"createdBy=" + *b.CreatedBy:              {b},
		"createdAfter=" + at(c):                  {d, c},
		"createdBefore=" + at(c):                 {b},
		"createdBefore=2001-01-01":               {},
		"createdAfter=2001-01-01T00:00:00+01:00": {d, c, b},
		"createdAfter=" + at(d) + "&createdBefore=" + at(b): {},
		"lastModifiedBy=eve":                                     {b},
		"lastModifiedAfter=" + at(d):                             {d, b},
		"lastModifiedBefore=" + at(d):                            {c},
		"showAll=true&preservedBy=cy":                            {a},
		"showAll=true&preservedAfter=" + at(a):                   {a},
		"showAll=true&preservedBefore=" + at(a):                  {},
		"exportedBy=dee":                                         {c},
		"exportedAfter=" + at(b):                                 {c},
		"exportedBefore=" + at(d):                                {c},
		"showAll=true&archivalGroupPath=lib/book":                {c, a},
		"archivalGroupPath=book":                                 {c, b},
		"archivalGroupPath=/book":                                {b},
		"archivalGroupPath=art/a+b":                              {d},
		"archivalGroupPath=" + url.QueryEscape(*d.ArchivalGroup): {d},
		"archivalGroupPathParent=lib":                            {c},
		"archivalGroupPathParent=li":                             {},
		"orderBy=archivalGroupPath&ascending=true":               {d, b, c},
		"showAll=true&orderBy=status":                            {a, d, c, b},
		"showAll=true&orderBy=CreatedBy":                         {c, b, d, a},
		"showAll=true&orderBy=lastModified":                      {b, d, c, a},
		"showAll=true&orderBy=lastModifiedBy":                    {b, c, a, d},
		"showAll=true&orderBy=preserved":                         {a, d, c, b},
		"showAll=true&orderBy=preservedBy&ascending=1":           {b, c, d, a},
		"showAll=true&orderBy=exported":                          {c, d, b, a},
		"showAll=true&orderBy=exportedBy&ascending=1":            {a, b, d, c},
	} {
		var wanted []string
		for _, w := range want {
			wanted = append(wanted, w.ID)
		}
		list := get[model.DepositList](s, "/deposits?"+query)
		assert.Equal(t, wanted, ids(list), query)
		assert.Equal(t, len(want), list.Total, query)
	}

	for _, order := range []string{"created", "status"} {
		second := get[model.DepositList](s, "/deposits?pageSize=2&page=2&orderBy="+order)
		assert.Equal(t, []any{[]string{b.ID}, 2, 2, 3}, []any{ids(second), second.Page, second.PageSize, second.Total})
		assert.Equal(t, []model.Deposit{}, get[model.DepositList](s, "/deposits?page=9&orderBy="+order).Deposits)
	}
	for _, bad := range []string{"page=0", "pageSize=1001", "orderBy=size", "createdAfter=yesterday", "showAll=perhaps"} {
		s.Get("/deposits?" + bad).Problem(http.StatusBadRequest)
	}
}
