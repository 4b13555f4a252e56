package ui

import (
	"context"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/functions/ui/session"
	"github.com/muniment-archive/muniment/functions/ui/web"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/auth/issuer"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/route"
)

// maxNext keeps the address to come back to within a cookie.
const maxNext = 1000

var makeLink = route.Route{
	API: route.Preservation, Name: "make-sign-in-link", Method: http.MethodPost, Path: "/sign-in-links", Scope: auth.Read, LocalOnly: true, Needs: session.Needs,
	Doc: route.Doc{Summary: "Make a link that signs one browser in to the UI as the caller", Reply: model.SignInLink{}, Status: http.StatusCreated},
	Handle: func(c *route.Call) error {
		link, err := Link(c.Context(), c.Host, route.BearerToken(c.Request.Header.Get("Authorization")))
		if err != nil {
			return err
		}
		c.Writer.Header().Set("Cache-Control", "no-store")
		return c.JSON(http.StatusCreated, link)
	},
}

// Link makes a link that signs one browser in as the holder of a token from the built-in issuer.
func Link(ctx context.Context, h *host.Host, token string) (model.SignInLink, error) {
	link := model.SignInLink{URL: h.PreservationURL + "/ui/", Expires: model.Time{Time: host.Now().Add(session.LinkLife)}}
	if anyone, open := openToAll(ctx, h); open {
		link.Agent = anyone.Agent
		return link, nil
	}
	builtIn, ok := issuer.Of(h.Tokens)
	if !ok || !builtIn.Owns(token) {
		return link, fault.New(fault.Forbidden, "only the built-in issuer's clients get sign-in links; sign in at %s", link.URL)
	}
	who, err := builtIn.Verify(ctx, token)
	if err != nil {
		return link, err
	}
	if token, err = builtIn.Extend(ctx, token, session.LinkLife+session.Life); err != nil {
		return link, err
	}
	secret, err := session.Links(h.Table).Add(ctx, &session.Session{Principal: who, Token: token, Expires: link.Expires.Time})
	link.URL, link.Agent = link.URL+"sign-in?code="+secret, who.Agent
	return link, err
}

// openToAll reports whether this is a local server that asks for no tokens.
func openToAll(ctx context.Context, h *host.Host) (auth.Principal, bool) {
	if _, local := issuer.Of(h.Tokens); !local || h.OIDCIssuer != "" {
		return auth.Principal{}, false
	}
	anyone, err := h.Tokens.Verify(ctx, "")
	return anyone, err == nil
}

func (r *request) provider() (*session.Provider, error) {
	return session.OpenProvider(r.ctx, r.Host, r.Base()+"/ui/callback")
}

// resume takes up the browser's session.
func (r *request) resume() error {
	if anyone, open := openToAll(r.ctx, r.Host); open {
		r.who = anyone
		return r.connect("")
	}
	s, err := session.Sessions(r.Host.Table).Find(r.ctx, r.cookie(sessionCookie), func(ctx context.Context, s *session.Session) error {
		provider, err := r.provider()
		if err == nil {
			err = provider.Renew(ctx, s)
		}
		if err != nil {
			return err
		}
		return r.identify(s)
	})
	if err != nil {
		return err
	}
	r.who = s.Principal
	return r.connect(s.Token)
}

// identify asks the API whose token a session has.
func (r *request) identify(s *session.Session) error {
	if err := r.connect(s.Token); err != nil {
		return err
	}
	caller, err := r.api.Caller(r.ctx)
	if err != nil {
		return err
	}
	s.Principal = auth.Principal{Agent: caller.Name, Containers: caller.Containers}
	for _, scope := range caller.Scopes {
		s.Principal.Scopes = append(s.Principal.Scopes, auth.Scope(scope))
	}
	return nil
}

// begin replaces whatever session the browser had, and goes on to an address below /ui/.
func (r *request) begin(s *session.Session, next string) error {
	sessions := session.Sessions(r.Host.Table)
	if _, err := sessions.Take(r.ctx, r.cookie(sessionCookie)); err != nil && !session.IsNone(err) {
		return err
	}
	s.Expires = time.Now().Add(session.Life)
	secret, err := sessions.Add(r.ctx, s)
	if err != nil {
		return err
	}
	r.setCookie(sessionCookie, secret, session.Life)
	if target, err := url.Parse("./" + next); err != nil || !usable(strings.TrimSuffix(target.Path[2:], "/")) || strings.Contains(next, `\`) {
		next = ""
	}
	return r.redirect(r.To("") + next)
}

type signInView struct {
	Provider, Local bool
	// Leave signs out, at the issuer, someone who has no rights here.
	Leave string
}

func showSignIn(r *request) error {
	// HEAD is how a program looks at a link without following it.
	if code := r.Query("code"); code != "" && r.Request.Method == http.MethodGet {
		s, err := session.Links(r.Host.Table).Take(r.ctx, code)
		if err == nil {
			return r.begin(s, "")
		} else if !session.IsNone(err) {
			return err
		}
		r.problem = r.explain(fault.New(fault.Forbidden, "that link has been used, or is more than an hour old"))
	}
	_, local := issuer.Of(r.Host.Tokens)
	return r.render("sign-in", web.Page{Title: "Sign in"}, signInView{Provider: session.HasProvider(r.Host), Local: local})
}

func beginSignIn(r *request) error {
	provider, err := r.provider()
	if err != nil {
		return err
	}
	target, attempt := provider.Begin()
	if next := r.Query("next"); len(next) <= maxNext {
		attempt += ":" + url.QueryEscape(next)
	}
	r.setCookie(attemptCookie, attempt, attemptLife)
	return r.redirect(target)
}

func finishSignIn(r *request) error {
	provider, err := r.provider()
	if err != nil {
		return err
	}
	attempt, next, _ := strings.Cut(r.cookie(attemptCookie), ":")
	r.setCookie(attemptCookie, "", 0)
	s, err := provider.Finish(r.ctx, attempt, r.Request.URL.Query())
	if err != nil {
		return err
	}
	if err := r.identify(s); client.Status(err) == http.StatusForbidden {
		r.problem = r.explain(err)
		return r.render("sign-in", web.Page{Title: "Sign in"}, signInView{Leave: provider.LogoutURL(r.Base() + "/ui/")})
	} else if err != nil {
		return err
	}
	next, _ = url.QueryUnescape(next) // one that is garbled leads home
	return r.begin(s, next)
}

func signOut(r *request) error {
	s, err := session.Sessions(r.Host.Table).Take(r.ctx, r.cookie(sessionCookie))
	if err != nil && !session.IsNone(err) {
		return err
	}
	r.setCookie(sessionCookie, "", 0)
	if builtIn, local := issuer.Of(r.Host.Tokens); err == nil && local && builtIn.Owns(s.Token) || !session.HasProvider(r.Host) {
		return r.done(r.To("sign-in"), "You have signed out.")
	}
	provider, failure := r.provider()
	if failure != nil {
		return failure
	}
	if err == nil {
		if err := provider.Revoke(r.ctx, s); err != nil {
			r.Host.Log.WarnContext(r.ctx, "a refresh token was forgotten but not revoked", slog.String("error", err.Error()))
		}
	}
	leave := provider.LogoutURL(r.Base() + "/ui/")
	if leave == "" {
		return r.done(r.To("sign-in"), "You have signed out of Muniment. Close the browser to sign out of your institution's service too.")
	}
	// The content security policy lets no form be redirected to another site, so the page moves on by itself.
	r.Writer.Header().Set("Refresh", "0; url="+leave)
	return r.render("sign-out", web.Page{Title: "Signing out"}, leave)
}
