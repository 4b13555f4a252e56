package repository

import (
	"net/http"
	"slices"

	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/render"
	"github.com/muniment-archive/muniment/shared/route"
)

var agents = route.Route{
	Name: "list-agents", Method: http.MethodGet, Path: "/agents", Scope: auth.Read, Needs: activity.ReadNeeds,
	Doc: route.Doc{Summary: "List the agents that have changed anything; a confined client sees only itself", Reply: []string{}},
	Handle: func(c *route.Call) error {
		all, err := activity.Agents(c.Context(), c.Host.Table)
		if err != nil {
			return err
		}
		visible := slices.DeleteFunc(all, func(name string) bool { return name == "" || c.Principal.Confined() && name != c.Principal.Agent })
		r := render.For(c)
		return c.OK(render.Map(visible, func(name string) string { return *r.Agent(name) }))
	},
}
