package repository

import (
	"log/slog"
	"net/http"

	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/route"
)

var health = route.Route{
	Name: "get-health", Method: http.MethodGet, Path: "/health", Scope: route.Public, Needs: catalogue.NodeNeeds,
	Doc: route.Doc{Summary: "Answer 200 if the catalogue can be read, and otherwise 503", Reply: model.Health{}},
	Handle: func(c *route.Call) error {
		if _, err := catalogue.New(c.Host).Load(c.Context(), "health"); err != nil {
			c.Host.Log.ErrorContext(c.Context(), "the health check failed", slog.String("error", err.Error()))
			return fault.New(fault.Pending, "the catalogue cannot be read; the server's log has the cause")
		}
		return c.OK(model.Health{Status: "Healthy"})
	},
}
