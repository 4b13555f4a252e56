package cognito

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"net/url"
	"slices"
)

const signInPage = `<!doctype html><html lang="en"><title>Sign in</title><main><h1>Sign in</h1><p role="alert">%s</p>
<form method="post"><label>Username <input name="username" id="username"></label>
<label>Password <input name="password" id="password" type="password"></label><button>Sign in</button></form></main></html>`

// serveAuthorize shows a form, which posts to its own URL. Unlike Cognito it insists on PKCE.
func (p *Pool) serveAuthorize(w http.ResponseWriter, r *http.Request) {
	p.mu.Lock()
	defer p.mu.Unlock()
	query := r.URL.Query()
	g, err := p.request(query)
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	if g.person = p.people[r.PostFormValue("username")]; g.person == nil || g.person.password != r.PostFormValue("password") {
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		fmt.Fprintf(w, signInPage, map[string]string{http.MethodPost: "Incorrect username or password."}[r.Method])
		return
	}
	code := rand.Text()
	p.grants[code] = g
	http.Redirect(w, r, g.redirect+"?"+url.Values{"code": {code}, "state": {query.Get("state")}}.Encode(), http.StatusFound)
}

func (p *Pool) request(query url.Values) (*grant, error) {
	g := &grant{client: p.clients[query.Get("client_id")], redirect: query.Get("redirect_uri"), challenge: query.Get("code_challenge"), nonce: query.Get("nonce")}
	switch {
	case g.client == nil || query.Get("response_type") != "code" || !slices.Contains(g.client.AllowedOAuthFlows, "code"):
		return nil, fmt.Errorf("unauthorized_client: %q may not ask for %q", query.Get("client_id"), query.Get("response_type"))
	case !slices.Contains(g.client.CallbackURLs, g.redirect):
		return nil, fmt.Errorf("redirect_mismatch: %q is not among %q", g.redirect, g.client.CallbackURLs)
	case g.challenge == "" || query.Get("code_challenge_method") != "S256":
		return nil, fmt.Errorf("invalid_request: the code challenge must be S256, not %q", query.Get("code_challenge_method"))
	}
	var ok bool
	if g.scopes, ok = g.client.granted(query.Get("scope")); !ok {
		return nil, fmt.Errorf("invalid_scope: %q is not all among %q", query.Get("scope"), g.client.AllowedOAuthScopes)
	}
	return g, nil
}

// serveLogout takes Cognito's parameters, which are not OpenID Connect's.
func (p *Pool) serveLogout(w http.ResponseWriter, r *http.Request) {
	p.mu.Lock()
	defer p.mu.Unlock()
	client, target := p.clients[r.FormValue("client_id")], r.FormValue("logout_uri")
	if client == nil || !slices.Contains(client.LogoutURLs, target) {
		http.Error(w, "signing out takes a client_id and one of that client's sign-out URLs as logout_uri", http.StatusBadRequest)
		return
	}
	http.Redirect(w, r, target, http.StatusFound)
}
