package access

import (
	"net/http"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/auth/clients"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/table"
)

func clientRoutes() []route.Route {
	return []route.Route{
		clientRoute("list-clients", http.MethodGet, "/clients", listClients,
			route.Doc{Summary: "List the clients", Reply: model.ClientList{}}),
		clientRoute("create-client", http.MethodPost, "/clients", createClient,
			route.Doc{Summary: "Register a client; the reply is the only place its secret is shown", Request: model.NewClient{}, Reply: model.Client{}, Status: http.StatusCreated}),
		clientRoute("get-client", http.MethodGet, "/clients/{id}", getClient,
			route.Doc{Summary: "Get a client", Reply: model.Client{}}),
		clientRoute("patch-client", http.MethodPatch, "/clients/{id}", patchClient,
			route.Doc{Summary: "Change a client's name, scopes or containers", Request: model.ClientPatch{}, Reply: model.Client{}}),
		clientRoute("rotate-client-secret", http.MethodPost, "/clients/{id}/secret", rotateSecret,
			route.Doc{Summary: "Give a client a new secret, and end its tokens", Reply: model.Client{}}),
		clientRoute("delete-client", http.MethodDelete, "/clients/{id}", deleteClient,
			route.Doc{Summary: "Remove a client", Status: http.StatusNoContent}),
	}
}

func clientRoute(name, method, path string, handle func(*route.Call, clients.Registry) error, doc route.Doc) route.Route {
	access := need.Write
	if method == http.MethodGet {
		access = need.Read
	}
	return route.Route{
		API: route.Preservation, Name: name, Method: method, Path: path, Scope: auth.Admin, Needs: need.Table(table.Access, access), Doc: doc,
		Handle: func(c *route.Call) error {
			// Otherwise a confined administrator could make a client that is not confined.
			if c.Principal.Confined() {
				return fault.New(fault.Forbidden, "%s is confined to some containers, and so cannot manage clients", c.Principal.Agent)
			}
			c.Writer.Header().Set("Cache-Control", "no-store")
			return handle(c, clients.Registry{Table: c.Host.Table, External: c.Host.OIDCIssuer != ""})
		},
	}
}

func listClients(c *route.Call, registry clients.Registry) error {
	all, err := registry.List(c.Context())
	if err != nil {
		return err
	}
	list := model.ClientList{Clients: make([]model.Client, len(all))}
	for i, client := range all {
		list.Clients[i] = client.Model(c.Base())
	}
	return c.OK(list)
}

func createClient(c *route.Call, registry clients.Registry) error {
	var wanted model.NewClient
	if err := c.Decode(&wanted, route.MaxBody); err != nil {
		return err
	}
	client, secret, err := registry.Create(c.Context(), c.Principal.Agent, wanted)
	if err != nil {
		return err
	}
	reply := client.Model(c.Base())
	reply.ClientSecret = secret
	return c.Created(reply.ID, reply)
}

func getClient(c *route.Call, registry clients.Registry) error {
	client, err := registry.Get(c.Context(), c.Param("id"))
	if err != nil {
		return err
	}
	return c.OK(client.Model(c.Base()))
}

func patchClient(c *route.Call, registry clients.Registry) error {
	var patch model.ClientPatch
	if err := c.Decode(&patch, route.MaxBody); err != nil {
		return err
	}
	client, err := registry.Update(c.Context(), c.Principal.Agent, c.Param("id"), patch)
	if err != nil {
		return err
	}
	return c.OK(client.Model(c.Base()))
}

func rotateSecret(c *route.Call, registry clients.Registry) error {
	client, secret, err := registry.Rotate(c.Context(), c.Principal.Agent, c.Param("id"))
	if err != nil {
		return err
	}
	reply := client.Model(c.Base())
	reply.ClientSecret = secret
	return c.OK(reply)
}

func deleteClient(c *route.Call, registry clients.Registry) error {
	if err := registry.Delete(c.Context(), c.Param("id")); err != nil {
		return err
	}
	return c.NoContent()
}
