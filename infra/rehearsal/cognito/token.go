package cognito

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

const tokenLife = time.Hour

// grant is what a token is issued for. A machine's has no person.
type grant struct {
	client *Client
	person *person
	scopes []string
	// The rest is set while it is an authorization code.
	redirect, challenge, nonce string
}

func refuse(w http.ResponseWriter, code string) {
	reply(w, http.StatusBadRequest, map[string]string{"error": code})
}

// caller is called with the pool locked.
func (p *Pool) caller(r *http.Request) *Client {
	id, secret, basic := r.BasicAuth()
	if !basic {
		id, secret = r.PostFormValue("client_id"), r.PostFormValue("client_secret")
	}
	if c := p.clients[id]; c != nil && c.secret == secret {
		return c
	}
	return nil
}

// granted returns the scopes asked for, or with none all that the client may have.
func (c *Client) granted(asked string) (scopes []string, ok bool) {
	if scopes = strings.Fields(asked); len(scopes) == 0 {
		return c.AllowedOAuthScopes, true
	}
	return scopes, !slices.ContainsFunc(scopes, func(scope string) bool { return !slices.Contains(c.AllowedOAuthScopes, scope) })
}

func (p *Pool) serveToken(w http.ResponseWriter, r *http.Request) {
	p.mu.Lock()
	defer p.mu.Unlock()
	client := p.caller(r)
	if client == nil {
		refuse(w, "invalid_client")
		return
	}
	g, refusal := p.redeem(client, r)
	if refusal != "" {
		refuse(w, refusal)
		return
	}
	tokens, err := p.issue(g)
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	if g.redirect != "" {
		refresh := rand.Text()
		tokens["refresh_token"], p.grants[refresh] = refresh, &grant{client: client, person: g.person, scopes: g.scopes}
	}
	reply(w, http.StatusOK, tokens)
}

func (p *Pool) redeem(client *Client, r *http.Request) (g *grant, refusal string) {
	switch r.PostFormValue("grant_type") {
	case "client_credentials":
		if client.secret == "" || !slices.Contains(client.AllowedOAuthFlows, "client_credentials") {
			return nil, "unauthorized_client"
		}
		scopes, ok := client.granted(r.PostFormValue("scope"))
		if !ok {
			return nil, "invalid_scope"
		}
		return &grant{client: client, scopes: scopes}, ""
	case "authorization_code":
		g = p.grants[r.PostFormValue("code")]
		delete(p.grants, r.PostFormValue("code"))
		proof := sha256.Sum256([]byte(r.PostFormValue("code_verifier")))
		if g == nil || g.client != client || g.redirect != r.PostFormValue("redirect_uri") || g.challenge != base64.RawURLEncoding.EncodeToString(proof[:]) {
			return nil, "invalid_grant"
		}
		return g, ""
	case "refresh_token":
		if g = p.grants[r.PostFormValue("refresh_token")]; g == nil || g.client != client || g.redirect != "" {
			return nil, "invalid_grant"
		}
		return g, ""
	}
	return nil, "unsupported_grant_type"
}

func (p *Pool) issue(g *grant) (tokens map[string]any, err error) {
	now := time.Now()
	common := jwt.MapClaims{"iss": p.URL, "sub": g.client.id, "iat": now.Unix(), "exp": now.Add(tokenLife).Unix(), "jti": rand.Text()}
	// An access token from Cognito has no audience.
	access := jwt.MapClaims{"token_use": "access", "client_id": g.client.id, "scope": strings.Join(g.scopes, " ")}
	tokens = map[string]any{"token_type": "Bearer", "expires_in": int(tokenLife.Seconds())}
	if g.person != nil {
		common["sub"], access["username"] = g.person.subject, g.person.name
		if len(g.person.groups) > 0 {
			common["cognito:groups"] = g.person.groups
		}
	}
	if g.person != nil && slices.Contains(g.scopes, "openid") {
		identity := jwt.MapClaims{"token_use": "id", "aud": g.client.id, "cognito:username": g.person.name}
		if g.nonce != "" {
			identity["nonce"] = g.nonce
		}
		if tokens["id_token"], err = p.sign(identity, common); err != nil {
			return nil, err
		}
	}
	tokens["access_token"], err = p.sign(access, common)
	return tokens, err
}

func (p *Pool) sign(claims, common jwt.MapClaims) (string, error) {
	maps.Copy(claims, common)
	token := jwt.NewWithClaims(jwt.SigningMethodRS256, claims)
	token.Header["kid"] = keyID
	return token.SignedString(p.key)
}

// serveRevoke ends a refresh token. As with Cognito, access tokens still verify until they expire.
func (p *Pool) serveRevoke(w http.ResponseWriter, r *http.Request) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if client := p.caller(r); client == nil {
		refuse(w, "invalid_client")
	} else if g := p.grants[r.PostFormValue("token")]; g != nil && g.client == client {
		delete(p.grants, r.PostFormValue("token"))
	}
}
