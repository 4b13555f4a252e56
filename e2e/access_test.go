package e2e

import (
	"encoding/base64"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/route"
)

// guard is what a route that takes no token asks for instead.
type guard int

const (
	nothing       guard = iota + 1 // it holds nothing of the repository's
	clientSecret                   // 401 without a client's id and secret
	browserCookie                  // sent to sign in, without a session
	apiKey                         // 401 without an Archivematica user's key
	publication                    // 404 for all that the operator has not published
)

// openRoutes are all the routes that take no token, besides the Archivematica API, which takes a key throughout.
var openRoutes = map[string]guard{
	"get-health": nothing, "storage-get-health": nothing, "openapi": nothing, "storage-openapi": nothing,
	"oauth-keys": nothing, "oauth-discovery": nothing,
	"oauth-token": clientSecret, "oauth-revoke": clientSecret,
	"ui-page": browserCookie, "ui-form": browserCookie, "ui-download": browserCookie, "ui-preview": browserCookie,
	"get-iiif": publication, "preflight-iiif": nothing,
}

func TestEveryRouteRefusesABadToken(t *testing.T) {
	t.Parallel()
	d := use(t)
	api, bases := d.http(t), d.bases(t)
	elsewhere, err := openLocal(t.TempDir())
	require.NoError(t, err)
	foreign, err := elsewhere.Client.Token(t.Context())
	require.NoError(t, elsewhere.close())
	require.NoError(t, err)
	own, err := d.Client.Token(t.Context())
	require.NoError(t, err)
	ours, theirs := strings.Split(own, "."), strings.Split(foreign, ".")
	tokens := map[string]string{
		"none": "", "another issuer's": foreign,
		"ours, with another's signature": ours[0] + "." + ours[1] + "." + theirs[2],
		"ours, unsigned":                 base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none"}`)) + "." + ours[1] + ".",
	}
	for _, r := range routes() {
		if !r.TakesToken() {
			continue
		}
		for _, pattern := range r.Patterns() {
			for kind, token := range tokens {
				reply := api.WithToken(token).Do(r.Method, bases[r.API]+parameter.ReplaceAllString(pattern, "1"), nil)
				assert.Equal(t, http.StatusUnauthorized, reply.Status, "%s %s with this token: %s", r.Method, pattern, kind)
			}
		}
	}
}

func TestEveryRouteRefusesAClientWithEveryScopeButItsOwn(t *testing.T) {
	t.Parallel()
	d := use(t)
	bases, lacking := d.bases(t), map[auth.Scope]testhost.Caller{}
	for _, scope := range auth.Scopes() {
		c, _ := d.newClient(t, auth.ScopeNames(slices.DeleteFunc(auth.Scopes(), func(s auth.Scope) bool { return s == scope || s == auth.Admin })))
		lacking[scope] = d.httpAs(t, c)
	}
	for _, r := range routes() {
		if !r.TakesToken() {
			continue
		}
		// The table is not taken at its word where the manual promises more.
		needed := []auth.Scope{r.Scope}
		changes := r.Method != http.MethodGet && r.Method != http.MethodHead
		for scope, applies := range map[auth.Scope]bool{
			auth.Storage:    r.API == route.Storage || strings.HasPrefix(r.Path, "/content/"),
			auth.Containers: changes && strings.HasPrefix(r.Path, "/repository/"),
			auth.Deposit:    changes && strings.HasPrefix(r.Path, "/deposits"),
			auth.Admin:      wholeServer(&r),
		} {
			if applies && scope != r.Scope {
				needed = append(needed, scope)
			}
		}
		assert.False(t, changes && r.Scope == auth.Read && r.Name != "make-sign-in-link", "a reader may call %s", r.Name)
		for _, scope := range needed {
			require.Contains(t, lacking, scope, r.Name)
			reply := lacking[scope].Do(r.Method, bases[r.API]+parameter.ReplaceAllString(r.Path, "1"), nil)
			assert.Equal(t, http.StatusForbidden, reply.Status, "%s without %s", r.Name, scope)
		}
	}
}

func TestRoutesThatTakeNoTokenAreKnownAndGuarded(t *testing.T) {
	t.Parallel()
	d := use(t)
	bases, group := d.bases(t), d.container(t)+"/unpublished"
	file := d.binary(t, group+"/a.png", "never published")
	job := model.ImportJob{ArchivalGroup: d.Client.ID(group), ArchivalGroupName: new("Unpublished"), BinariesToAdd: []model.Binary{file}}
	require.Empty(t, d.runImport(t, job).Errors)
	token, err := d.Client.Token(t.Context())
	require.NoError(t, err)
	wrong := []string{"", "Bearer " + token, "ApiKey admin:wrong", "ApiKey :", "Basic " + base64.StdEncoding.EncodeToString([]byte(d.ClientID+":wrong"))}
	anybody := d.http(t).WithToken("")

	for _, r := range routes() {
		if r.TakesToken() {
			continue
		}
		asks := openRoutes[r.Name]
		if r.API == route.Archivematica {
			asks = apiKey
		}
		url := func(pattern, value string) string { return bases[r.API] + parameter.ReplaceAllString(pattern, value) }
		switch asks {
		case nothing:
			reply := anybody.Do(r.Method, url(r.Path, group), nil)
			assert.Contains(t, []int{http.StatusOK, http.StatusNoContent}, reply.Status, r.Name)
			assert.NotContains(t, string(reply.Body), names.Parent(group))
		case clientSecret:
			for _, header := range wrong {
				reply := anybody.Post(url(r.Path, ""), "grant_type=client_credentials&token="+token, "Authorization", header, "Content-Type", "application/x-www-form-urlencoded")
				assert.Contains(t, []int{http.StatusUnauthorized, http.StatusTooManyRequests}, reply.Status, r.Name)
			}
		case apiKey:
			for _, pattern := range r.Patterns() {
				for _, header := range wrong {
					reply := anybody.Do(r.Method, url(pattern, "1")+"?username=admin&api_key=", nil, "Authorization", header)
					assert.Equal(t, http.StatusUnauthorized, reply.Status, "%s %s with %.12s", r.Method, pattern, header)
				}
			}
		case browserCookie:
			for _, page := range []string{"repository/" + group, "deposits", "requests"} {
				reply := anybody.Do(r.Method, url(r.Path, page), nil, "Sec-Fetch-Site", "same-origin")
				assert.Contains(t, reply.Header.Get("Location"), "/ui/sign-in", "%s of %s gave %d", r.Name, page, reply.Status)
			}
		case publication:
			for _, value := range []string{group + "/manifest", names.Parent(group) + "/collection", group + "/images/" + file.Digest + "/info.json"} {
				assert.Equal(t, http.StatusNotFound, anybody.Do(r.Method, url(r.Path, value), nil).Status, "%s of %s", r.Name, value)
			}
		default:
			t.Errorf("%s takes no token; give it a scope, or add it to openRoutes with what guards it", r.Name)
		}
	}
}
