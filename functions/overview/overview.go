// Package overview answers questions about the whole repository without reading it: what it
// holds, and which jobs have failed. A task follows the activity streams and keeps the answers.
package overview

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/rebuild"
	"github.com/muniment-archive/muniment/shared/removal"
	"github.com/muniment-archive/muniment/shared/render"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/unit"
)

// Task is the name of the task that follows the streams.
const Task = "update-overview"

// margin is the time that a run leaves itself to finish the entry that it has begun.
const margin = 30 * time.Second

// Unit describes the package's functions.
func Unit() unit.Unit {
	return unit.Unit{Name: "overview", Routes: []route.Route{getCaller, getHoldings, listFailedJobs}, Tasks: []unit.Task{{
		Name: Task, Every: 5 * time.Minute, After: []string{imports.Workflow, removal.Workflow, rebuild.Workflow},
		Needs: need.Of(need.Table(table.Derived, need.Write), activity.ReadNeeds, catalogue.ReadNeeds, imports.ReadNeeds),
		Run: func(ctx context.Context, h *host.Host) error {
			return errors.Join(follow(ctx, h, activity.ImportJobs, noteJob), follow(ctx, h, activity.Groups, recount))
		},
	}}}
}

var getCaller = route.Route{
	API: route.Preservation, Name: "get-caller", Method: http.MethodGet, Path: "/caller", Scope: auth.Read,
	Doc: route.Doc{Summary: "Get the caller's own name, scopes and containers", Reply: model.Caller{}},
	Handle: func(c *route.Call) error {
		p := c.Principal
		return c.OK(model.Caller{ID: model.Value(render.For(c).Agent(p.Agent)), Name: p.Agent, Scopes: auth.ScopeNames(p.Scopes), Containers: render.List(p.Containers)})
	},
}

// position is the index of the next entry to read.
type position struct {
	Next int `json:"next"`
}

func loadPosition(ctx context.Context, h *host.Host, stream activity.Stream) (table.Row[position], error) {
	return table.Load[position](ctx, h.Table, table.Key{Table: table.Derived, Partition: "overview-position", Sort: string(stream)})
}

// follow writes what plan makes of each new entry in one transaction with the position, so an
// entry counts once however often runs die or overlap.
func follow(ctx context.Context, h *host.Host, stream activity.Stream, plan func(context.Context, *host.Host, activity.Entry) ([]table.Op, error)) error {
	at, err := loadPosition(ctx, h, stream)
	if err != nil {
		return err
	}
	for {
		count, err := stream.Count(ctx, h.Table)
		if err != nil || at.Value.Next >= count {
			return err
		}
		for entry, err := range stream.Between(ctx, h.Table, at.Value.Next, count) {
			if deadline, ok := ctx.Deadline(); err != nil || ok && time.Until(deadline) < margin {
				return err
			}
			ops, err := plan(ctx, h, entry)
			if err != nil {
				return err
			}
			if at.Value.Next = entry.Index + 1; len(ops) == 0 && at.Value.Next < count && at.Value.Next%activity.PageSize != 0 {
				continue
			}
			moved := at.Put()
			if err := h.Table.Write(ctx, append(ops, moved)...); errors.Is(err, table.ErrConflict) {
				return nil // Another run is ahead, and goes on to the end.
			} else if err != nil {
				return err
			}
			at.Revision = moved.Revision
		}
		if at.Value.Next < count {
			return errors.New("the " + string(stream) + " stream lacks some of its entries; run `muniment rebuild`")
		}
	}
}
