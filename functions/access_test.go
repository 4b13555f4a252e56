package functions_test

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"regexp"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/functions"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/identity"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/route"
)

// The other tests of access are in e2e/. These need what no client can arrange.

func TestEveryRouteRefusesAnExpiredToken(t *testing.T) {
	t.Parallel()
	h := testhost.New(t, functions.Units())
	caller := func(life time.Duration) testhost.Caller {
		token, err := h.Issuer().Mint(auth.Principal{Agent: "admin", Scopes: []auth.Scope{auth.Admin}}, life)
		require.NoError(t, err)
		return h.WithToken(token)
	}
	caller(time.Hour).Get("/repository").Expect(http.StatusOK)
	late, parameter := caller(-2*time.Minute), regexp.MustCompile(`\{[^}]+\}`)
	bases := map[route.API]string{route.Preservation: h.PreservationURL, route.Storage: h.StorageURL, route.Archivematica: h.ArchivematicaURL}
	for _, r := range functions.Routes() {
		if r.TakesToken() {
			assert.Equal(t, http.StatusUnauthorized, late.Do(r.Method, bases[r.API]+parameter.ReplaceAllString(r.Path, "1"), nil).Status, r.Name)
		}
	}
}

func TestAnIdentifierLeadsNoClientOutOfItsContainer(t *testing.T) {
	t.Parallel()
	service := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		assert.NoError(t, json.NewEncoder(w).Encode(identity.Record{ID: "abc", Title: "Sealed", RepositoryURI: "/repository/lib/sealed"}))
	}))
	defer service.Close()
	h := testhost.New(t, functions.Units(), testhost.Settings(func(s *host.Settings) { s.IdentityURL = service.URL }))
	h.Put("/repository/lib", nil).Expect(http.StatusCreated)
	in := func(container string) testhost.Caller {
		return h.As(auth.Principal{Agent: container, Scopes: []auth.Scope{auth.Admin}, Containers: []string{container}})
	}
	asked := model.SchemaAndValue{Schema: "id", Value: "abc"}
	assert.NotRegexp(t, "(?i)sealed", string(in("li").Post("/deposits/from-identifier", asked).Expect(http.StatusForbidden).Body))
	assert.NotRegexp(t, "(?i)sealed", string(in("li").Get("/search?text=abc").Expect(http.StatusOK).Body))
	assert.Contains(t, string(in("lib").Get("/search?text=abc").Expect(http.StatusOK).Body), "Sealed")
	in("lib").Post("/deposits/from-identifier", asked).Expect(http.StatusCreated)
}
