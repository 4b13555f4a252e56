// Package issuer is the built-in OAuth2 server. It gives short-lived tokens to clients
// that know their secret, and verifies them.
package issuer

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"golang.org/x/time/rate"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/auth/clients"
	"github.com/muniment-archive/muniment/shared/cache"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/table"
)

// Audience is the audience of every token.
const Audience = "muniment"

// How long tokens last.
const (
	AccessLife  = 15 * time.Minute
	RefreshLife = 24 * time.Hour
)

// Options adjust an Issuer.
type Options struct {
	// URL is where the endpoints are served, without a slash at the end.
	URL string
	// AdminOnly serves only the server's own client, because another issuer serves the rest.
	AdminOnly bool
	// Now replaces the clock.
	Now func() time.Time
}

// Issuer is an auth.Verifier of its own tokens, and an http.Handler for its endpoints.
type Issuer struct {
	options  Options
	table    table.Store
	key      signingKey
	parser   *jwt.Parser
	failures *rate.Limiter
	// signed has the claims of tokens whose signatures have been checked, and validator judges their times afresh.
	signed    *cache.Cache
	validator *jwt.Validator
}

// Open returns the issuer whose key and clients are in the store's Access table. The key is made on first use.
func Open(ctx context.Context, store table.Store, options Options) (*Issuer, error) {
	key, err := loadKey(ctx, store)
	if err != nil {
		return nil, fmt.Errorf("loading the key that signs tokens: %w", err)
	}
	if options.Now == nil {
		options.Now = time.Now
	}
	// The key says whose a token is. The issuer's URL is not checked: it changes with the port.
	rules := []jwt.ParserOption{jwt.WithValidMethods([]string{algorithm}), jwt.WithAudience(Audience),
		jwt.WithExpirationRequired(), jwt.WithStrictDecoding(), jwt.WithTimeFunc(options.Now)}
	return &Issuer{
		options: options, table: store, key: key, failures: rate.NewLimiter(failuresPerSecond, failureBurst),
		parser: jwt.NewParser(rules...), validator: jwt.NewValidator(rules...), signed: cache.New(1 << 20),
	}, nil
}

// Of returns the built-in issuer behind a host's verifier. Only a local host has one.
func Of(verifier auth.Verifier) (*Issuer, bool) {
	if holder, ok := verifier.(interface{ BuiltIn() *Issuer }); ok {
		return holder.BuiltIn(), true
	}
	return nil, false
}

// BuiltIn serves Of.
func (i *Issuer) BuiltIn() *Issuer { return i }

type claims struct {
	jwt.RegisteredClaims
	Name       string   `json:"name"`
	Scope      string   `json:"scope"`
	Containers []string `json:"muniment_containers,omitempty"`
	// The rest is absent from a token that was minted for a principal.
	ClientID   string `json:"client_id,omitempty"`
	Generation string `json:"muniment_generation,omitempty"`
	// Session is shared by the tokens that come from one use of a secret.
	Session string `json:"sid,omitempty"`
}

// Mint returns a token for a principal that is no client, such as a person signing in to the UI.
func (i *Issuer) Mint(principal auth.Principal, life time.Duration) (string, error) {
	return i.sign(principal, claims{}, life)
}

func (i *Issuer) sign(principal auth.Principal, c claims, life time.Duration) (string, error) {
	now := i.options.Now()
	c.Name, c.Scope, c.Containers = principal.Agent, strings.Join(auth.ScopeNames(principal.Scopes), " "), principal.Containers
	c.RegisteredClaims = jwt.RegisteredClaims{
		Issuer: i.options.URL, Subject: cmp.Or(c.ClientID, principal.Agent), Audience: jwt.ClaimStrings{Audience},
		IssuedAt: jwt.NewNumericDate(now), ExpiresAt: jwt.NewNumericDate(now.Add(life)), ID: rand.Text(),
	}
	token := jwt.NewWithClaims(jwt.SigningMethodES256, c)
	token.Header["kid"] = i.key.public.ID
	return token.SignedString(i.key.private)
}

// Owns reports whether a token says that it is from this issuer. It proves nothing.
func (i *Issuer) Owns(token string) bool {
	parsed, _, err := i.parser.ParseUnverified(token, &claims{})
	return err == nil && parsed.Header["kid"] == i.key.public.ID
}

func (i *Issuer) parse(ctx context.Context, token string) (claims, error) {
	c, err := cache.Get(context.WithoutCancel(ctx), i.signed, token, func() (c claims, weight int64, err error) {
		_, err = i.parser.ParseWithClaims(token, &c, func(*jwt.Token) (any, error) { return &i.key.private.PublicKey, nil })
		return c, 2 * int64(len(token)), err
	})
	if err == nil {
		err = i.validator.Validate(&c)
	}
	switch {
	case token == "":
		return c, i.refuse("this needs a bearer token in the Authorization header")
	case errors.Is(err, jwt.ErrTokenExpired):
		return c, i.refuse("the token has expired")
	case err != nil:
		return c, i.refuse("the token is not one that this server issued")
	}
	return c, nil
}

func (i *Issuer) refuse(why string) error {
	return fault.New(fault.Unauthenticated, "%s; get one from %s", why, i.options.URL+TokenPath)
}

// Verify implements auth.Verifier. A client's token allows no more than its record does now.
func (i *Issuer) Verify(ctx context.Context, token string) (auth.Principal, error) {
	c, err := i.parse(ctx, token)
	if err != nil {
		return auth.Principal{}, err
	}
	if revoked, err := i.revoked(ctx, c.ID, c.Session); err != nil || revoked {
		return auth.Principal{}, cmp.Or(err, i.refuse("the token was revoked"))
	}
	var scopes []auth.Scope
	for name := range strings.FieldsSeq(c.Scope) {
		scopes = append(scopes, auth.Scope(name))
	}
	if c.ClientID == "" {
		return auth.Principal{Agent: c.Name, Scopes: scopes, Containers: c.Containers}, nil
	}
	client, found, err := i.findClient(ctx, c.ClientID)
	if err != nil || !found || client.Generation != c.Generation {
		return auth.Principal{}, cmp.Or(err, i.refuse("the token ended when its client was removed or given a new secret"))
	}
	return principalOf(client, scopes), nil
}

func (i *Issuer) findClient(ctx context.Context, id string) (clients.Client, bool, error) {
	client, found, err := clients.Registry{Table: i.table}.Find(ctx, id)
	return client, found && (client.Own || !i.options.AdminOnly), err
}

func principalOf(client clients.Client, granted []auth.Scope) auth.Principal {
	return auth.Principal{Agent: client.Name, Scopes: auth.CommonScopes(granted, client.Scopes), Containers: client.Containers}
}
