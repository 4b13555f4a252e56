package issuer

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/auth/clients"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/table"
)

// session is one use of a client's secret, kept alive by a refresh token that works once.
// The token is the session's id, a dot, and a secret.
type session struct {
	ClientID   string       `json:"clientId"`
	Generation string       `json:"generation"`
	Scopes     []auth.Scope `json:"scopes"`
	SecretHash string       `json:"secretHash"`
	Expires    time.Time    `json:"expires"`
}

func sessionKey(id string) table.Key {
	return table.Key{Table: table.Access, Partition: "refresh#" + id, Sort: id}
}

func revokedKey(id string) table.Key {
	return table.Key{Table: table.Access, Partition: "revoked#" + id, Sort: id}
}

var errStaleRefresh = &model.TokenError{Code: "invalid_grant", Description: "the refresh token has expired, been used or been revoked; ask again with grant_type=client_credentials"}

// begin opens a session for a client that has proved its secret.
func (i *Issuer) begin(ctx context.Context, client clients.Client, scope string) (model.Token, error) {
	scopes, err := narrow(client.Scopes, scope)
	if err != nil {
		return model.Token{}, err
	}
	row := table.Row[session]{Key: sessionKey(names.Mint()), Value: session{ClientID: client.ID, Generation: client.Generation, Scopes: scopes}}
	return i.issue(ctx, client, row, scopes)
}

func (i *Issuer) refresh(ctx context.Context, client clients.Client, token, scope string) (model.Token, error) {
	row, live, err := i.findSession(ctx, token)
	if err != nil {
		return model.Token{}, err
	}
	if !live || row.Value.ClientID != client.ID || row.Value.Generation != client.Generation {
		return model.Token{}, errStaleRefresh
	}
	scopes, err := narrow(auth.CommonScopes(row.Value.Scopes, client.Scopes), scope)
	if err != nil {
		return model.Token{}, err
	}
	return i.issue(ctx, client, row, scopes)
}

func (i *Issuer) findSession(ctx context.Context, token string) (row table.Row[session], live bool, err error) {
	id, secret, _ := strings.Cut(token, ".")
	if !names.IsMinted(id) {
		return row, false, nil
	}
	row, err = table.Load[session](ctx, i.table, sessionKey(id))
	return row, clients.Matches(row.Value.SecretHash, secret) && i.options.Now().Before(row.Value.Expires), err
}

// issue replaces a session's refresh token, and signs an access token.
func (i *Issuer) issue(ctx context.Context, client clients.Client, row table.Row[session], scopes []auth.Scope) (model.Token, error) {
	id, secret := row.Key.Sort, clients.NewSecret()
	row.Value.SecretHash, row.Value.Expires = clients.Hash(secret), i.options.Now().Add(RefreshLife)
	put := row.Put()
	put.Expires = row.Value.Expires
	if err := i.table.Write(ctx, put); errors.Is(err, table.ErrConflict) {
		return model.Token{}, errStaleRefresh
	} else if err != nil {
		return model.Token{}, err
	}
	principal := auth.Principal{Agent: client.Name, Scopes: scopes, Containers: client.Containers}
	access, err := i.sign(principal, claims{ClientID: client.ID, Generation: client.Generation, Session: id}, AccessLife)
	return model.Token{
		AccessToken: access, TokenType: "Bearer", ExpiresIn: int(AccessLife / time.Second),
		RefreshToken: id + "." + secret, Scope: strings.Join(auth.ScopeNames(scopes), " "),
	}, err
}

// narrow returns the scopes that a request asks for. None, or Entra ID's ".default", means all that are held.
func narrow(held []auth.Scope, requested string) ([]auth.Scope, error) {
	var scopes []auth.Scope
	for name := range strings.FieldsSeq(requested) {
		scope, known := auth.ParseScope(name)
		switch {
		case name == ".default" || strings.HasSuffix(name, "/.default"):
			scopes = append(scopes, held...)
		case known && (auth.Principal{Scopes: held}).Has(scope):
			scopes = append(scopes, scope)
		default:
			return nil, &model.TokenError{Code: "invalid_scope", Description: "ask only for scopes that are held: " + strings.Join(auth.ScopeNames(held), " ")}
		}
	}
	if scopes == nil {
		return held, nil
	}
	return auth.CommonScopes(scopes, scopes), nil
}

// Revoke ends an access token, or a refresh token with all the access tokens of its
// session. A token that is already of no use is no error.
func (i *Issuer) Revoke(ctx context.Context, token string) error {
	return i.revoke(ctx, token, func(string) bool { return true })
}

func (i *Issuer) revoke(ctx context.Context, token string, may func(clientID string) bool) error {
	var owner string
	var ops []table.Op
	if c, err := i.parse(ctx, token); err == nil {
		owner, ops = c.ClientID, []table.Op{revocation(c.ID, c.ExpiresAt.Time)}
	} else if row, live, err := i.findSession(ctx, token); err != nil || !live {
		return err
	} else {
		owner, ops = row.Value.ClientID, []table.Op{revocation(row.Key.Sort, i.options.Now().Add(AccessLife)), table.Delete(row.Key, table.Always)}
	}
	if !may(owner) {
		return &model.TokenError{Code: "unauthorized_client", Description: "the token was issued to another client"}
	}
	return i.table.Write(ctx, ops...)
}

// revocation is kept until well after the last token that it concerns has expired.
func revocation(id string, until time.Time) table.Op {
	op := table.Put(revokedKey(id), until, table.Always)
	op.Expires = until.Add(time.Hour)
	return op
}

func (i *Issuer) revoked(ctx context.Context, tokenID, sessionID string) (bool, error) {
	for _, id := range []string{tokenID, cmp.Or(sessionID, tokenID)} {
		if _, err := i.table.Get(ctx, revokedKey(id)); !errors.Is(err, table.ErrNotFound) {
			return err == nil, err
		}
	}
	return false, nil
}
