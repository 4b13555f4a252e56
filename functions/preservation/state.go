package preservation

import (
	"context"
	"net/http"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/deposit"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/route"
)

var lockDeposit = route.Route{
	Name: "lock-deposit", Method: http.MethodPost, Path: "/deposits/{id}/lock", Needs: deposit.WriteNeeds,
	Doc: route.Doc{Summary: "Lock a deposit against other agents", Status: http.StatusNoContent,
		Query: []route.Param{{Name: "force", Type: "boolean", Description: "Take the lock from whoever holds it"}}},
	Handle: func(c *route.Call) error {
		force, err := c.QueryBool("force")
		if err != nil {
			return err
		}
		return done(c, deposit.Lock(c.Context(), c.Host, c.Principal, c.Param("id"), force))
	},
}

var (
	unlockDeposit     = changeState("unlock-deposit", http.MethodDelete, "lock", "Free a deposit's lock, whoever holds it", deposit.Unlock)
	activateDeposit   = changeState("activate-deposit", http.MethodPut, "activate", "Let an inactive deposit be worked on again", deposit.Activate)
	deactivateDeposit = changeState("deactivate-deposit", http.MethodPut, "deactivate", "Set a deposit aside, so that its group can have another", deposit.Deactivate)
)

func changeState(name, method, action, summary string, change func(context.Context, *host.Host, auth.Principal, string) error) route.Route {
	return route.Route{
		Name: name, Method: method, Path: "/deposits/{id}/" + action, Needs: deposit.WriteNeeds,
		Doc:    route.Doc{Summary: summary, Status: http.StatusNoContent},
		Handle: func(c *route.Call) error { return done(c, change(c.Context(), c.Host, c.Principal, c.Param("id"))) },
	}
}
