package host

import (
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/blob"
)

func TestReadEnvironment(t *testing.T) {
	env := map[string]string{
		"MUNIMENT_ALLOW": "s3://a/b, file:///c%2Cd", "MUNIMENT_IIIF": `["a,b"]`, "MUNIMENT_FIXITY_INTERVAL": "30d", "MUNIMENT_PARTS": " 4 ",
	}
	s := Settings{BatchSize: 9}
	require.NoError(t, ReadEnvironment(&s, func(name string) string { return env[name] }))
	assert.Equal(t, Settings{
		Allow: []blob.URI{blob.S3("a", "b"), blob.File("/c,d")}, IIIF: []string{"a,b"}, FixityInterval: 720 * time.Hour, Parts: 4, BatchSize: 9,
	}, s)

	env["MUNIMENT_PARTS"] = "four"
	assert.ErrorContains(t, ReadEnvironment(&s, func(name string) string { return env[name] }), `MUNIMENT_PARTS="four"`)
}

func TestReachKeepsJobsOutOfOwnStorage(t *testing.T) {
	s := Settings{
		Root: blob.File("/srv/data/ocfl"), State: blob.File("/srv/data/state"), Working: blob.S3("working", ""),
		Allow: []blob.URI{blob.File("/srv")}, Replicas: []blob.URI{blob.File("/srv/copy")},
	}
	for path, allowed := range map[string]bool{"/srv/in": true, "/srv/data/ocfl2": true, "/srv/data/ocfl/a": false, "/srv/data": false, "/srv/copy": false, "/srv2": false} {
		assert.Equal(t, allowed, s.CheckReach(blob.File(path)) == nil, path)
	}
	assert.NoError(t, s.CheckReach(blob.S3("working", "a")))
	assert.Error(t, s.CheckReach(blob.S3("other", "a")))
}

func TestOutboundFollowsNoRedirectToAnUnlistedHost(t *testing.T) {
	var reached atomic.Bool
	unlisted := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { reached.Store(true) }))
	defer unlisted.Close()
	listed := httptest.NewServer(http.RedirectHandler(unlisted.URL, http.StatusFound))
	defer listed.Close()

	_, err := (&Settings{}).Outbound(time.Minute, listed.URL).Get(listed.URL)
	assert.ErrorContains(t, err, "--allow-host")
	assert.False(t, reached.Load())
}
