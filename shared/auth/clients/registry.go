package clients

import (
	"cmp"
	"context"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/table"
)

const partition = "clients"

// Registry reads and changes clients.
type Registry struct {
	Table table.Store
	// External says that another issuer holds the secrets, so none are made here.
	External bool
}

func key(id string) table.Key { return table.Key{Table: table.Access, Partition: partition, Sort: id} }

func (r Registry) load(ctx context.Context, id string) (table.Row[Client], error) {
	if !validID(id) {
		return table.Row[Client]{}, nil
	}
	return table.Load[Client](ctx, r.Table, key(id))
}

// Find returns a client, and whether there is one with that id.
func (r Registry) Find(ctx context.Context, id string) (Client, bool, error) {
	row, err := r.load(ctx, id)
	return row.Value, row.Exists(), err
}

// Get is Find for a client that must exist.
func (r Registry) Get(ctx context.Context, id string) (Client, error) {
	client, found, err := r.Find(ctx, id)
	if err == nil && !found {
		err = notFound(id)
	}
	return client, err
}

func notFound(id string) error {
	return fault.New(fault.NotFound, "there is no client with the id %.100q", id)
}

// List returns every client, in the order of their ids.
func (r Registry) List(ctx context.Context) ([]Client, error) {
	return table.Values[Client](ctx, r.Table, table.Query{Table: table.Access, Partition: partition})
}

// Create registers a client. Its secret is returned now, and never again.
func (r Registry) Create(ctx context.Context, agent string, wanted model.NewClient) (client Client, secret string, err error) {
	now := host.Now()
	client = Client{ID: cmp.Or(wanted.ClientID, wanted.Name), Created: now, CreatedBy: agent, Modified: now, ModifiedBy: agent}
	if err := client.apply(model.ClientPatch{Name: &wanted.Name, Scopes: &wanted.Scopes, Containers: &wanted.Containers}); err != nil {
		return Client{}, "", err
	}
	if !validID(client.ID) {
		return Client{}, "", fault.New(fault.Invalid, "%.100q cannot be a client id; use up to 255 letters, digits and . _ @ | : = + ~ -", client.ID)
	}
	if !r.External {
		secret = NewSecret()
		client.setSecret(secret)
	}
	client, err = table.Update(ctx, r.Table, key(client.ID), func(row *table.Row[Client]) error {
		if row.Exists() {
			return fault.New(fault.Conflict, "there is already a client with the id %q; change that one, or choose another name", client.ID)
		}
		row.Value = client
		return nil
	})
	return client, secret, err
}

// Update changes a client. Tokens that it already holds lose at once whatever it lost.
func (r Registry) Update(ctx context.Context, agent, id string, patch model.ClientPatch) (Client, error) {
	return r.change(ctx, agent, id, func(client *Client) error { return client.apply(patch) })
}

// Rotate gives a client a new secret, and ends every token that the old one got.
func (r Registry) Rotate(ctx context.Context, agent, id string) (Client, string, error) {
	if r.External {
		return Client{}, "", fault.New(fault.Conflict, "secrets are held by the OIDC issuer; change this client's secret there")
	}
	secret := NewSecret()
	client, err := r.change(ctx, agent, id, func(client *Client) error {
		client.setSecret(secret)
		return nil
	})
	return client, secret, err
}

func (r Registry) change(ctx context.Context, agent, id string, edit func(*Client) error) (Client, error) {
	var row table.Row[Client]
	err := table.Transact(ctx, r.Table, func() (ops []table.Op, err error) {
		if row, err = r.changeable(ctx, id); err != nil {
			return nil, err
		}
		row.Value.Modified, row.Value.ModifiedBy = host.Now(), agent
		err = edit(&row.Value)
		return []table.Op{row.Put()}, err
	})
	return row.Value, err
}

// Delete removes a client, and so ends the tokens that the built-in issuer gave it.
func (r Registry) Delete(ctx context.Context, id string) error {
	return table.Transact(ctx, r.Table, func() ([]table.Op, error) {
		row, err := r.changeable(ctx, id)
		return []table.Op{row.Delete()}, err
	})
}

func (r Registry) changeable(ctx context.Context, id string) (table.Row[Client], error) {
	row, err := r.load(ctx, id)
	switch {
	case err != nil:
	case !row.Exists():
		err = notFound(id)
	case row.Value.Own:
		err = fault.New(fault.Conflict, "%s is the server's own client, in connection.json; to give it a new secret, stop the server and delete keys.json from its data directory", id)
	}
	return row, err
}

// EnsureAdmin makes the server's own client exist with the given secret. It writes only if it must.
func (r Registry) EnsureAdmin(ctx context.Context, secret string) error {
	return table.Transact(ctx, r.Table, func() ([]table.Op, error) {
		row, err := r.load(ctx, AdminID)
		if err != nil || Matches(row.Value.SecretHash, secret) {
			return nil, err
		}
		now := host.Now()
		row.Value = Client{ID: AdminID, Name: AdminID, Scopes: []auth.Scope{auth.Admin}, Own: true, Created: now, CreatedBy: AdminID, Modified: now, ModifiedBy: AdminID}
		row.Value.setSecret(secret)
		return []table.Op{row.Put()}, nil
	})
}
