package ui

import (
	"net/http"
	"slices"
	"strconv"

	"github.com/muniment-archive/muniment/functions/ui/web"
	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

const (
	leastActivities = 30
	// maxStreamPages bounds one look, since a confined person's pages may all be empty.
	maxStreamPages = 10
)

// activities reads the stream's pages backwards, from one or for 0 from the last, until it has
// enough. It returns the newest first, and the page to go on from, or 0.
func (r *request) activities(from, enough int) (found []model.Activity, older int, err error) {
	const stream = "/activity/" + string(activity.Groups)
	if from == 0 {
		var collection model.OrderedCollection
		if err := r.call(http.MethodGet, stream+"/collection", nil, &collection); err != nil {
			return nil, 0, err
		}
		if from, err = strconv.Atoi(names.Base(collection.Last.ID)); err != nil {
			return nil, 0, err
		}
	}
	for older = from; older > max(0, from-maxStreamPages) && len(found) < enough; older-- {
		var page model.OrderedCollectionPage
		if err := r.call(http.MethodGet, stream+"/pages/"+strconv.Itoa(older), nil, &page); err != nil {
			return nil, 0, err
		}
		slices.Reverse(page.OrderedItems)
		found = append(found, page.OrderedItems...)
	}
	return found, older, nil
}

func showActivity(r *request) error {
	v := struct {
		Tabs         []web.Link
		Failed, More bool
		Items        []model.Activity
		Jobs         []concern
		Older        string
	}{Failed: r.Query("tab") == "failed"}
	v.Tabs = []web.Link{{Text: "Changes", URL: r.To("activity"), Current: !v.Failed}, {Text: "Failed imports", URL: r.To("activity", "tab", "failed"), Current: v.Failed}}
	if v.Failed {
		list, err := r.api.FailedJobs(r.ctx)
		if err != nil {
			return err
		}
		for _, job := range list.Jobs {
			v.Jobs = append(v.Jobs, r.jobConcern(job))
		}
		v.More = list.More
		return r.render("activity", web.Page{Title: "Activity"}, v)
	}
	from, err := r.QueryInt("from", 0, 1, 1<<30)
	if err != nil {
		return err
	}
	var older int
	if v.Items, older, err = r.activities(from, leastActivities); err != nil {
		return err
	}
	if older > 0 {
		v.Older = r.To("activity", "from", strconv.Itoa(older))
	}
	return r.render("activity", web.Page{Title: "Activity"}, v)
}
