package oidc_test

import (
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/auth/clients"
	"github.com/muniment-archive/muniment/shared/auth/oidc"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/table/bolt"
)

func newKey() (*rsa.PrivateKey, error) { return rsa.GenerateKey(rand.Reader, 2048) }

var issuerKey = sync.OnceValues(newKey)

// loopbackIssuer publishes a key, and signs whatever claims it is given.
type loopbackIssuer struct {
	url      string
	key      *rsa.PrivateKey
	down     atomic.Bool
	registry clients.Registry
}

func startIssuer(t *testing.T) *loopbackIssuer {
	key, err := issuerKey()
	require.NoError(t, err)
	store, err := bolt.Open(filepath.Join(t.TempDir(), "db"))
	require.NoError(t, err)
	i := &loopbackIssuer{key: key, registry: clients.Registry{Table: store, External: true}}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		switch {
		case i.down.Load():
			w.WriteHeader(http.StatusServiceUnavailable)
		case r.URL.Path == "/keys":
			fmt.Fprintf(w, `{"keys":[{"kty":"RSA","alg":"RS256","e":"AQAB","n":%q}]}`, base64.RawURLEncoding.EncodeToString(key.N.Bytes()))
		default:
			fmt.Fprintf(w, `{"issuer":"http://%s","jwks_uri":"http://%[1]s/keys"}`, r.Host)
		}
	}))
	t.Cleanup(func() {
		server.Close()
		assert.NoError(t, store.Close())
	})
	i.url = server.URL
	return i
}

func (i *loopbackIssuer) sign(t *testing.T, key *rsa.PrivateKey, claims jwt.MapClaims) string {
	all := jwt.MapClaims{"iss": i.url, "exp": time.Now().Add(time.Hour).Unix()}
	maps.Copy(all, claims)
	token, err := jwt.NewWithClaims(jwt.SigningMethodRS256, all).SignedString(key)
	require.NoError(t, err)
	return token
}

func TestClaims(t *testing.T) {
	i := startIssuer(t)
	_, secret, err := i.registry.Create(t.Context(), "test", model.NewClient{Name: "goobi", ClientID: "7xq", Scopes: []string{"read", "deposit"}, Containers: []string{"library"}})
	require.NoError(t, err)
	assert.Empty(t, secret)
	require.NoError(t, i.registry.EnsureAdmin(t.Context(), "secret"))
	ours := []string{"api://muniment"}

	for name, test := range map[string]struct {
		audience []string
		claims   jwt.MapClaims
		want     auth.Principal
		refusal  fault.Kind
	}{
		"a person, as Entra ID has it": {
			audience: ours, claims: jwt.MapClaims{"aud": ours[0], "sub": "1", "preferred_username": "reader", "scp": "read", "roles": []string{"Deposit"}},
			want: auth.Principal{Agent: "reader", Scopes: []auth.Scope{auth.Read, auth.Deposit}},
		},
		"a machine, as Cognito has it": {
			claims: jwt.MapClaims{"token_use": "access", "client_id": "abc", "sub": "abc", "scope": "muniment/storage muniment/agent:loader"},
			want:   auth.Principal{Agent: "loader", Scopes: []auth.Scope{auth.Storage}},
		},
		"a record names, narrows and confines": {
			audience: ours, claims: jwt.MapClaims{"client_id": "7xq", "scope": "muniment/admin"},
			want: auth.Principal{Agent: "goobi", Scopes: []auth.Scope{auth.Read, auth.Deposit}, Containers: []string{"library"}},
		},
		"another service's scopes allow nothing": {
			claims: jwt.MapClaims{"aud": "payroll", "sub": "clerk", "scope": "admin payroll/admin"},
			want:   auth.Principal{Agent: "clerk", Scopes: []auth.Scope{}},
		},
		"another audience":             {audience: ours, claims: jwt.MapClaims{"aud": "payroll", "sub": "1", "scope": "muniment/read"}, refusal: fault.Unauthenticated},
		"the server's own client id":   {audience: ours, claims: jwt.MapClaims{"client_id": clients.AdminID, "scope": "admin"}, refusal: fault.Unauthenticated},
		"another issuer":               {claims: jwt.MapClaims{"iss": "http://127.0.0.1/other", "sub": "1"}, refusal: fault.Unauthenticated},
		"expired":                      {claims: jwt.MapClaims{"sub": "1", "exp": time.Now().Add(-time.Hour).Unix()}, refusal: fault.Unauthenticated},
		"nameless":                     {claims: jwt.MapClaims{"scope": "muniment/read"}, refusal: fault.Unauthenticated},
		"confinements that never meet": {claims: jwt.MapClaims{"client_id": "7xq", "muniment_containers": []string{"museum"}}, refusal: fault.Forbidden},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := oidc.New(i.url, test.audience, i.registry.Table).Verify(t.Context(), i.sign(t, i.key, test.claims))
			require.Equal(t, test.refusal, fault.KindOf(err), "%v", err)
			assert.Equal(t, test.want, got)
		})
	}
}

func TestAnOutageIsToldFromABadSignature(t *testing.T) {
	i := startIssuer(t)
	verifier := oidc.New(i.url, nil, i.registry.Table)
	kind := func(key *rsa.PrivateKey) fault.Kind {
		_, err := verifier.Verify(t.Context(), i.sign(t, key, jwt.MapClaims{"sub": "someone"}))
		return fault.KindOf(err)
	}
	other, err := newKey()
	require.NoError(t, err)

	i.down.Store(true)
	assert.Equal(t, fault.Upstream, kind(i.key))
	i.down.Store(false)
	assert.Empty(t, kind(i.key))
	assert.Equal(t, fault.Unauthenticated, kind(other))
	i.down.Store(true)
	assert.Empty(t, kind(i.key), "keys that are known go on working")
}
