package raster

import (
	"bufio"
	"image"
	"image/color"
	"io"
)

// rows holds the buffers that decode a TIFF one row of a block at a time.
type rows struct {
	*tiff
	buffers []*bufio.Reader
	packed  []byte
	// values has the row's samples, with those of one pixel together.
	values []uint16
	// level scales a sample to 8 bits.
	level []uint8
}

func newRows(t *tiff) *rows {
	r := &rows{
		tiff: t, packed: make([]byte, (t.blockWidth*t.samples/t.planes*t.bits+7)/8),
		values: make([]uint16, t.blockWidth*t.samples), level: make([]uint8, 1<<t.bits),
	}
	for range t.planes {
		r.buffers = append(r.buffers, bufio.NewReaderSize(nil, 32<<10))
	}
	for value, top := 0, len(r.level)-1; value <= top; value++ {
		r.level[value] = uint8((value*255 + top/2) / top)
	}
	return r
}

func (r *rows) decodeBlock(picture *Picture, part image.Rectangle, block int) (err error) {
	streams := make([]io.Reader, r.planes)
	for plane := range streams {
		if streams[plane], err = r.decompress(r.buffers[plane], plane*r.blocks()+block, part.Dy()); err != nil {
			return err
		}
	}
	for y := part.Min.Y; y < part.Max.Y; y++ {
		for plane, stream := range streams {
			if _, err := io.ReadFull(stream, r.packed); err != nil {
				return err
			}
			r.unpack(plane)
		}
		if r.differenced {
			mask := uint16(len(r.level) - 1)
			for i := r.samples; i < len(r.values); i++ {
				r.values[i] = (r.values[i] + r.values[i-r.samples]) & mask
			}
		}
		r.paint(picture, part, y)
	}
	return nil
}

func (r *rows) unpack(plane int) {
	out, step := r.values[plane:], r.planes
	switch r.bits {
	case 8:
		for i, value := range r.packed {
			out[i*step] = uint16(value)
		}
	case 16:
		for i := range len(r.packed) / 2 {
			out[i*step] = r.order.Uint16(r.packed[2*i:])
		}
	default:
		for i := range len(r.values) / step {
			bit := i * r.bits
			out[i*step] = uint16(r.packed[bit/8] << (bit % 8) >> (8 - r.bits))
		}
	}
}

func (r *rows) paint(picture *Picture, part image.Rectangle, y int) {
	level, alphaAt := r.level, colourSamples[r.photometric]
	for x := range part.Dx() {
		pixel := r.values[x*r.samples:]
		var red, green, blue uint8
		switch r.photometric {
		case whiteIsZero:
			red = 255 - level[pixel[0]]
		case blackIsZero:
			red = level[pixel[0]]
		case rgb:
			red, green, blue = level[pixel[0]], level[pixel[1]], level[pixel[2]]
		case palette:
			i, third := int(pixel[0]), len(r.colours)/3
			red, green, blue = uint8(r.colours[i]>>8), uint8(r.colours[third+i]>>8), uint8(r.colours[2*third+i]>>8)
		case cmyk:
			red, green, blue = color.CMYKToRGB(level[pixel[0]], level[pixel[1]], level[pixel[2]], level[pixel[3]])
		}
		if r.alpha != 0 {
			a := level[pixel[alphaAt]]
			red, green, blue = r.overWhite(red, a), r.overWhite(green, a), r.overWhite(blue, a)
		}
		picture.set(part.Min.X+x, y, red, green, blue)
	}
}

func (r *rows) overWhite(sample, alpha uint8) uint8 {
	value := int(sample)
	if r.alpha != premultiplied {
		value = value * int(alpha) / 255
	}
	return uint8(min(255, value+255-int(alpha)))
}
