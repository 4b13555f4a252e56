// Package raster decodes TIFF, JPEG and PNG into pictures that are ready to tile.
//
// It reads TIFF itself, a row at a time. golang.org/x/image/tiff would hold up to eight bytes a
// pixel, and has no JPEG, CMYK, separate planes, grey with alpha or BigTIFF.
package raster

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/jpeg"
	"image/png"
	"io"
)

// The limits are checked from a file's header, before any pixel is decoded.
const (
	// MaxPixels is for TIFF. JPEG and PNG take more memory to decode, and have MaxOtherPixels.
	MaxPixels      = 250_000_000
	MaxOtherPixels = 100_000_000
	// MaxSide is the most that common JPEG decoders accept.
	MaxSide = 65_500
)

// Source is an image whose header has been read and found within the limits.
type Source struct {
	// Weight is the memory that decoding takes, as a part of MaxPixels.
	Weight int64
	decode func(context.Context) (*Picture, error)
}

// Open recognises an image by its content. Its errors, and Decode's, say what is wrong with the file.
func Open(file *io.SectionReader) (source *Source, err error) {
	defer contain(&err)
	head := make([]byte, 12)
	n, err := file.ReadAt(head, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	starts := func(magic string) bool { return bytes.HasPrefix(head[:n], []byte(magic)) }
	switch {
	case starts("II*\x00"), starts("MM\x00*"), starts("II+\x00"), starts("MM\x00+"):
		return openTIFF(file)
	case starts("\xff\xd8"):
		return openWhole(file, jpeg.DecodeConfig, jpeg.Decode, jpegOrientation(file))
	case starts("\x89PNG"):
		return openWhole(file, png.DecodeConfig, png.Decode, 1)
	case starts("\x00\x00\x00\x0cjP  "), starts("\xff\x4f\xff\x51"):
		return nil, errors.New("it is JPEG 2000, and only TIFF, JPEG and PNG are read")
	}
	return nil, errors.New("it is not TIFF, JPEG or PNG")
}

// Decode reads the pixels.
func (s *Source) Decode(ctx context.Context) (picture *Picture, err error) {
	defer contain(&err)
	return s.decode(ctx)
}

// contain keeps a codec's panic to the one image that caused it.
func contain(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("its decoder broke down: %v", cause)
	}
}

func checkSize(width, height, limit int) error {
	switch {
	case width <= 0 || height <= 0:
		return errors.New("it has no pixels")
	case width > MaxSide || height > MaxSide:
		return fmt.Errorf("it is %d by %d pixels, and the limit for a side is %d", width, height, MaxSide)
	case width*height > limit:
		return fmt.Errorf("it is %d by %d pixels, and the limit for its format is %d megapixels", width, height, limit/1e6)
	}
	return nil
}

func reread(file *io.SectionReader) *bufio.Reader {
	return bufio.NewReader(io.NewSectionReader(file, 0, file.Size()))
}

// openWhole is for the formats that the standard library decodes in one piece.
func openWhole(file *io.SectionReader, header func(io.Reader) (image.Config, error), decode func(io.Reader) (image.Image, error), orientation int) (*Source, error) {
	config, err := header(reread(file))
	if err != nil {
		return nil, err
	}
	if err := checkSize(config.Width, config.Height, MaxOtherPixels); err != nil {
		return nil, err
	}
	return &Source{Weight: int64(config.Width*config.Height) * MaxPixels / MaxOtherPixels, decode: func(context.Context) (*Picture, error) {
		img, err := decode(reread(file))
		if err != nil {
			return nil, err
		}
		grey := img.ColorModel() == color.GrayModel || img.ColorModel() == color.Gray16Model
		picture := newPicture(config.Width, config.Height, orientation, grey)
		picture.draw(img.Bounds(), img.(image.RGBA64Image)) // as every image of the standard library is
		return picture, nil
	}}, nil
}

// jpegOrientation returns the EXIF orientation, or 1 if there is none that can be read.
func jpegOrientation(file *io.SectionReader) int {
	const app1, startOfScan, maxSegments = 0xe1, 0xda, 1000
	head := make([]byte, 10)
	for at, n := int64(2), 0; n < maxSegments; n++ {
		if _, err := file.ReadAt(head, at); err != nil || head[0] != 0xff || head[1] == startOfScan {
			break
		}
		if head[1] == 0xff { // padding
			at++
			continue
		}
		length := int64(binary.BigEndian.Uint16(head[2:]))
		if head[1] == app1 && length > 8 && string(head[4:]) == "Exif\x00\x00" {
			if exif, err := readDirectory(io.NewSectionReader(file, at+10, length-8)); err == nil {
				return exif.number(tagOrientation, 1)
			}
		}
		at += 2 + length
	}
	return 1
}
