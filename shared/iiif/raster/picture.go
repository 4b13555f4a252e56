package raster

import (
	"image"
	"image/color"
)

// Picture is an upright, opaque image of 8 bits a sample. It is held as JPEG wants it, so that
// a tile is encoded with no copy.
type Picture struct {
	Width, Height int
	// planes is Y alone for grey, else Y, Cb and Cr, each at full size.
	planes [][]byte
	// Pixel (x, y) of the source lies at origin + x*across + y*down.
	origin, across, down int
}

// newPicture makes room for a source of the given size, turned as its EXIF orientation says.
func newPicture(width, height, orientation int, grey bool) *Picture {
	p := &Picture{Width: width, Height: height, across: 1, down: width}
	if orientation >= 5 && orientation <= 8 {
		p.Width, p.Height, p.across, p.down = height, width, height, 1
	}
	if orientation == 2 || orientation == 3 || orientation == 7 || orientation == 8 {
		p.origin, p.across = p.origin+(width-1)*p.across, -p.across
	}
	if orientation == 3 || orientation == 4 || orientation == 6 || orientation == 7 {
		p.origin, p.down = p.origin+(height-1)*p.down, -p.down
	}
	p.planes = [][]byte{make([]byte, width*height)}
	if !grey {
		p.planes = append(p.planes, make([]byte, width*height), make([]byte, width*height))
	}
	return p
}

// set stores a pixel of the source. A grey picture takes r.
func (p *Picture) set(x, y int, r, g, b uint8) {
	i := p.origin + x*p.across + y*p.down
	if len(p.planes) == 1 {
		p.planes[0][i] = r
		return
	}
	p.planes[0][i], p.planes[1][i], p.planes[2][i] = color.RGBToYCbCr(r, g, b)
}

// draw stores as much of an image as fits in a part of the source, over white.
func (p *Picture) draw(part image.Rectangle, img image.RGBA64Image) {
	planar, direct := img.(*image.YCbCr)
	direct = direct && len(p.planes) > 1
	for y := range part.Dy() {
		for x := range part.Dx() {
			if direct {
				i, c := p.origin+(part.Min.X+x)*p.across+(part.Min.Y+y)*p.down, planar.COffset(x, y)
				p.planes[0][i], p.planes[1][i], p.planes[2][i] = planar.Y[planar.YOffset(x, y)], planar.Cb[c], planar.Cr[c]
				continue
			}
			c := img.RGBA64At(x, y)
			white := 0xffff - c.A
			p.set(part.Min.X+x, part.Min.Y+y, uint8((c.R+white)>>8), uint8((c.G+white)>>8), uint8((c.B+white)>>8))
		}
	}
}

// Region returns a view of part of the picture.
func (p *Picture) Region(part image.Rectangle) image.Image {
	whole := image.Rect(0, 0, p.Width, p.Height)
	if len(p.planes) == 1 {
		return (&image.Gray{Pix: p.planes[0], Stride: p.Width, Rect: whole}).SubImage(part)
	}
	return (&image.YCbCr{
		Y: p.planes[0], Cb: p.planes[1], Cr: p.planes[2], YStride: p.Width, CStride: p.Width,
		SubsampleRatio: image.YCbCrSubsampleRatio444, Rect: whole,
	}).SubImage(part)
}

// Halve shrinks the picture in place to half its size, rounded up. Each new pixel is the mean of four.
func (p *Picture) Halve() {
	width, height := (p.Width+1)/2, (p.Height+1)/2
	for i, plane := range p.planes {
		for y := range height {
			upper, lower, out := plane[2*y*p.Width:], plane[min(2*y+1, p.Height-1)*p.Width:], plane[y*width:]
			for x := range width {
				left, right := 2*x, min(2*x+1, p.Width-1)
				out[x] = uint8((int(upper[left]) + int(upper[right]) + int(lower[left]) + int(lower[right]) + 2) / 4)
			}
		}
		p.planes[i] = plane[:width*height]
	}
	p.Width, p.Height = width, height
}
