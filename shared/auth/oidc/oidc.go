// Package oidc verifies the tokens of an external OpenID Connect issuer, such as Cognito,
// Entra ID or Keycloak.
package oidc

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"
	"time"

	gooidc "github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/sync/singleflight"
	"golang.org/x/time/rate"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/auth/clients"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/table"
)

// Verifier is an auth.Verifier. It first calls the issuer when it is given a token, and then keeps its keys.
type Verifier struct {
	issuer    string
	audience  []string
	clients   clients.Registry
	transport *issuerTransport

	discovery singleflight.Group
	verifier  atomic.Pointer[gooidc.IDTokenVerifier]
}

// New returns a verifier that reads client records from the store's Access table.
//
// A token must name one of the audience, as its aud or its client id; one with no aud, as
// from Cognito, may instead be from a registered client. With no audience at all, a Cognito
// pool is taken to be ours alone; from any other issuer only scopes with our prefix count, so
// a token meant for another service allows nothing.
func New(issuer string, audience []string, store table.Store) *Verifier {
	return &Verifier{
		issuer: issuer, audience: audience, clients: clients.Registry{Table: store},
		transport: &issuerTransport{limiter: rate.NewLimiter(2, 10)},
	}
}

// Verify implements auth.Verifier.
func (v *Verifier) Verify(ctx context.Context, token string) (auth.Principal, error) {
	if token == "" {
		return auth.Principal{}, v.refuse("this needs a bearer token in the Authorization header")
	}
	verifier, err := v.discover()
	if err != nil {
		return auth.Principal{}, fault.New(fault.Upstream, "the OIDC issuer %s cannot be used: %w", v.issuer, err)
	}
	failures := v.transport.failures.Load()
	verified, err := verifier.Verify(ctx, token)
	if _, expired := errors.AsType[*gooidc.TokenExpiredError](err); expired {
		return auth.Principal{}, v.refuse("the token has expired")
	} else if err != nil && v.transport.failures.Load() != failures {
		return auth.Principal{}, fault.New(fault.Upstream, "the keys of the OIDC issuer %s cannot be fetched; try again shortly", v.issuer)
	} else if err != nil {
		return auth.Principal{}, v.refuse("the token is not one that this server's issuer signed")
	}
	var c claims
	if err := verified.Claims(&c); err != nil {
		return auth.Principal{}, v.refuse(fmt.Sprintf("the token's claims cannot be read (%v)", err))
	}
	return v.principal(ctx, &c)
}

func (v *Verifier) refuse(why string) error {
	return fault.New(fault.Unauthenticated, "%s; get one from %s", why, v.issuer)
}

func (v *Verifier) discover() (*gooidc.IDTokenVerifier, error) {
	if known := v.verifier.Load(); known != nil {
		return known, nil
	}
	_, err, _ := v.discovery.Do("", func() (any, error) {
		// Many requests share this call, so it ends with none of them.
		ctx := gooidc.ClientContext(context.Background(), &http.Client{Timeout: 10 * time.Second, Transport: v.transport})
		provider, err := gooidc.NewProvider(ctx, v.issuer)
		if err == nil {
			v.verifier.Store(provider.Verifier(&gooidc.Config{SkipClientIDCheck: true}))
		}
		return nil, err
	})
	return v.verifier.Load(), err
}

// issuerTransport paces calls to the issuer, since every token with an unknown key causes
// one. It counts failures, which go-oidc does not tell apart from a bad signature.
type issuerTransport struct {
	limiter  *rate.Limiter
	failures atomic.Int64
}

func (t *issuerTransport) RoundTrip(request *http.Request) (reply *http.Response, err error) {
	if err = t.limiter.Wait(request.Context()); err == nil {
		reply, err = http.DefaultTransport.RoundTrip(request)
	}
	if err != nil || reply.StatusCode >= http.StatusBadRequest {
		t.failures.Add(1)
	}
	return reply, err
}
