// Package preview makes small JPEGs of preserved images. A browser gets only these new pixels, never the file's own bytes.
package preview

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"image"
	"image/color"
	_ "image/gif" // these register their decoders
	"image/jpeg"
	_ "image/png"
	"io"
	"slices"
	"strings"

	"golang.org/x/image/draw"
	_ "golang.org/x/image/tiff"
)

// The limits keep a preview within a Lambda function's default memory and time.
const (
	MaxBytes  = 250_000_000
	MaxPixels = 64_000_000
)

// Refusal is why an image has no preview, in a few words.
type Refusal string

func (r Refusal) Error() string { return string(r) }

// The refusals.
const (
	ErrLarge      Refusal = "Too large to preview"
	ErrUnreadable Refusal = "Cannot be previewed"
)

// Supports reports whether files of a content type are previewed.
func Supports(contentType string) bool {
	kind, _, _ := strings.Cut(strings.ToLower(contentType), ";")
	return slices.Contains([]string{"image/jpeg", "image/png", "image/tiff", "image/gif"}, strings.TrimSpace(kind))
}

// turns bounds the images that one process holds, as a page asks for many together.
var turns = make(chan struct{}, 2)

// Make returns a JPEG whose longer side is at most side pixels, from a file of the given size.
func Make(ctx context.Context, open func() (io.ReadCloser, error), size int64, side int) ([]byte, error) {
	if size > MaxBytes {
		return nil, ErrLarge
	}
	select {
	case turns <- struct{}{}:
		defer func() { <-turns }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	body, err := open()
	if err != nil {
		return nil, err
	}
	defer body.Close()
	data := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
	if _, err := data.ReadFrom(body); err != nil {
		return nil, err
	}
	picture, err := decode(data.Bytes())
	if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	err = jpeg.Encode(&out, turn(shrink(picture, side), orientation(data.Bytes())), &jpeg.Options{Quality: 85})
	return out.Bytes(), err
}

func decode(data []byte) (picture image.Image, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: %v", ErrUnreadable, cause)
		}
	}()
	config, _, err := image.DecodeConfig(bytes.NewReader(data))
	pixels := float64(config.Width) * float64(config.Height)
	if config.ColorModel == color.RGBA64Model || config.ColorModel == color.NRGBA64Model {
		pixels *= 2
	}
	if err == nil && pixels > MaxPixels {
		return nil, ErrLarge
	}
	if err == nil {
		picture, _, err = image.Decode(bytes.NewReader(data))
	}
	if err != nil || picture.Bounds().Empty() {
		return nil, errors.Join(ErrUnreadable, err)
	}
	return picture, nil
}

// shrink samples a large picture down to three times the size first, since filtering every pixel would take seconds.
func shrink(picture image.Image, side int) *image.RGBA {
	scale := func(from image.Image, side int, by draw.Scaler) *image.RGBA {
		size := from.Bounds().Size()
		if long := max(size.X, size.Y); long > side {
			size = image.Pt(max(1, size.X*side/long), max(1, size.Y*side/long))
		}
		to := image.NewRGBA(image.Rectangle{Max: size})
		draw.Draw(to, to.Rect, image.White, image.Point{}, draw.Src)
		by.Scale(to, to.Rect, from, from.Bounds(), draw.Over, nil)
		return to
	}
	return scale(scale(picture, min(3*side, 2400), draw.ApproxBiLinear), side, draw.BiLinear)
}
