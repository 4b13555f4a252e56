package raster

import (
	"context"
	"errors"
	"fmt"
	"image"
	"io"
	"slices"
)

// The photometric interpretations.
const (
	whiteIsZero = 0
	blackIsZero = 1
	rgb         = 2
	palette     = 3
	cmyk        = 5
	yCbCr       = 6
)

// The kinds of extra sample that are alpha.
const (
	premultiplied = 1
	straight      = 2
)

const maxSamples = 8

// colourSamples is how many samples make a colour in each interpretation that is read.
var colourSamples = map[int]int{whiteIsZero: 1, blackIsZero: 1, palette: 1, rgb: 3, yCbCr: 3, cmyk: 4}

// tiff is how an image is laid out. A block is a strip or a tile.
type tiff struct {
	*directory
	width, height, blockWidth, blockHeight int
	bits, samples, planes                  int
	photometric, compression, alpha        int
	differenced, reversed                  bool
	offsets, sizes, colours                []int64
	jpegTables                             []byte
}

func openTIFF(file *io.SectionReader) (*Source, error) {
	d, err := readDirectory(file)
	if err != nil {
		return nil, err
	}
	t := &tiff{
		directory: d, width: d.number(tagWidth, 0), height: d.number(tagHeight, 0),
		bits: d.number(tagBits, 1), samples: d.number(tagSamples, 1), planes: 1,
		photometric: d.number(tagPhotometric, whiteIsZero), compression: d.number(tagCompression, uncompressed),
		alpha: d.number(tagExtraSamples, 0), reversed: d.number(tagFillOrder, 1) == 2, colours: d.numbers(tagColourMap),
	}
	for _, check := range []func() error{t.checkSamples, t.checkCompression, t.findBlocks} {
		if err := check(); d.err != nil {
			return nil, d.err
		} else if err != nil {
			return nil, err
		}
	}
	weight := int64(t.width * t.height)
	if t.compression == newJPEG {
		weight += int64(t.blockWidth*t.blockHeight) * MaxPixels / MaxOtherPixels
	}
	return &Source{Weight: min(weight, MaxPixels), decode: t.decode}, nil
}

func (t *tiff) checkSamples() error {
	colours := colourSamples[t.photometric]
	if t.samples == colours || t.alpha > straight {
		t.alpha = 0
	}
	switch {
	case colours == 0, t.photometric == yCbCr && t.compression != newJPEG:
		return fmt.Errorf("its colours are of TIFF photometric kind %d, and only grey, palette, RGB, CMYK and JPEG's YCbCr are read", t.photometric)
	case t.samples < colours || t.samples > maxSamples:
		return fmt.Errorf("it has %d samples a pixel, which does not suit its colours", t.samples)
	case !slices.Contains([]int{1, 2, 4, 8, 16}, t.bits), slices.ContainsFunc(t.numbers(tagBits), func(n int64) bool { return n != int64(t.bits) }):
		return errors.New("its samples are not all of 1, 2, 4, 8 or 16 bits")
	case t.number(tagSampleFormat, 1) == 2, t.number(tagSampleFormat, 1) == 3:
		return errors.New("its samples are signed or floating-point numbers")
	case t.photometric == palette && len(t.colours) < 3<<t.bits:
		return errors.New("its palette is missing or too short")
	}
	if t.number(tagPlanar, 1) == 2 {
		t.planes = t.samples
	}
	return checkSize(t.width, t.height, MaxPixels)
}

func (t *tiff) findBlocks() error {
	t.blockWidth, t.blockHeight = t.width, min(t.height, t.number(tagRowsPerStrip, t.height))
	t.offsets, t.sizes = t.numbers(tagStripOffsets), t.numbers(tagStripBytes)
	if width := t.number(tagTileWidth, 0); width > 0 {
		t.blockWidth, t.blockHeight = width, t.number(tagTileHeight, 0)
		if offsets := t.numbers(tagTileOffsets); offsets != nil {
			t.offsets, t.sizes = offsets, t.numbers(tagTileBytes)
		}
	} else if t.blockHeight == 0 {
		t.blockHeight = t.height
	}
	// A tile may overhang the image, but not so far that decoding it is the greater job.
	const overhang = 4096
	if t.blockHeight == 0 || t.blockWidth > t.width+overhang || t.blockHeight > t.height+overhang {
		return fmt.Errorf("its tiles of %d by %d pixels do not suit its size", t.blockWidth, t.blockHeight)
	}
	if t.compression == newJPEG && t.blockWidth*t.blockHeight > MaxOtherPixels {
		return fmt.Errorf("it has a JPEG strip of more than %d megapixels", MaxOtherPixels/1_000_000)
	}
	if count := t.blocks() * t.planes; len(t.offsets) < count {
		return fmt.Errorf("it lists %d of its %d strips or tiles", len(t.offsets), count)
	}
	return nil
}

func (t *tiff) across() int { return (t.width + t.blockWidth - 1) / t.blockWidth }

// blocks counts the blocks of one plane.
func (t *tiff) blocks() int { return t.across() * ((t.height + t.blockHeight - 1) / t.blockHeight) }

func (t *tiff) decode(ctx context.Context) (*Picture, error) {
	picture := newPicture(t.width, t.height, t.number(tagOrientation, 1), t.photometric <= blackIsZero)
	rows := newRows(t)
	for i := range t.blocks() {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		x, y := i%t.across()*t.blockWidth, i/t.across()*t.blockHeight
		part := image.Rect(x, y, min(x+t.blockWidth, t.width), min(y+t.blockHeight, t.height))
		decode := rows.decodeBlock
		if t.compression == newJPEG {
			decode = t.decodeJPEG
		}
		if err := decode(picture, part, i); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return nil, fmt.Errorf("its strip or tile %d ends early; the file may have been cut short", i+1)
		} else if err != nil {
			return nil, fmt.Errorf("its strip or tile %d is corrupt: %w", i+1, err)
		}
	}
	return picture, nil
}

// stored returns a block's bytes. Some writers leave out the sizes.
func (t *tiff) stored(block int) *io.SectionReader {
	size := t.file.Size()
	if block < len(t.sizes) {
		size = t.sizes[block]
	}
	return io.NewSectionReader(t.file, t.offsets[block], size)
}
