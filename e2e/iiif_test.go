package e2e

import (
	"bytes"
	"fmt"
	"image/jpeg"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/internal/testimage"
	"github.com/muniment-archive/muniment/shared/iiif/presentation"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// iiifContainer is published by the shared server and by the rehearsal.
const iiifContainer = "e2e-iiif"

func (d *deployment) awaitPublished(t *testing.T, path, version string) (p *model.Publication) {
	t.Helper()
	eventually(t, version+" is published", func() bool {
		var err error
		p, err = d.Client.Publication(t.Context(), path, 0, 100)
		require.NoError(t, err)
		require.Empty(t, p.Error)
		return p.Status == model.StatusPublished && p.Version == version
	})
	return p
}

func TestIIIFFromIngestToRemoval(t *testing.T) {
	d, ctx := use(t), t.Context()
	shelf := iiifContainer + "/" + names.Mint()
	path := shelf + "/a book #1"
	files := tree{"broken.tif": "II*\x00not really", "notes.txt": "no image"}
	for i := range 7 {
		files[fmt.Sprintf("page %d.tif", i)] = testimage.TIFF(600+i, 300)
	}
	runner(d.cli).ingest(t, files.write(t), path)
	p := d.awaitPublished(t, path, "v1")
	require.Len(t, p.Pages, 7)
	require.Len(t, p.LeftOut, 1)
	assert.Equal(t, "objects/broken.tif", p.LeftOut[0].Path)

	anyone := d.http(t).WithToken("")
	reply := anyone.Get(p.Manifest)
	assert.Equal(t, "*", reply.Header.Get("Access-Control-Allow-Origin"))
	manifest := testhost.JSON[presentation.Resource](reply, http.StatusOK)
	require.Len(t, manifest.Items, 7)
	assert.Equal(t, 606, manifest.Items[6].Width)
	anyone.Get(p.Manifest, "If-None-Match", reply.Header.Get("ETag")).Expect(http.StatusNotModified)
	anyone.Do(http.MethodOptions, p.Manifest, nil).Expect(http.StatusNoContent)
	collection := testhost.JSON[presentation.Resource](anyone.Get(manifest.PartOf[0].ID), http.StatusOK)
	require.Len(t, collection.Items, 1)
	assert.Equal(t, p.Manifest, collection.Items[0].ID)

	gone, kept := p.Pages[0], p.Pages[6]
	tile, err := jpeg.Decode(bytes.NewReader(anyone.Get(kept.Service + "/512,0,94,300/94,300/0/default.jpg").Expect(http.StatusOK).Body))
	require.NoError(t, err)
	assert.Equal(t, 94, tile.Bounds().Dx())
	anyone.Get(gone.Image).Expect(http.StatusOK)

	delete(files, "page 0.tif")
	runner(d.cli).ingest(t, files.write(t), path)
	assert.NotEqual(t, http.StatusOK, anyone.Get(gone.Image).Status, "the withdrawal waits for no build")
	assert.Len(t, d.awaitPublished(t, path, "v2").Pages, 6)
	anyone.Get(gone.Image).Expect(http.StatusNotFound)
	_, err = d.Client.Republish(ctx, path)
	require.NoError(t, err)
	d.awaitPublished(t, path, "v2")
	anyone.Get(kept.Thumbnail).Expect(http.StatusOK)

	asker, _ := d.newClient(t, []string{"read", "deposit"})
	removal, err := asker.RequestRemoval(ctx, path, "a takedown")
	require.NoError(t, err)
	_, err = d.Client.ApproveRemoval(ctx, removal.ID, "")
	require.NoError(t, err)
	anyone.Get(p.Manifest).Expect(http.StatusNotFound)
	anyone.Get(kept.Thumbnail).Expect(http.StatusNotFound)
	_, err = d.Client.AwaitRemoval(ctx, removal.ID)
	require.NoError(t, err)
	assert.Empty(t, testhost.JSON[presentation.Resource](anyone.Get(manifest.PartOf[0].ID), http.StatusOK).Items)
}
