package archivematica_test

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/stretchr/testify/assert"
)

const watched = "shared/watchedDirectories/activeTransfers/standardTransfer"

// standIn plays a pipeline's dashboard, a Fedora that holds files, and whoever hears callbacks.
type standIn struct {
	URL string
	// down makes every POST fail.
	down atomic.Bool

	mu    sync.Mutex
	posts []string
}

const reingestUUID = "affa2d71-3fdb-423f-8fe2-91c8d5ecc324"

// standIn starts one, and makes it the site's pipeline.
func (s *site) standIn() *standIn {
	d, mux, looks := &standIn{}, http.NewServeMux(), new(atomic.Int32)
	mux.HandleFunc("POST /", func(w http.ResponseWriter, r *http.Request) {
		if d.down.Load() {
			http.Error(w, "out of order", http.StatusServiceUnavailable)
			return
		}
		body, err := io.ReadAll(r.Body)
		assert.NoError(s.t, err)
		d.mu.Lock()
		defer d.mu.Unlock()
		d.posts = append(d.posts, r.URL.RequestURI()+" "+string(body))
		_, _ = io.WriteString(w, `{"reingest_uuid": "`+reingestUUID+`"}`)
	})
	mux.HandleFunc("GET /api/processing-configuration/automated", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "<processingMCP/>") })
	mux.HandleFunc("GET /api/transfer/unapproved/", func(w http.ResponseWriter, _ *http.Request) {
		var results []object
		// A real pipeline takes a moment to notice.
		if entries, _ := os.ReadDir(s.path(watched)); looks.Add(1) > 2 {
			for _, entry := range entries {
				results = append(results, object{"directory": entry.Name(), "type": "standard"})
			}
		}
		assert.NoError(s.t, json.NewEncoder(w).Encode(object{"results": results}))
	})
	mux.HandleFunc("GET /fedora/{name}", func(w http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); password != "fedora-secret" {
			w.WriteHeader(http.StatusUnauthorized)
		}
		_, _ = io.WriteString(w, "bytes of "+r.PathValue("name"))
	})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Path, "/api/") {
			assert.Equal(s.t, "ApiKey demo:pipeline-secret", r.Header.Get("Authorization"))
		}
		mux.ServeHTTP(w, r)
	}))
	s.t.Cleanup(server.Close)
	d.URL = server.URL
	s.call(http.MethodPatch, s.pipeline, object{"remote_name": strings.TrimPrefix(d.URL, "http://")}).Expect(http.StatusAccepted)
	return d
}

// heard returns the POSTs since it was last called, each as its path and body.
func (d *standIn) heard() []string {
	d.mu.Lock()
	defer d.mu.Unlock()
	posts := slices.Clone(d.posts)
	d.posts = nil
	return posts
}
