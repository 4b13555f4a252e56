package issuer_test

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/url"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/auth/clients"
	"github.com/muniment-archive/muniment/shared/auth/issuer"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/table/bolt"
)

type fixture struct {
	*issuer.Issuer
	t        *testing.T
	registry clients.Registry
	now      time.Time
	secrets  map[string]string
}

func setUp(t *testing.T) *fixture {
	store, err := bolt.Open(filepath.Join(t.TempDir(), "db"))
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, store.Close()) })
	f := &fixture{t: t, registry: clients.Registry{Table: store}, now: time.Now(), secrets: map[string]string{}}
	f.open()
	for _, wanted := range []model.NewClient{
		{Name: "goobi", Scopes: []string{"read", "deposit"}, Containers: []string{"library"}},
		{Name: "other", Scopes: []string{"read"}},
		{Name: "boss", Scopes: []string{"admin"}},
	} {
		_, f.secrets[wanted.Name], err = f.registry.Create(t.Context(), "test", wanted)
		require.NoError(t, err)
	}
	return f
}

func (f *fixture) open() {
	var err error
	f.Issuer, err = issuer.Open(f.t.Context(), f.registry.Table, issuer.Options{URL: "http://127.0.0.1", Now: func() time.Time { return f.now }})
	require.NoError(f.t, err)
}

type answer struct {
	status int
	model.Token
	model.TokenError
}

// post sends a form, given as names and values in turn, with a client's Basic credentials unless that is "".
func (f *fixture) post(path, client string, fields ...string) (a answer) {
	form := url.Values{}
	for i := 0; i < len(fields); i += 2 {
		form.Set(fields[i], fields[i+1])
	}
	request := httptest.NewRequest(http.MethodPost, path, strings.NewReader(form.Encode()))
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	if client != "" {
		request.SetBasicAuth(client, f.secrets[client])
	}
	reply := httptest.NewRecorder()
	f.ServeHTTP(reply, request)
	require.NoError(f.t, json.Unmarshal(reply.Body.Bytes(), &a))
	assert.Equal(f.t, "no-store", reply.Header().Get("Cache-Control"))
	a.status = reply.Code
	return a
}

func (f *fixture) grant(client string, fields ...string) answer {
	return f.post(issuer.TokenPath, client, append(fields, "grant_type", "client_credentials")...)
}

func (f *fixture) refresh(client, token string) answer {
	return f.post(issuer.TokenPath, client, "grant_type", "refresh_token", "refresh_token", token)
}

func (f *fixture) holder(token string) auth.Principal {
	f.t.Helper()
	principal, err := f.Verify(f.t.Context(), token)
	require.NoError(f.t, err)
	return principal
}

func (f *fixture) refused(token, why string) {
	f.t.Helper()
	_, err := f.Verify(f.t.Context(), token)
	assert.Equal(f.t, fault.Unauthenticated, fault.KindOf(err))
	assert.ErrorContains(f.t, err, why)
}

func TestClientCredentials(t *testing.T) {
	f := setUp(t)
	want := auth.Principal{Agent: "goobi", Scopes: []auth.Scope{auth.Read, auth.Deposit}, Containers: []string{"library"}}
	assert.Equal(t, want, f.holder(f.grant("goobi").AccessToken))
	assert.Equal(t, want, f.holder(f.grant("", "client_id", "goobi", "client_secret", f.secrets["goobi"]).AccessToken))
	assert.Equal(t, want, f.holder(f.grant("goobi", "scope", "api://goobi/.default").AccessToken))
	assert.Equal(t, []auth.Scope{auth.Read}, f.holder(f.grant("goobi", "scope", "muniment/read").AccessToken).Scopes)

	assert.Equal(t, "invalid_scope", f.grant("goobi", "scope", "admin").Code)
	assert.Equal(t, "unsupported_grant_type", f.post(issuer.TokenPath, "goobi", "grant_type", "password").Code)
	assert.Equal(t, http.StatusUnauthorized, f.grant("", "client_id", "goobi", "client_secret", f.secrets["other"]).status)
	assert.Equal(t, http.StatusUnauthorized, f.grant("nobody").status)
}

func TestWrongSecretsAreSlowedWithoutLockingTheClientOut(t *testing.T) {
	f := setUp(t)
	var last answer
	for range 25 {
		last = f.grant("", "client_id", "goobi", "client_secret", "wrong")
	}
	assert.Equal(t, http.StatusTooManyRequests, last.status)
	assert.Equal(t, http.StatusOK, f.grant("goobi").status)
}

func TestTokensOutliveARestartButNotTheirTime(t *testing.T) {
	f := setUp(t)
	token := f.grant("goobi")
	f.open()
	f.holder(token.AccessToken)
	f.now = f.now.Add(issuer.AccessLife + time.Second)
	f.refused(token.AccessToken, "expired")
	f.now = f.now.Add(issuer.RefreshLife)
	assert.Equal(t, "invalid_grant", f.refresh("goobi", token.RefreshToken).Code)
}

func TestOtherTokensAreRefused(t *testing.T) {
	f := setUp(t)
	unsigned, err := jwt.NewWithClaims(jwt.SigningMethodNone, jwt.MapClaims{
		"aud": issuer.Audience, "exp": f.now.Add(time.Hour).Unix(), "name": "x", "scope": "admin",
	}).SignedString(jwt.UnsafeAllowNoneSignatureType)
	require.NoError(t, err)
	low, high := strings.Split(f.grant("other").AccessToken, "."), strings.Split(f.grant("boss").AccessToken, ".")

	f.refused("", "needs a bearer token")
	for _, token := range []string{"nonsense", unsigned, setUp(t).grant("boss").AccessToken, low[0] + "." + high[1] + "." + low[2]} {
		f.refused(token, "not one that this server issued")
	}
}

func TestARefreshTokenWorksOnceAndOnlyForItsClient(t *testing.T) {
	f := setUp(t)
	first := f.grant("goobi", "scope", "read")
	assert.Equal(t, "invalid_grant", f.refresh("other", first.RefreshToken).Code)
	second := f.refresh("goobi", first.RefreshToken)
	assert.Equal(t, []auth.Scope{auth.Read}, f.holder(second.AccessToken).Scopes)
	assert.Equal(t, "invalid_grant", f.refresh("goobi", first.RefreshToken).Code)
	assert.Equal(t, http.StatusOK, f.refresh("goobi", second.RefreshToken).status)
}

func TestRevocation(t *testing.T) {
	f := setUp(t)
	revoke := func(client, token string) answer { return f.post(issuer.RevokePath, client, "token", token) }
	one, two, spared := f.grant("goobi"), f.grant("goobi"), f.grant("goobi")

	assert.Equal(t, "unauthorized_client", revoke("other", one.AccessToken).Code)
	f.holder(one.AccessToken)
	assert.Equal(t, http.StatusOK, revoke("goobi", one.AccessToken).status)
	f.refused(one.AccessToken, "revoked")

	assert.Equal(t, http.StatusOK, revoke("boss", two.RefreshToken).status)
	f.refused(two.AccessToken, "revoked")
	assert.Equal(t, "invalid_grant", f.refresh("goobi", two.RefreshToken).Code)

	f.holder(spared.AccessToken)
	assert.Equal(t, http.StatusOK, revoke("goobi", "never issued").status)
}

func TestATokenFollowsItsClientsRecord(t *testing.T) {
	f := setUp(t)
	token := f.grant("goobi")
	_, err := f.registry.Update(t.Context(), "test", "goobi", model.ClientPatch{Scopes: &[]string{"read", "storage"}, Containers: &[]string{"library/maps"}})
	require.NoError(t, err)
	assert.Equal(t, auth.Principal{Agent: "goobi", Scopes: []auth.Scope{auth.Read}, Containers: []string{"library/maps"}}, f.holder(token.AccessToken))

	_, secret, err := f.registry.Rotate(t.Context(), "test", "goobi")
	require.NoError(t, err)
	f.refused(token.AccessToken, "new secret")
	assert.Equal(t, http.StatusUnauthorized, f.grant("goobi").status)
	f.secrets["goobi"] = secret
	assert.Equal(t, "invalid_grant", f.refresh("goobi", token.RefreshToken).Code)

	// A client of the same name, made later, does not bring the old one's tokens back.
	token = f.grant("goobi")
	require.NoError(t, f.registry.Delete(t.Context(), "goobi"))
	_, _, err = f.registry.Create(t.Context(), "test", model.NewClient{Name: "goobi", Scopes: []string{"read"}})
	require.NoError(t, err)
	f.refused(token.AccessToken, "removed")
}
