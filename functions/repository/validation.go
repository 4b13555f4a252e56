package repository

import (
	"net/http"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/render"
	"github.com/muniment-archive/muniment/shared/route"
)

func validatePath(pattern string) route.Route {
	return route.Route{
		Name: "validate-group-path", Method: http.MethodGet, Path: pattern, Scope: auth.Read, Needs: catalogue.NodeNeeds,
		Doc: route.Doc{Summary: "Test a path: 200 if it is an Archival Group, 204 if it could become one", Reply: model.Container{}, Empty: []int{http.StatusNoContent}},
		Handle: func(c *route.Call) error {
			path, err := c.ReachedPath()
			if err != nil {
				return err
			}
			cat := catalogue.New(c.Host)
			node, err := cat.CheckGroupPath(c.Context(), path)
			if err != nil {
				return err
			}
			if !node.Exists() {
				return c.NoContent()
			}
			group, err := cat.GroupOf(c.Context(), node, "")
			if err != nil {
				return err
			}
			return c.OK(render.For(c).Group(group, false).Lightweight())
		},
	}
}
