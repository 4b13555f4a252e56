package openapi_test

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/functions"
	"github.com/muniment-archive/muniment/functions/openapi"
	"github.com/muniment-archive/muniment/internal/apicheck"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/unit"
)

func checkers(t *testing.T) map[route.API]*apicheck.Checker {
	h := testhost.New(t, []unit.Unit{openapi.Unit(functions.Routes)})
	all := map[route.API]*apicheck.Checker{}
	for api, base := range map[route.API]string{route.Preservation: h.PreservationURL, route.Storage: h.StorageURL} {
		checker, err := apicheck.New(t.Context(), api, functions.Routes(), h.WithToken("").Get(base+"/openapi.json").Expect(http.StatusOK).Body)
		require.NoError(t, err)
		assert.Equal(t, base, checker.Document.Servers[0].URL)
		all[api] = checker
	}
	return all
}

func TestDocumentsAreValidAndNameTheScopes(t *testing.T) {
	all := checkers(t)
	preservation, storage := all[route.Preservation].Document.Paths, all[route.Storage].Document.Paths
	needs := func(scope string) *openapi3.SecurityRequirements {
		return &openapi3.SecurityRequirements{{"token": {scope}}}
	}
	assert.Equal(t, needs("deposit"), preservation.Value("/deposits").Post.Security)
	assert.Equal(t, needs("read"), preservation.Value("/repository/{path}").Get.Security)
	assert.Equal(t, needs("storage"), storage.Value("/repository/{path}").Get.Security)
	assert.Empty(t, *storage.Value("/health").Get.Security)
	assert.Nil(t, storage.Value("/deposits"))
	assert.NotNil(t, preservation.Value("/deposits/{id}/mets").Post.Parameters.GetByInAndName("header", "If-Match"))

	var items any
	require.NoError(t, json.Unmarshal([]byte(`["objects/a", {"path": "objects/b", "size": null}]`), &items))
	assert.NoError(t, preservation.Value("/deposits/{id}/mets").Post.RequestBody.Value.Content.Get("application/json").Schema.Value.VisitJSON(items))
}

func TestEveryJSONRouteHasASummary(t *testing.T) {
	// Pages, and protocols that have specifications of their own.
	elsewhere := []string{"ui", "iiif", ".well-known"}
	for _, r := range functions.Routes() {
		first, _, _ := strings.Cut(strings.TrimPrefix(r.Path, "/"), "/")
		exempt := r.API == route.Archivematica || first == "" || slices.Contains(elsewhere, first) || r.Name == "oauth-keys"
		if !exempt || r.Request != nil || r.Reply != nil {
			assert.NotEmpty(t, r.Summary, "%s %s (%s) is left out of the OpenAPI document", r.Method, r.Path, r.Name)
		}
	}
}

func TestSchemasCatchWrongReplies(t *testing.T) {
	checker := checkers(t)[route.Storage]
	check := func(status int, contentType, body string) error {
		response := &http.Response{StatusCode: status, Header: http.Header{"Content-Type": {contentType}}}
		return checker.Check(httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/fedorasearch", nil), response, []byte(body))
	}
	const hit = `{"id":"i","type":"Binary","name":"n","fedoraId":"f","created":"2025-01-02T03:04:05Z","lastModified":null,"contentSize":1,"mimeType":null}`
	const good = `{"total":1,"count":1,"page":0,"pageSize":1,"results":[` + hit + `]}`
	const problem = `{"type":"about:blank","title":"Bad Request","status":400,"detail":"d"}`
	require.NoError(t, check(http.StatusOK, "application/json", good))
	require.NoError(t, check(http.StatusBadRequest, "application/problem+json", problem))

	for fault, change := range map[string][2]string{
		"a missing field":          {`"name":"n",`, ``},
		"a missing nullable field": {`,"mimeType":null`, ``},
		"an unknown field":         {`"name":"n"`, `"name":"n","extra":1`},
		"a null text":              {`"name":"n"`, `"name":null`},
		"a null optional field":    {`"name":"n"`, `"name":"n","partOf":null`},
		"a null list":              {`[` + hit + `]`, `null`},
		"a number as text":         {`"total":1`, `"total":"1"`},
		"an unknown type":          {`"Binary"`, `"File"`},
		"a time with no zone":      {`05Z`, `05`},
	} {
		assert.Error(t, check(http.StatusOK, "application/json", strings.Replace(good, change[0], change[1], 1)), fault)
	}
	assert.Error(t, check(http.StatusCreated, "application/json", good), "another status")
	assert.Error(t, check(http.StatusBadRequest, "application/json", problem), "an error of another content type")
	assert.Error(t, check(http.StatusBadRequest, "application/problem+json", `{"message":"no"}`), "an error that is no problem document")
}
