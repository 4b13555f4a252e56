package preview

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"image"
	"image/color"
	"image/jpeg"
	"image/png"
	"io"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/image/draw"
	"golang.org/x/image/tiff"
)

// corner is 400 by 200, and white but for its top left quarter.
func corner() image.Image {
	picture := image.NewGray16(image.Rect(0, 0, 400, 200))
	draw.Draw(picture, picture.Rect, image.White, image.Point{}, draw.Src)
	draw.Draw(picture, image.Rect(0, 0, 200, 100), image.Black, image.Point{}, draw.Src)
	return picture
}

func encoded(t testing.TB, encode func(io.Writer) error) []byte {
	var data bytes.Buffer
	require.NoError(t, encode(&data))
	return data.Bytes()
}

// turned is the corner as a JPEG with an EXIF orientation.
func turned(t testing.TB, orientation byte) []byte {
	data := encoded(t, func(w io.Writer) error { return jpeg.Encode(w, corner(), nil) })
	exif := append([]byte("\xff\xe1\x00\x1eExif\x00\x00MM\x00*\x00\x00\x00\x08\x00\x01\x01\x12\x00\x03\x00\x00\x00\x01\x00"), orientation, 0, 0)
	return slices.Concat(data[:2], exif, data[2:])
}

func preview(t *testing.T, data []byte) (image.Image, error) {
	small, err := Make(t.Context(), func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(data)), nil }, int64(len(data)), 40)
	if err != nil {
		return nil, err
	}
	return jpeg.Decode(bytes.NewReader(small))
}

func TestPreviewsAreSmallAndUpright(t *testing.T) {
	wide, tall := image.Pt(40, 20), image.Pt(20, 40)
	for name, test := range map[string]struct {
		data       []byte
		size, dark image.Point
	}{
		"TIFF":        {encoded(t, func(w io.Writer) error { return tiff.Encode(w, corner(), nil) }), wide, image.Pt(2, 2)},
		"PNG":         {encoded(t, func(w io.Writer) error { return png.Encode(w, corner()) }), wide, image.Pt(2, 2)},
		"JPEG":        {turned(t, 1), wide, image.Pt(2, 2)},
		"upside down": {turned(t, 3), wide, image.Pt(37, 17)},
		"to be right": {turned(t, 6), tall, image.Pt(17, 2)},
		"to be left":  {turned(t, 8), tall, image.Pt(2, 37)},
	} {
		picture, err := preview(t, test.data)
		require.NoError(t, err, name)
		assert.Equal(t, test.size, picture.Bounds().Size(), name)
		assert.Less(t, color.GrayModel.Convert(picture.At(test.dark.X, test.dark.Y)).(color.Gray).Y, uint8(40), name)
	}
}

func TestWhatIsTooLargeOrNoImageIsRefused(t *testing.T) {
	_, err := Make(t.Context(), nil, MaxBytes+1, 40)
	assert.ErrorIs(t, err, ErrLarge)

	boast := encoded(t, func(w io.Writer) error { return png.Encode(w, corner()) })
	binary.BigEndian.PutUint32(boast[16:], 1_000_000)
	binary.BigEndian.PutUint32(boast[29:], crc32.ChecksumIEEE(boast[12:29]))
	_, err = preview(t, boast)
	assert.ErrorIs(t, err, ErrLarge)

	for _, data := range [][]byte{nil, []byte("<svg/>"), turned(t, 1)[:700]} {
		_, err = preview(t, data)
		assert.ErrorIs(t, err, ErrUnreadable)
	}
}

func FuzzOrientation(f *testing.F) {
	f.Add(turned(f, 6)[:60])
	f.Add([]byte("II*\x00\xff\xff\xff\xff"))
	f.Fuzz(func(t *testing.T, data []byte) { assert.InDelta(t, 4.5, orientation(data), 3.5) })
}
