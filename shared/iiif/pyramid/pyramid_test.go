package pyramid_test

import (
	"bytes"
	"image"
	"image/jpeg"
	"image/png"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testimage"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/folder"
	"github.com/muniment-archive/muniment/shared/iiif/pyramid"
)

// source returns a store whose folder has the file "image".
func source(t testing.TB, write func(io.Writer) error) (blob.Store, blob.URI, blob.Sum) {
	dir := t.TempDir()
	file, err := os.Create(filepath.Join(dir, "image"))
	require.NoError(t, err)
	require.NoError(t, write(file))
	require.NoError(t, file.Close())
	store, err := folder.New(folder.Options{Roots: []string{dir}})
	require.NoError(t, err)
	sum, _, err := blob.Hash(t.Context(), store, blob.File(file.Name()), blob.Pause{})
	require.NoError(t, err)
	return store, blob.File(dir), sum
}

func TestALargeFullSizeIsAFileOfItsOwn(t *testing.T) {
	noise := image.NewGray(image.Rect(0, 0, 2700, 2700))
	_, err := rand.NewChaCha8([32]byte{}).Read(noise.Pix)
	require.NoError(t, err)
	store, dir, sum := source(t, func(w io.Writer) error { return (&png.Encoder{CompressionLevel: png.NoCompression}).Encode(w, noise) })
	_, err = pyramid.Make(t.Context(), store, dir.Join("tiles"), dir.Join("image"), sum)
	require.NoError(t, err)
	pack, err := pyramid.Open(t.Context(), store, dir.Join("tiles"))
	require.NoError(t, err)
	for request, width := range map[[2]string]int{{"full", "max"}: 2700, {"2560,0,512,512", "140,"}: 140, {"full", "169,169"}: 169} {
		number, ok := pack.Find(request[0], request[1])
		require.True(t, ok, request)
		piece := pack.Piece(number)
		assert.Equal(t, width == 2700, piece.Alone)
		data, _, err := blob.ReadAll(t.Context(), store, piece.URI)
		require.NoError(t, err)
		img, err := jpeg.Decode(bytes.NewReader(data[piece.Offset : piece.Offset+piece.Length]))
		require.NoError(t, err)
		assert.Equal(t, width, img.Bounds().Dx())
	}

	require.NoError(t, os.Truncate(pack.Piece(1).URI.Path(), 100_000))
	_, err = pyramid.Open(t.Context(), store, dir.Join("tiles"))
	assert.ErrorIs(t, err, pyramid.ErrNoPack, "a pack that is cut short is made again")
}

// BenchmarkTile100Megapixels reports all the memory that the process has taken from the system, so run it alone.
func BenchmarkTile100Megapixels(b *testing.B) {
	const side = 10_000
	store, dir, sum := source(b, func(w io.Writer) error { return testimage.WriteTIFF(w, side, side, side) })
	for b.Loop() {
		_, err := pyramid.Make(b.Context(), store, dir.Join("tiles"), dir.Join("image"), sum)
		require.NoError(b, err)
	}
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	b.ReportMetric(float64(memory.Sys)/1e6, "peak-MB")
	require.Less(b, memory.Sys, uint64(1e9))
}
