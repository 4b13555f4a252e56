package plan

import (
	"maps"
	"net/http"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/infra/internal/sample"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/unit"
)

func operationAt(t *testing.T, p *Plan, api route.API, method, path string) (operation, integration Object) {
	t.Helper()
	item, _ := p.API(api).Definition["paths"].(Object)[path].(Object)
	operation, ok := item[method].(Object)
	require.True(t, ok, "there is no %s %s", method, path)
	return operation, operation["x-amazon-apigateway-integration"].(Object)
}

func TestOnlyRoutesThatTakeATokenHaveTheAuthorizer(t *testing.T) {
	p := samplePlan(t)
	secured, _ := operationAt(t, p, route.Preservation, "get", "/sample/items/{id}")
	public, _ := operationAt(t, p, route.Preservation, "get", "/sample/public/{path+}")
	own, _ := operationAt(t, p, route.Archivematica, "get", "/sample/own")
	assert.Contains(t, secured, "security")
	assert.NotContains(t, public, "security")
	assert.NotContains(t, own, "security")
	assert.Equal(t, []route.API{route.Preservation, route.Storage}, p.Function("authorizer").APIs)
	assert.NotContains(t, p.API(route.Preservation).Definition["paths"], "/sample/local")
}

func TestAStreamingRouteStreamsBytes(t *testing.T) {
	p := samplePlan(t)
	_, integration := operationAt(t, p, route.Storage, "head", "/sample/{path+}")
	assert.Equal(t, "STREAM", integration["responseTransferMode"])
	assert.Contains(t, integration["uri"], p.Function("sample-content").ARN()+"/response-streaming-invocations")
	assert.Equal(t, []string{"*/*"}, p.API(route.Storage).Definition["x-amazon-apigateway-binary-media-types"])
}

func TestPatternsBecomePathsThatTheGatewayTakes(t *testing.T) {
	at := func(name, method, path string) route.Route {
		return route.Route{API: route.Storage, Name: name, Method: method, Path: path, Scope: auth.Read}
	}
	p := planOf(t, []unit.Unit{{Name: "paths", Routes: []route.Route{
		at("rest", http.MethodGet, "/a/{path...}"), at("one", http.MethodPut, "/a/{id}"), at("mixed", http.MethodPost, "/a/{id}/importJobs"),
	}}})
	assert.Equal(t, []string{"/a", "/a/{id}", "/a/{id}/importJobs", "/a/{id}/importjobs", "/a/{id}/{path+}"},
		slices.Sorted(maps.Keys(p.API(route.Storage).Definition["paths"].(Object))))
	for _, want := range [][3]string{
		{"get", "/a", "rest"}, {"get", "/a/{id}", "rest"}, {"put", "/a/{id}", "one"}, {"get", "/a/{id}/{path+}", "rest"},
		{"post", "/a/{id}/importjobs", "mixed"}, {"get", "/a/{id}/importJobs", "rest"},
	} {
		_, integration := operationAt(t, p, route.Storage, want[0], want[1])
		assert.Contains(t, integration["uri"], p.Function(want[2]).ARN(), want)
	}
}

func TestAnAPIsRevisionChangesOnlyWithIt(t *testing.T) {
	changed := sample.Unit()
	changed.Routes[0].Scope = route.Public
	before, after := samplePlan(t), planOf(t, []unit.Unit{changed})
	assert.NotEqual(t, before.API(route.Preservation).Revision, after.API(route.Preservation).Revision)
	assert.Equal(t, before.API(route.Storage).Revision, after.API(route.Storage).Revision)
}

func TestRoutesKnowTheirURLs(t *testing.T) {
	p := samplePlan(t, "domain=archive.example", "hostedZoneId=Z1", "storageUrl=https://proxy.example/storage/")
	variables := p.Function("sample-read").Variables
	assert.Equal(t, "https://archive.example", variables["MUNIMENT_PRESERVATION_URL"])
	assert.Equal(t, "https://proxy.example/storage", variables["MUNIMENT_STORAGE_URL"])
	assert.Equal(t, "https://archivematica.archive.example", variables["MUNIMENT_ARCHIVEMATICA_URL"])
	assert.NotContains(t, p.Function("sample-copy").Variables, "MUNIMENT_STORAGE_URL")
}
