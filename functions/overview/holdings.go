package overview

import (
	"context"
	"log/slog"
	"net/http"
	"slices"

	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/table"
)

// A path has a tally of its own if it is a group, and one of all that is below it if it is a container.
const (
	own   = "own"
	below = "below"
)

func loadTally(ctx context.Context, h *host.Host, path, which string) (table.Row[tally], error) {
	return table.Load[tally](ctx, h.Table, table.Key{Table: table.Derived, Partition: "holdings:" + path, Sort: which})
}

var getHoldings = route.Route{
	API: route.Preservation, Name: "get-holdings", Method: http.MethodGet, Path: "/holdings", Scope: auth.Read,
	Needs: need.Of(need.Table(table.Derived, need.Read), activity.ReadNeeds),
	Doc:   route.Doc{Summary: "Measure the latest versions of the Archival Groups that the caller reaches, by format and by size", Reply: model.Holdings{}},
	Handle: func(c *route.Call) error {
		ctx := c.Context()
		count, err := activity.Groups.Count(ctx, c.Host.Table)
		if err != nil {
			return err
		}
		at, err := loadPosition(ctx, c.Host, activity.Groups)
		if err != nil {
			return err
		}
		var sum tally
		for _, path := range outermost(c.Principal.Containers) {
			for _, which := range []string{own, below} {
				row, err := loadTally(ctx, c.Host, path, which)
				if err != nil {
					return err
				}
				sum.add(row.Value, 1)
			}
		}
		holdings := sum.model()
		holdings.UpToDate = at.Value.Next >= count
		return c.OK(holdings)
	},
}

// outermost leaves out the containers that lie in others. None at all means the root.
func outermost(containers []string) (paths []string) {
	if len(containers) == 0 {
		return []string{""}
	}
	for _, path := range slices.Sorted(slices.Values(containers)) {
		if !slices.ContainsFunc(paths, func(outer string) bool { return names.Within(outer, path) }) {
			paths = append(paths, path)
		}
	}
	return paths
}

// recount measures a group as it is now, whatever the entry says, and moves each container above it by the difference.
func recount(ctx context.Context, h *host.Host, entry activity.Entry) ([]table.Op, error) {
	group, err := loadTally(ctx, h, entry.Group, own)
	if err != nil {
		return nil, err
	}
	var above []table.Row[tally]
	for path := entry.Group; path != ""; {
		path = names.Parent(path)
		row, err := loadTally(ctx, h, path, below)
		if err != nil {
			return nil, err
		}
		row.Value.add(group.Value, -1)
		above = append(above, row)
	}
	var now tally
	switch _, tree, err := catalogue.New(h).Open(ctx, entry.Group, ""); fault.KindOf(err) {
	case fault.NotFound, fault.Gone:
	case fault.Damaged:
		// One unreadable group must not stop the count of all the rest. Fixity reports it.
		h.Log.WarnContext(ctx, "a damaged group keeps its last count in the holdings", slog.String("group", entry.Group), slog.String("error", err.Error()))
		return nil, nil
	default:
		if err != nil {
			return nil, err
		}
		now = measure(tree, above[len(above)-1].Value)
	}
	if now.equal(group.Value) {
		return nil, nil
	}
	group.Value = now
	ops := []table.Op{save(group)}
	for _, row := range above {
		row.Value.add(now, 1)
		ops = append(ops, save(row))
	}
	return ops, nil
}

func save(row table.Row[tally]) table.Op {
	if row.Value.Groups == 0 {
		return row.Delete()
	}
	return row.Put()
}
