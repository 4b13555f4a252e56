package access_test

import (
	"net/http"
	"net/url"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/functions/access"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/auth/clients"
	"github.com/muniment-archive/muniment/shared/auth/issuer"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/unit"
)

func start(t *testing.T, options ...testhost.Option) *testhost.Host {
	return testhost.New(t, []unit.Unit{access.Unit()}, options...)
}

func token(h *testhost.Host, id, secret string) *testhost.Reply {
	form := url.Values{"grant_type": {"client_credentials"}, "client_id": {id}, "client_secret": {secret}}
	return h.WithToken("").Post(issuer.TokenPath, form.Encode(), "Content-Type", "application/x-www-form-urlencoded")
}

func TestAClientsLife(t *testing.T) {
	h := start(t)
	wanted := model.NewClient{Name: "goobi", Scopes: []string{"Deposit", "read"}, Containers: []string{"/library/"}}
	made := testhost.JSON[model.Client](h.Post("/clients", wanted), http.StatusCreated)
	assert.Equal(t, []string{"read", "deposit"}, made.Scopes)
	assert.Equal(t, []string{"library"}, made.Containers)
	h.Post("/clients", wanted).Expect(http.StatusConflict)
	token(h, "goobi", made.ClientSecret).Expect(http.StatusOK)
	assert.NotContains(t, string(h.Get("/clients").Expect(http.StatusOK).Body), made.ClientSecret)

	changed := testhost.JSON[model.Client](h.Patch(made.ID, `{"containers": []}`), http.StatusOK)
	assert.Empty(t, changed.Containers)
	assert.Equal(t, made.Scopes, changed.Scopes)

	rotated := testhost.JSON[model.Client](h.Post(made.ID+"/secret", nil), http.StatusOK)
	token(h, "goobi", made.ClientSecret).Expect(http.StatusUnauthorized)
	token(h, "goobi", rotated.ClientSecret).Expect(http.StatusOK)

	h.Delete(made.ID).Expect(http.StatusNoContent)
	h.Get(made.ID).Expect(http.StatusNotFound)
	token(h, "goobi", rotated.ClientSecret).Expect(http.StatusUnauthorized)
}

func TestOnlyHashesAreStored(t *testing.T) {
	h := start(t)
	made := testhost.JSON[model.Client](h.Post("/clients", model.NewClient{Name: "goobi", Scopes: []string{"read"}}), http.StatusCreated)
	granted := testhost.JSON[model.Token](token(h, "goobi", made.ClientSecret), http.StatusOK)
	h.Stop()
	database, err := os.ReadFile(h.Layout.Database())
	require.NoError(t, err)
	assert.Contains(t, string(database), clients.Hash(made.ClientSecret))
	for _, secret := range []string{made.ClientSecret, h.Keys.AdminSecret, granted.RefreshToken[len(granted.RefreshToken)-40:]} {
		assert.NotContains(t, string(database), secret)
	}
}

func TestRefusals(t *testing.T) {
	h := start(t)
	for says, wanted := range map[string]model.NewClient{
		"cannot be a client's name": {Name: "two words", Scopes: []string{"read"}},
		"cannot be a client id":     {Name: "a", ClientID: "a/b", Scopes: []string{"read"}},
		"is not a scope":            {Name: "a", Scopes: []string{"write"}},
		"at least one scope":        {Name: "a"},
		"root cannot be used":       {Name: "a", Scopes: []string{"read"}, Containers: []string{"/"}},
	} {
		assert.Contains(t, h.Post("/clients", wanted).Problem(http.StatusBadRequest).Detail, says)
	}
	h.Delete("/clients/" + clients.AdminID).Expect(http.StatusConflict)
	h.WithToken("").Get("/clients").Expect(http.StatusUnauthorized)
	h.As(auth.Principal{Agent: "a", Scopes: []auth.Scope{auth.Read, auth.Deposit, auth.Containers, auth.Storage}}).Get("/clients").Expect(http.StatusForbidden)
	h.As(auth.Principal{Agent: "a", Scopes: []auth.Scope{auth.Admin}, Containers: []string{"library"}}).
		Post("/clients", model.NewClient{Name: "free", Scopes: []string{"admin"}}).Expect(http.StatusForbidden)
}

func TestAnExternalIssuerLeavesOnlyTheServersOwnSecret(t *testing.T) {
	h := start(t)
	made := testhost.JSON[model.Client](h.Post("/clients", model.NewClient{Name: "goobi", Scopes: []string{"read"}}), http.StatusCreated)
	// The issuer is never called, since every token here is the built-in one's.
	h.Restart(testhost.Settings(func(s *host.Settings) { s.OIDCIssuer = s.StorageURL }))
	token(h, "goobi", made.ClientSecret).Expect(http.StatusUnauthorized)
	own := testhost.JSON[model.Token](token(h, clients.AdminID, h.Keys.AdminSecret), http.StatusOK)
	h.WithToken(own.AccessToken).Post(made.ID+"/secret", nil).Expect(http.StatusConflict)
}
