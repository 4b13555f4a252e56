package iiifbuilder_test

import (
	"bytes"
	"fmt"
	"image/jpeg"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/internal/testimage"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/iiif/presentation"
	"github.com/muniment-archive/muniment/shared/model"
)

func sample(t *testing.T, name string) string {
	data, err := os.ReadFile(testenv.Data(t, "mets", name))
	require.NoError(t, err)
	return string(data)
}

func TestThirdPartyMETSGivesThePageOrder(t *testing.T) {
	s := newSite(t, testhost.Settings(func(s *host.Settings) { s.BatchSize, s.Parts = 5, 3 }))
	for name, c := range map[string]struct {
		pattern string
		pages   int
	}{"goobi-wellcome.xml": {"objects/b29356350_%04d.jp2", 32}, "eprints-4files.xml": {"objects/372705s_%03d.jpg", 4}} {
		// A page's width tells which it is. Images are known by their content, whatever their names say.
		version := files{name: sample(t, name)}
		for page := 1; page <= c.pages; page++ {
			version[fmt.Sprintf(c.pattern, page)] = testimage.TIFF(10+page, 9)
		}
		manifest := s.document(s.preserve("books/"+name, version).Manifest)
		require.Len(t, manifest.Items, c.pages, name)
		for i, canvas := range manifest.Items {
			assert.Equal(t, []int{11 + i, 9}, []int{canvas.Width, canvas.Height})
		}
		assert.NotEqual(t, presentation.Label(name), manifest.Label)
		assert.Contains(t, manifest.SeeAlso[1].ID, "?view=mets")
		if c.pages == 32 {
			assert.NotEmpty(t, manifest.Metadata)
			assert.Equal(t, presentation.Label("CC-BY"), manifest.RequiredStatement.Value)
			require.Len(t, manifest.Structures, 1)
			assert.Equal(t, "Range", manifest.Structures[0].Items[0].Type)
		}
	}

	swapped := strings.NewReplacer("_0001.jp2", "_0002.jp2", "_0002.jp2", "_0001.jp2").Replace(sample(t, "goobi-wellcome.xml"))
	p := s.preserve(book, files{"mets.xml": swapped, "objects/b29356350_0001.jp2": testimage.TIFF(5, 5), "objects/b29356350_0002.jp2": testimage.TIFF(6, 6)})
	assert.Equal(t, []string{"objects/b29356350_0002.jp2", "objects/b29356350_0001.jp2"}, paths(p), "the order is the METS's, not the names'")
	assert.Equal(t, 30, p.LeftOutCount)
	assert.Error(t, validate(t, []byte(`{"@context":"`+presentation.Context+`","id":"http://x/m","type":"Manifest","label":"plain"}`)), "the schema can refuse")
}

func TestAGroupWithNoMETSIsInFolderOrder(t *testing.T) {
	s := newSite(t)
	var huge bytes.Buffer
	require.NoError(t, testimage.WriteTIFF(&huge, 20_000, 20_000, 0))
	page := testimage.TIFF(8, 8)
	group := "books/images/<b> #1?/manifest"
	p := s.preserve(group, files{
		"v10/a.tif": page, "v2/p10.tif": page, "v2/P9.TIF": testimage.TIFF(9, 8), "v2/loose/x%.tif": page, "read.txt": "words",
		"cut.tif": page[:100], "huge.tif": huge.String(), "new.jp2": "\x00\x00\x00\x0cjP  \r\n\x87\n",
	})
	assert.Equal(t, model.StatusPublished, p.Status)
	assert.Equal(t, []string{"v2/loose/x%.tif", "v2/P9.TIF", "v2/p10.tif", "v10/a.tif"}, paths(p))
	assert.Len(t, p.LeftOut, 3)
	assert.Contains(t, reasons(p)["cut.tif"], "cut short")
	assert.Contains(t, reasons(p)["huge.tif"], "250 megapixels")
	assert.Contains(t, reasons(p)["new.jp2"], "JPEG 2000")
	assert.Equal(t, map[string]int{"pack": 2, "edition.json": 1}, s.stored(group), "one object for each distinct image")

	manifest := s.document(p.Manifest)
	require.Len(t, manifest.Structures, 2)
	assert.Equal(t, presentation.Label("v2"), manifest.Structures[0].Label)
	assert.Equal(t, presentation.Label("loose"), manifest.Structures[0].Items[0].Label)
	assert.Equal(t, manifest.Items[3].ID, manifest.Structures[1].Items[0].ID)
	found := s.document("/iiif/books/collection")
	for range 3 {
		require.Len(t, found.Items, 1)
		found = s.document(found.Items[0].ID)
	}
	assert.Equal(t, manifest.ID, found.ID)
	assert.Empty(t, s.document("/iiif/books/collection?from=j").Items)

	some := testhost.JSON[model.Publication](s.Get(p.ID+"?offset=3&limit=2"), http.StatusOK)
	assert.Equal(t, []string{"v10/a.tif"}, paths(some))
	s.anyone.Get(p.ID).Expect(http.StatusUnauthorized)
	s.As(auth.Principal{Agent: "other", Scopes: []auth.Scope{auth.Read}, Containers: []string{"maps"}}).Get(p.ID).Expect(http.StatusForbidden)
	assert.Equal(t, model.StatusEmpty, s.preserve(book, files{"read.txt": "words"}).Status)
	s.anyone.Get("/iiif/" + book + "/manifest").Expect(http.StatusNotFound)
}

func TestTheImageServiceHasAllThatItAdvertises(t *testing.T) {
	const width, height = 1301, 1025
	s := newSite(t)
	page := s.preserve(book, files{"a.tif": testimage.TIFF(width, height)}).Pages[0]
	assert.Equal(t, page.Service+"/info.json", s.anyone.Get(page.Service).Expect(http.StatusSeeOther).Header.Get("Location"))
	info := testhost.JSON[presentation.Info](s.anyone.Get(page.Service+"/info.json"), http.StatusOK)
	check := func(region, size string, x, y, scale, w, h int) {
		img, err := jpeg.Decode(bytes.NewReader(s.anyone.Get(fmt.Sprintf("%s/%s/%s/0/default.jpg", info.ID, region, size)).Expect(http.StatusOK).Body))
		require.NoError(t, err)
		require.Equal(t, []int{w, h}, []int{img.Bounds().Dx(), img.Bounds().Dy()})
		want := testimage.Colour(x+w/4*scale, y+h/4*scale, width, height)
		r, g, _, _ := img.At(w/4, h/4).RGBA()
		assert.InDeltaSlice(t, []uint8{want.R, want.G}, []uint32{r >> 8, g >> 8}, 12, "%s/%s", region, size)
	}
	check("full", "max", 0, 0, 1, width, height)
	require.Len(t, info.Sizes, 4)
	for i, size := range info.Sizes {
		check("full", size.String(), 0, 0, 8>>i, size.Width, size.Height)
	}
	// This is the calculation in the Image API's implementation notes.
	for _, scale := range info.Tiles[0].ScaleFactors {
		side := info.Tiles[0].Width * scale
		for y := 0; y < height; y += side {
			for x := 0; x < width; x += side {
				rw, rh := min(side, width-x), min(side, height-y)
				w, h := (rw+scale-1)/scale, (rh+scale-1)/scale
				check(fmt.Sprintf("%d,%d,%d,%d", x, y, rw, rh), fmt.Sprintf("%d,%d", w, h), x, y, scale, w, h)
			}
		}
	}

	reply := s.anyone.Get(page.Thumbnail).Expect(http.StatusOK)
	assert.Equal(t, "public, max-age=300, must-revalidate", reply.Header.Get("Cache-Control"))
	s.anyone.Get(page.Thumbnail, "If-None-Match", reply.Header.Get("ETag")).Expect(http.StatusNotModified)
	for _, other := range []string{"full/100,100/0/default.jpg", "full/max/90/default.jpg", "full/max/0/default.png", "1,1,512,512/512,512/0/default.jpg", "-1,0,9,9/max/0/default.jpg", "0,0/max/0/default.jpg"} {
		refusal := s.anyone.Get(info.ID + "/" + other).Expect(http.StatusNotFound)
		assert.Equal(t, "*", refusal.Header.Get("Access-Control-Allow-Origin"))
		assert.NotContains(t, refusal.Header.Get("Cache-Control"), "max-age")
	}
	for _, odd := range []string{"", "manifest", "collection", "images/x", "images/a.b", "images/x/info.json", "books/manifest", book + "/collection", "books/collection?from=%ff"} {
		s.anyone.Get("/iiif/" + odd).Expect(http.StatusNotFound)
	}
}
