package ui_test

import (
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/url"
	"sync"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/oauth2"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/host"
)

// provider is an issuer on loopback whose refresh tokens work once.
type provider struct {
	*httptest.Server
	sync.Mutex
	// asked is the last authorization request. Life is in seconds.
	asked          url.Values
	scope, refresh string
	life           int
}

func startProvider(t *testing.T) (*server, *provider) {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	require.NoError(t, err)
	p := &provider{scope: "muniment/read", life: 3600}
	sign := func(claims jwt.MapClaims) string {
		claims["iss"], claims["sub"], claims["exp"] = p.URL, "reader", time.Now().Add(time.Hour).Unix()
		token, err := jwt.NewWithClaims(jwt.SigningMethodRS256, claims).SignedString(key)
		assert.NoError(t, err)
		return token
	}
	p.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		p.Lock()
		defer p.Unlock()
		w.Header().Set("Content-Type", "application/json")
		reply := map[string]any{
			"issuer": p.URL, "jwks_uri": p.URL + "/keys", "authorization_endpoint": p.URL + "/authorize", "token_endpoint": p.URL + "/token",
			"revocation_endpoint": p.URL + "/revoke", "end_session_endpoint": p.URL + "/logout",
			"keys": []map[string]string{{"kty": "RSA", "e": "AQAB", "n": base64.RawURLEncoding.EncodeToString(key.N.Bytes())}},
		}
		proved := oauth2.S256ChallengeFromVerifier(r.FormValue("code_verifier")) == p.asked.Get("code_challenge")
		switch {
		case r.URL.Path == "/revoke" && r.FormValue("token") == p.refresh:
			p.refresh = ""
		case r.URL.Path == "/token" && (proved || p.refresh != "" && r.FormValue("refresh_token") == p.refresh):
			p.refresh = rand.Text()
			reply = map[string]any{
				"access_token": sign(jwt.MapClaims{"aud": "muniment", "scope": p.scope}), "id_token": sign(jwt.MapClaims{"aud": "ui", "nonce": p.asked.Get("nonce")}),
				"token_type": "Bearer", "refresh_token": p.refresh, "expires_in": p.life,
			}
		case r.URL.Path == "/token":
			w.WriteHeader(http.StatusBadRequest)
			reply = map[string]any{"error": "invalid_grant"}
		}
		assert.NoError(t, json.NewEncoder(w).Encode(reply))
	}))
	t.Cleanup(p.Close)
	return start(t, testhost.Settings(func(s *host.Settings) {
		s.OIDCIssuer, s.OIDCAudience, s.UIClientID, s.UIScopes = p.URL, []string{"muniment"}, "ui", []string{"api"}
	})), p
}

func (p *provider) with(change func()) {
	p.Lock()
	defer p.Unlock()
	change()
}

// authorize begins a sign-in, and returns the address that the issuer would send the browser back to.
func (p *provider) authorize(t *testing.T, b browser, wanted string) string {
	target, err := url.Parse(next(b.Get("/ui/authorize?next=" + url.QueryEscape(wanted))))
	require.NoError(t, err)
	p.with(func() { p.asked = target.Query() })
	assert.Equal(t, "openid profile email api", target.Query().Get("scope"))
	return target.Query().Get("redirect_uri") + "?code=c&state=" + target.Query().Get("state")
}

func TestSignInByOpenIDConnect(t *testing.T) {
	s, p := startProvider(t)
	b := s.browser()
	back := p.authorize(t, b, "repository/lib?find=a%26b")
	s.browser().Get(back).Expect(http.StatusBadRequest)
	assert.Equal(t, "/ui/repository/lib?find=a%26b", next(b.Get(back)))
	b.Get(back).Expect(http.StatusBadRequest)
	assert.Contains(t, b.page("/ui/"), "reader")

	assert.Contains(t, b.submit("/ui/sign-out", "do", "sign-out").Header.Get("Refresh"), p.URL+"/logout?client_id=ui")
	p.with(func() { assert.Empty(t, p.refresh, "the refresh token is revoked") })
	assert.Contains(t, next(b.Get("/ui/")), "/ui/sign-in")

	for _, elsewhere := range []string{"/evil.example", "../clients", "%2e%2e/clients", `\evil.example`} {
		assert.Equal(t, "/ui/", next(b.Get(p.authorize(t, b, elsewhere))), elsewhere)
	}
}

func TestASignInThatCannotBeTrustedMakesNoSession(t *testing.T) {
	s, p := startProvider(t)
	for words, spoil := range map[string]func(){
		"gave no token":       func() { p.asked.Set("code_challenge", "another") },
		"for another sign-in": func() { p.asked.Set("nonce", "another") },
		"no rights here yet":  func() { p.scope = "openid" },
	} {
		b := s.browser()
		back := p.authorize(t, b, "")
		p.with(spoil)
		assert.Contains(t, string(b.Get(back).Body), words)
		assert.Contains(t, next(b.Get("/ui/")), "/ui/sign-in")
	}
}

func TestATokenIsRenewedUntilTheIssuerRefuses(t *testing.T) {
	s, p := startProvider(t)
	b := s.browser()
	p.with(func() { p.life = -1 })
	b.Get(p.authorize(t, b, "")).Expect(http.StatusSeeOther)
	assert.NotContains(t, b.page("/ui/"), "New deposit")
	p.with(func() { p.scope += " muniment/deposit" })
	assert.Contains(t, b.page("/ui/"), "New deposit")
	p.with(func() { p.refresh = "" })
	assert.Contains(t, next(b.Get("/ui/")), "/ui/sign-in")
}
