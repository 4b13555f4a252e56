package raster_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"hash/crc32"
	"image"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testimage"
	"github.com/muniment-archive/muniment/shared/iiif/raster"
)

const width, height = 50, 38

func open(data []byte) (*raster.Source, error) {
	return raster.Open(io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))))
}

func decode(data []byte) (*raster.Picture, error) {
	source, err := open(data)
	if err != nil {
		return nil, err
	}
	return source.Decode(context.Background())
}

func samples(t testing.TB) map[string][]byte {
	paths, err := filepath.Glob("testdata/*.[tjp]*")
	require.NoError(t, err)
	require.NotEmpty(t, paths)
	all := map[string][]byte{}
	for _, path := range paths {
		all[filepath.Base(path)], err = os.ReadFile(path)
		require.NoError(t, err)
	}
	return all
}

// expected gives a pixel of the sample with a name, as testdata/make.sh describes it.
func expected(name string, x, y int) []uint8 {
	c := testimage.Colour(x, y, width, height)
	pixel := []uint8{c.R, c.G, c.B}
	if strings.Contains(name, "grey") {
		pixel = []uint8{c.R, c.R, c.R}
	} else if strings.HasPrefix(name, "bit") {
		pixel = []uint8{c.B, c.B, c.B}
	}
	for i := range pixel {
		if strings.HasPrefix(name, "half") {
			pixel[i] = pixel[i]/2 + 127
		}
	}
	return pixel
}

func TestEveryKindOfImageGivesThePattern(t *testing.T) {
	for name, data := range samples(t) {
		t.Run(name, func(t *testing.T) {
			picture, err := decode(data)
			if strings.HasPrefix(name, "refused") {
				require.ErrorContains(t, err, "not read")
				return
			}
			require.NoError(t, err)
			require.Equal(t, []int{width, height}, []int{picture.Width, picture.Height})
			lossy, tolerance := strings.Contains(name, "jp") || strings.Contains(name, "palette") || name == "grey-4.tif", 3.0
			if lossy {
				tolerance = 24
			}
			img := picture.Region(image.Rect(0, 0, width, height))
			for y := range height {
				for x := range width {
					// JPEG blurs the edges of the blue quarter.
					if edge := x > 21 && x < 28 || y > 15 && y < 22; !lossy || !edge {
						r, g, b, _ := img.At(x, y).RGBA()
						require.InDeltaSlice(t, expected(name, x, y), []uint32{r >> 8, g >> 8, b >> 8}, tolerance, "at %d,%d", x, y)
					}
				}
			}
		})
	}
}

func TestAFileThatIsCutShortIsRefused(t *testing.T) {
	for name, data := range samples(t) {
		_, err := decode(data[:len(data)/3])
		assert.Error(t, err, name)
	}
	whole := testimage.TIFF(width, height)
	_, err := decode([]byte(whole[:len(whole)-1]))
	assert.ErrorContains(t, err, "cut short")
	_, err = decode(nil)
	assert.ErrorContains(t, err, "not TIFF, JPEG or PNG")
}

func TestLimitsAreCheckedFromTheHeader(t *testing.T) {
	header := func(w, h int) []byte {
		var file bytes.Buffer
		require.NoError(t, testimage.WriteTIFF(&file, w, h, 0))
		return file.Bytes()
	}
	_, err := open(header(25_000, 10_000))
	require.NoError(t, err)
	_, err = open(header(25_000, 10_001))
	assert.ErrorContains(t, err, "250 megapixels")
	_, err = open(header(65_501, 1))
	assert.ErrorContains(t, err, "limit for a side")
	_, err = open(header(0, 1))
	assert.ErrorContains(t, err, "no pixels")

	png := samples(t)["grey.png"]
	binary.BigEndian.PutUint64(png[16:], 10_001<<32|10_000)
	binary.BigEndian.PutUint32(png[29:], crc32.ChecksumIEEE(png[12:29]))
	_, err = open(png)
	assert.ErrorContains(t, err, "100 megapixels")
}

func FuzzDecode(f *testing.F) {
	for _, data := range samples(f) {
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		source, err := open(data)
		if err == nil && source.Weight < 1<<20 {
			_, err = source.Decode(t.Context())
		}
		if err != nil {
			require.NotContains(t, err.Error(), "broke down")
		}
	})
}
