package iiifbuilder_test

import (
	"bytes"
	"context"
	"fmt"
	"image/png"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/internal/testimage"
)

// viewerPage is on another origin than the manifest. It shows the first canvas at one pixel for each of the image's.
const viewerPage = `<!doctype html><body style="margin:0"><div id="viewer" style="width:%dpx;height:%dpx"></div>
<script src="openseadragon.min.js"></script><script>
const outcome = {done: false, tiles: 0, failures: []};
const fail = (message) => { outcome.failures.push(message); outcome.done = true; };
fetch(%q, {headers: {Accept: 'application/ld+json;profile="http://iiif.io/api/presentation/3/context.json"'}}).then((reply) => reply.json()).then((manifest) => {
  const viewer = OpenSeadragon({
    id: "viewer", drawer: "canvas", showNavigationControl: false, crossOriginPolicy: "Anonymous", timeout: 300000,
    tileSources: manifest.items[0].items[0].items[0].body.service[0].id + "/info.json",
  });
  viewer.addHandler("open-failed", (event) => fail(event.message));
  viewer.addHandler("tile-load-failed", (event) => fail(event.tile.getUrl()));
  const drawn = new Set();
  viewer.addHandler("tile-drawn", (event) => {
    if (event.tile.level === event.tiledImage.source.maxLevel) drawn.add(event.tile.getUrl());
    outcome.tiles = drawn.size;
    if (drawn.size === 6) requestAnimationFrame(() => { outcome.done = true; });
  });
}).catch((error) => fail(String(error)));
</script>`

func TestOpenSeadragonDrawsTheTiles(t *testing.T) {
	const width, height = 1201, 803
	browser := testenv.Tool(t, "chromium")
	library := filepath.Join(testenv.ToolFolder(), "..", "openseadragon", "node_modules", "openseadragon", "build", "openseadragon")
	if _, err := os.Stat(library); err != nil {
		testenv.Missing(t, "OpenSeadragon, which `make tools` installs")
	}
	s := newSite(t)
	manifest := s.preserve(book, files{"a.tif": testimage.TIFF(width, height)}).Manifest
	mux := http.NewServeMux()
	mux.Handle("/", http.FileServer(http.Dir(library)))
	mux.HandleFunc("/{$}", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintf(w, viewerPage, width, height, manifest) })
	page := httptest.NewServer(mux)
	defer page.Close()

	const patience = 5 * time.Minute
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	ctx, stopBrowser := chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(browser), chromedp.NoSandbox, chromedp.DisableGPU, chromedp.WSURLReadTimeout(patience),
		// No name resolves, so the browser can reach nothing but the test's own servers.
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.Flag("no-proxy-server", true), chromedp.Flag("disable-component-update", true),
	)...)
	defer stopBrowser()
	ctx, closeTab := chromedp.NewContext(ctx)
	defer closeTab()
	require.NoError(t, chromedp.Do(ctx, chromedp.EmulateViewport(width, height), chromedp.Navigate(page.URL)))
	outcome, err := chromedp.Run(ctx, chromedp.Poll[struct {
		Tiles    int      `json:"tiles"`
		Failures []string `json:"failures"`
	}]("outcome.done && outcome", chromedp.WithPollingTimeout(patience)))
	require.NoError(t, err)
	shot, err := chromedp.Run(ctx, chromedp.CaptureScreenshot())
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(filepath.Join(t.ArtifactDir(), "viewer.png"), shot, 0o600))
	require.Empty(t, outcome.Failures)
	assert.Equal(t, 6, outcome.Tiles)
	screen, err := png.Decode(bytes.NewReader(shot))
	require.NoError(t, err)
	for y := 20; y < height; y += 110 {
		for x := 20; x < width; x += 110 {
			want := testimage.Colour(x, y, width, height)
			r, g, b, _ := screen.At(x, y).RGBA()
			assert.InDeltaSlice(t, []uint8{want.R, want.G, want.B}, []uint32{r >> 8, g >> 8, b >> 8}, 12, "at %d,%d", x, y)
		}
	}
}
