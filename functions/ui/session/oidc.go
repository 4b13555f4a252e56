package session

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/muniment-archive/muniment/shared/cache"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
)

// renewEarly is how long before its end a token is replaced.
const renewEarly = time.Minute

var issuerClient = &http.Client{Timeout: 10 * time.Second}

// Provider signs people in by the authorization code flow with PKCE, as a public client.
type Provider struct {
	config    oauth2.Config
	verifier  *oidc.IDTokenVerifier
	endpoints struct {
		Revoke string `json:"revocation_endpoint"`
		Logout string `json:"end_session_endpoint"`
	}
}

// HasProvider reports whether the operator has set up sign-in by OpenID Connect.
func HasProvider(h *host.Host) bool { return h.OIDCIssuer != "" && h.UIClientID != "" }

// OpenProvider asks the issuer for its endpoints, once in a process. People return to callback.
func OpenProvider(ctx context.Context, h *host.Host, callback string) (*Provider, error) {
	if !HasProvider(h) {
		return nil, fault.New(fault.NotConfigured, "this server has no sign-in service; its operator can set one (--oidc-issuer and --ui-client-id)")
	}
	return cache.Get(ctx, h.Cache, "ui-provider", func() (*Provider, int64, error) {
		found, err := oidc.NewProvider(oidc.ClientContext(ctx, issuerClient), h.OIDCIssuer)
		if err != nil {
			return nil, 0, fault.New(fault.Upstream, "the sign-in service %s cannot be used: %w", h.OIDCIssuer, err)
		}
		p := &Provider{
			config:   oauth2.Config{ClientID: h.UIClientID, Endpoint: found.Endpoint(), RedirectURL: callback, Scopes: append([]string{oidc.ScopeOpenID, "profile", "email"}, h.UIScopes...)},
			verifier: found.Verifier(&oidc.Config{ClientID: h.UIClientID}),
		}
		p.config.Endpoint.AuthStyle = oauth2.AuthStyleInParams
		return p, 1 << 10, found.Claims(&p.endpoints)
	})
}

// Begin returns where to send the browser, and the secrets that it must bring back to Finish.
func (p *Provider) Begin() (target, attempt string) {
	state, nonce, verifier := rand.Text(), rand.Text(), oauth2.GenerateVerifier()
	return p.config.AuthCodeURL(state, oidc.Nonce(nonce), oauth2.S256ChallengeOption(verifier)), state + "." + nonce + "." + verifier
}

// Finish turns the issuer's answer into a session, which has no principal yet.
func (p *Provider) Finish(ctx context.Context, attempt string, answer url.Values) (*Session, error) {
	parts := strings.Split(attempt, ".")
	if len(parts) != 3 || parts[0] == "" || subtle.ConstantTimeCompare([]byte(parts[0]), []byte(answer.Get("state"))) != 1 {
		return nil, fault.New(fault.Invalid, "this sign-in did not begin in this browser, or began too long ago; sign in again")
	}
	if answer.Has("error") {
		return nil, fault.New(fault.Forbidden, "the sign-in service refused: %.100s %.300s", answer.Get("error"), answer.Get("error_description"))
	}
	ctx = oidc.ClientContext(ctx, issuerClient)
	token, err := p.config.Exchange(ctx, answer.Get("code"), oauth2.VerifierOption(parts[2]))
	if err != nil {
		return nil, fault.New(fault.Upstream, "the sign-in service gave no token; sign in again: %w", err)
	}
	raw, _ := token.Extra("id_token").(string)
	identity, err := p.verifier.Verify(ctx, raw)
	if err == nil && identity.Nonce != parts[1] {
		err = errors.New("it is for another sign-in")
	}
	if err != nil {
		return nil, fault.New(fault.Upstream, "the sign-in service's ID token cannot be trusted: %w", err)
	}
	session := &Session{Expires: time.Now().Add(Life)}
	session.use(token)
	return session, nil
}

func (s *Session) use(token *oauth2.Token) {
	s.Token, s.Refresh, s.Renew = token.AccessToken, token.RefreshToken, token.Expiry.Add(-renewEarly)
	if token.Expiry.IsZero() {
		s.Renew = time.Now().Add(5 * time.Minute)
	}
}

// Renew replaces a session's token. If the issuer refuses, the error is ErrNone.
func (p *Provider) Renew(ctx context.Context, s *Session) error {
	token, err := p.config.TokenSource(oidc.ClientContext(ctx, issuerClient), &oauth2.Token{RefreshToken: s.Refresh}).Token()
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok && refusal.ErrorCode != "" {
		return ErrNone
	} else if err != nil {
		return fault.New(fault.Upstream, "the sign-in service cannot be reached; try again shortly: %w", err)
	}
	s.use(token)
	return nil
}

// Revoke ends a session's refresh token, if the issuer has a way to.
func (p *Provider) Revoke(ctx context.Context, s *Session) error {
	if p.endpoints.Revoke == "" || s.Refresh == "" {
		return nil
	}
	form := url.Values{"token": {s.Refresh}, "token_type_hint": {"refresh_token"}, "client_id": {p.config.ClientID}}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, p.endpoints.Revoke, strings.NewReader(form.Encode()))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response, err := issuerClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return errors.New("the issuer answered " + response.Status)
	}
	return nil
}

// LogoutURL returns where the issuer ends its own session and sends the browser back, or "".
func (p *Provider) LogoutURL(back string) string {
	target, err := url.Parse(p.endpoints.Logout)
	if err != nil || target.Host == "" {
		return ""
	}
	query := target.Query()
	query.Set("client_id", p.config.ClientID)
	query.Set("post_logout_redirect_uri", back)
	query.Set("logout_uri", back) // Cognito's name for it
	target.RawQuery = query.Encode()
	return target.String()
}
