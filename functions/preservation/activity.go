package preservation

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/table"
)

var pushUpdate = route.Route{
	Name: "push-group-update", Method: http.MethodPost, Path: "/activity/archivalgroups/collection", Needs: need.Of(activity.WriteNeeds, catalogue.NodeNeeds),
	Doc: route.Doc{Summary: "Announce an Archival Group's latest version again, so that followers redo their work", Request: model.Activity{}, Status: http.StatusNoContent},
	Handle: func(c *route.Call) error {
		var pushed struct {
			Type   string          `json:"type"`
			Object model.Reference `json:"object"`
		}
		if err := c.Decode(&pushed, route.MaxBody); err != nil {
			return err
		}
		if pushed.Type != "" && !strings.EqualFold(pushed.Type, model.ActivityUpdate) {
			return fault.New(fault.Invalid, "only an Update can be pushed, not %.50q", pushed.Type)
		}
		path, err := names.FromID(pushed.Object.ID)
		if err = cmp.Or(err, names.CheckRepositoryPath(path), c.Principal.RequirePath(path)); err != nil {
			return err
		}
		ctx, store := c.Context(), c.Host.Table
		return done(c, table.Transact(ctx, store, func() ([]table.Op, error) {
			// The stream's end is read first: if a version is published after that, this write fails, so versions stay in order.
			head, err := table.Load[activity.Head](ctx, store, activity.Groups.HeadKey())
			if err != nil {
				return nil, err
			}
			group, err := catalogue.New(c.Host).Group(ctx, path, "")
			if err != nil {
				return nil, err
			}
			ops, err := activity.Groups.Append(ctx, store, activity.Entry{Type: model.ActivityUpdate, Group: path, Version: group.Head, Job: group.Version.Job, End: host.Now()})
			for i := range ops {
				if ops[i].Key == head.Key {
					ops[i].If = head.Revision
				}
			}
			return ops, err
		}))
	},
}
