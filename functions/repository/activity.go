package repository

import (
	"net/http"
	"strconv"

	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/render"
	"github.com/muniment-archive/muniment/shared/route"
)

const pageType = "OrderedCollectionPage"

func streamRoutes(stream activity.Stream) []route.Route {
	base := "/activity/" + string(stream)
	return []route.Route{{
		Name: "get-activity", Method: http.MethodGet, Path: base + "/collection", Scope: auth.Read, Needs: activity.ReadNeeds,
		Doc:    route.Doc{Summary: "Get the entry to the activity stream", Reply: model.OrderedCollection{}},
		Handle: func(c *route.Call) error { return streamView{c, stream, c.Base() + base}.sendCollection() },
	}, {
		Name: "get-activity-page", Method: http.MethodGet, Path: base + "/pages/{page}", Scope: auth.Read, Needs: activity.ReadNeeds,
		Doc:    route.Doc{Summary: "Get a page of the activity stream, counting from 1", Reply: model.OrderedCollectionPage{}},
		Handle: func(c *route.Call) error { return streamView{c, stream, c.Base() + base}.sendPage() },
	}}
}

type streamView struct {
	*route.Call
	stream activity.Stream
	url    string
}

func (v streamView) collection() model.Reference {
	return model.Reference{ID: v.url + "/collection", Type: "OrderedCollection"}
}

func (v streamView) page(number int) model.Reference {
	return model.Reference{ID: v.url + "/pages/" + strconv.Itoa(number), Type: pageType}
}

func (v streamView) sendCollection() error {
	count, err := v.stream.Count(v.Context(), v.Host.Table)
	if err != nil {
		return err
	}
	self := v.collection()
	return v.OK(model.OrderedCollection{Context: model.DiscoveryContext, ID: self.ID, Type: self.Type, TotalItems: count, First: v.page(1), Last: v.page(activity.Pages(count))})
}

// sendPage leaves out what a confined caller does not reach, so its pages may be short or empty.
func (v streamView) sendPage() error {
	count, err := v.stream.Count(v.Context(), v.Host.Table)
	if err != nil {
		return err
	}
	last := activity.Pages(count)
	number, err := strconv.Atoi(v.Param("page"))
	if err != nil || number < 1 || number > last {
		return fault.New(fault.NotFound, "the stream has pages 1 to %d, not %.50q", last, v.Param("page"))
	}
	page := model.OrderedCollectionPage{
		Context: model.DiscoveryContext, ID: v.page(number).ID, Type: pageType,
		StartIndex: (number - 1) * activity.PageSize, PartOf: v.collection(), OrderedItems: []model.Activity{},
	}
	if number > 1 {
		page.Prev = new(v.page(number - 1))
	}
	if number < last {
		page.Next = new(v.page(number + 1))
	}
	r := render.For(v.Call)
	for entry, err := range v.stream.Between(v.Context(), v.Host.Table, page.StartIndex, min(count, page.StartIndex+activity.PageSize)) {
		if err != nil {
			return err
		}
		if v.Principal.Reaches(entry.Group) {
			page.OrderedItems = append(page.OrderedItems, v.item(r, entry))
		}
	}
	return v.OK(page)
}

// item leaves the start time out of the groups' stream, which holds only what a rebuild can restore.
func (v streamView) item(r *render.Renderer, entry activity.Entry) model.Activity {
	item := model.Activity{Type: entry.Type, EndTime: model.Time{Time: entry.End}}
	group := model.Reference{ID: r.ID(entry.Group), Type: model.TypeArchivalGroup}
	result := model.Reference{ID: r.ResultID(entry.Job, entry.Group), Type: model.TypeImportJobResult}
	if v.stream == activity.ImportJobs {
		item.StartTime, item.Object = model.At(entry.Start), model.ActivityObject{ID: result.ID, Type: result.Type, SeeAlso: []model.Reference{group}}
		return item
	}
	if item.Object = (model.ActivityObject{ID: group.ID, Type: group.Type, SeeAlso: []model.Reference{}}); entry.Job != "" {
		item.Object.SeeAlso = append(item.Object.SeeAlso, result)
	}
	return item
}
