package iiifbuilder_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/internal/testimage"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/iiif/cloud"
	"github.com/muniment-archive/muniment/shared/iiif/presentation"
	"github.com/muniment-archive/muniment/shared/model"
)

// services stands in for the identity service, the catalogue and IIIF Cloud Services.
type services struct {
	*httptest.Server
	mu sync.Mutex
	remote
}

type remote struct {
	manifest *cloud.Manifest
	revision int
	deleted  []string
	// catalogue is the URL that identities name, and refused an asset that is never accepted.
	catalogue, refused string
	identityDown       bool
}

func (f *services) change(do func(*remote)) remote {
	f.mu.Lock()
	defer f.mu.Unlock()
	do(&f.remote)
	return f.remote
}

func (f *services) now() remote { return f.change(func(*remote) {}) }

func newServices(t *testing.T) *services {
	f, mux := &services{}, http.NewServeMux()
	handle := func(pattern, key string, do func(http.ResponseWriter, *http.Request)) {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			user, password, _ := r.BasicAuth()
			assert.Contains(t, []string{r.Header.Get("X-API-KEY"), user + ":" + password}, key)
			f.change(func(*remote) { do(w, r) })
		})
	}
	handle("GET /api/v1/ids", "identity", func(w http.ResponseWriter, r *http.Request) {
		assert.Equal(t, "https://repository.example/repository/"+book, r.URL.Query().Get("q"))
		if f.identityDown {
			w.WriteHeader(http.StatusBadGateway)
		}
		fmt.Fprintf(w, `{"results":[{"id":"pid1","catirn":7,"catalogueapiuri":%q,"manifesturi":"https://iiif.example/presentation/cc/pid1"}]}`, f.catalogue)
	})
	handle("GET /record", "catalogue", func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `{"data":{"Title":"Catalogued","Date":1850,"Creators":["A","<i>B</i>"],"Valuation":"private","Notes":null,
			"Rights":["https://rightsstatements.org/page/InC/1.0/?language=en"],"Homepage":"https://catalogue.example/7"}}`)
	})
	handle("DELETE /customers/2/spaces/5/images/{id}", "user:secret", func(w http.ResponseWriter, r *http.Request) {
		f.deleted = append(f.deleted, r.PathValue("id"))
		w.WriteHeader(http.StatusNoContent)
	})
	handle("/2/manifests/pid1", "user:secret", func(w http.ResponseWriter, r *http.Request) {
		assert.Equal(t, "All", r.Header.Get("X-IIIF-CS-Show-Extras"))
		var etag string
		if f.manifest != nil {
			etag = fmt.Sprintf(`"%d"`, f.revision)
		}
		switch {
		case r.Method != http.MethodPut && f.manifest == nil:
			w.WriteHeader(http.StatusNotFound)
		case r.Method == http.MethodGet:
			w.Header().Set("ETag", etag)
			assert.NoError(t, json.NewEncoder(w).Encode(f.manifest))
		case r.Header.Get("If-Match") != etag:
			w.WriteHeader(http.StatusPreconditionFailed)
		case r.Method == http.MethodDelete:
			f.manifest = nil
		default:
			var sent cloud.Manifest
			assert.NoError(t, json.NewDecoder(r.Body).Decode(&sent))
			if slices.ContainsFunc(sent.PaintedResources, func(p cloud.PaintedResource) bool { return p.Asset.ID == f.refused }) {
				http.Error(w, "a bad asset", http.StatusBadRequest)
				return
			}
			f.manifest, f.revision = &sent, f.revision+1
			w.WriteHeader(http.StatusAccepted)
		}
	})
	f.Server = httptest.NewServer(mux)
	f.catalogue = f.URL + "/record"
	t.Cleanup(f.Close)
	return f
}

func (f *services) options(useCloud bool) []testhost.Option {
	return []testhost.Option{
		testhost.Secret(host.SecretIdentityKey, "identity"), testhost.Secret(host.SecretCatalogueKey, "catalogue"), testhost.Secret(host.SecretIIIFCloud, "user:secret"),
		testhost.Settings(func(s *host.Settings) {
			if s.IdentityURL, s.IdentityRepositoryURL, s.AllowHosts = f.URL, "https://repository.example", nil; useCloud {
				s.IIIFCloudURL, s.IIIFCloudAssetsURL, s.IIIFCloudSpace = f.URL+"/2", f.URL+"/customers/2", 5
			}
		}),
	}
}

// assets lists the manifest's assets, with a star for reingest.
func (f *services) assets() (ids []string) {
	for _, painted := range model.Value(f.now().manifest).PaintedResources {
		id := strings.TrimPrefix(painted.Asset.ID, "pid1_objects_")
		if painted.Reingest {
			id += "*"
		}
		ids = append(ids, id)
	}
	return ids
}

func TestTheCatalogueDescribesTheManifest(t *testing.T) {
	f := newServices(t)
	s := newSite(t, f.options(false)...)
	manifest := s.document(s.preserve(book, withMETS(t, threePages(), nil)).Manifest)
	assert.Equal(t, presentation.Label("Catalogued"), manifest.Label)
	assert.Equal(t, "http://rightsstatements.org/vocab/InC/1.0/", manifest.Rights)
	assert.Equal(t, "https://catalogue.example/7", manifest.Homepage[0].ID)
	assert.Equal(t, []presentation.Entry{
		{Label: presentation.Label("Date"), Value: presentation.Label("1850")},
		{Label: presentation.Label("Creators"), Value: presentation.Text{"none": {"A", "<span>&lt;i&gt;B&lt;/i&gt;</span>"}}},
	}, manifest.Metadata)

	unlisted := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("an unlisted host was called") }))
	defer unlisted.Close()
	f.change(func(r *remote) { r.catalogue = unlisted.URL })
	p := s.republish(book)
	assert.Contains(t, p.Error, "--allow-host")
	assert.Equal(t, manifest, s.document(p.Manifest), "the last description stays")
}

func TestPublishingToIIIFCloudServices(t *testing.T) {
	f := newServices(t)
	s := newSite(t, f.options(true)...)
	version := threePages()
	p := s.preserve(book, withMETS(t, version, nil))
	require.Equal(t, model.StatusPublished, p.Status, p.Error)
	assert.Equal(t, f.URL+"/2/cc/pid1", p.Manifest)
	assert.Equal(t, []string{"a.tif", "letters_b.tif", "letters_c.tif"}, f.assets())
	sent := f.now().manifest
	assert.Nil(t, sent.Items)
	assert.Equal(t, presentation.Label("Catalogued"), sent.Label)
	last := sent.PaintedResources[2]
	assert.Equal(t, cloud.CanvasPainting{CanvasID: f.URL + "/2/canvases/pid1_objects_letters_c.tif", CanvasOrder: 2, Label: presentation.Label("c.tif")}, last.CanvasPainting)
	origin, err := blob.Parse(last.Asset.Origin)
	require.NoError(t, err)
	data, _, err := blob.ReadAll(t.Context(), s.Blobs, origin)
	require.NoError(t, err)
	assert.Equal(t, version["objects/letters/c.tif"], string(data))
	assert.Zero(t, s.stored(book)["pack"])
	s.anyone.Get("/iiif/" + book + "/manifest").Expect(http.StatusNotFound)

	version["objects/a.tif"], version["objects/d.tif"] = testimage.TIFF(30, 8), testimage.TIFF(31, 8)
	s.preserve(book, withMETS(t, version, nil))
	assert.ElementsMatch(t, []string{"a.tif*", "d.tif*", "letters_b.tif", "letters_c.tif"}, f.assets())

	// The restriction gets through although the identity service is down and a new image is refused.
	f.change(func(r *remote) { r.identityDown, r.refused = true, "pid1_objects_e.tif" })
	version["objects/e.tif"] = testimage.TIFF(32, 8)
	p = s.preserve(book, withMETS(t, version, map[string]string{"objects/letters": "Closed"}))
	assert.Contains(t, p.Error, "a bad asset")
	assert.Equal(t, []string{"a.tif", "d.tif"}, f.assets())
	assert.Subset(t, f.now().deleted, []string{"pid1_objects_letters_b.tif", "pid1_objects_letters_c.tif"})
	f.change(func(r *remote) { r.identityDown, r.refused = false, "" })
	s.skipPauses()
	assert.Equal(t, []string{"a.tif", "d.tif", "e.tif*"}, f.assets())

	s.Restart(listing())
	assert.Equal(t, model.StatusUnlisted, s.status(book).Status)
	assert.Nil(t, f.now().manifest)
	s.Restart(listing("books"))
	assert.Equal(t, model.StatusPublished, s.status(book).Status)
	assert.Len(t, f.assets(), 3)

	f.change(func(r *remote) { r.deleted = nil })
	s.remove(book)
	assert.Nil(t, f.now().manifest)
	assert.Len(t, f.now().deleted, 3)
	assert.Empty(t, s.stored(book))
}
