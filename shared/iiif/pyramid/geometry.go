// Package pyramid makes, ahead of time, every JPEG that an Image API 3 level 0 service offers for
// an image, and keeps them in one object so that an image costs one write.
package pyramid

import (
	"fmt"
	"image"
	"strconv"
	"strings"
)

const (
	// TileSize is a tile's side.
	TileSize = 512
	// thumbnailSize is the longest side of the smallest size.
	thumbnailSize = 256
)

// Size is an image's width and height. All else about its pyramid follows from it.
type Size struct {
	Width  int `json:"width"`
	Height int `json:"height"`
}

// Levels returns the sizes on offer: the image's own, and then each half of the last.
func (s Size) Levels() []Size {
	levels := []Size{s}
	for max(s.Width, s.Height) > thumbnailSize {
		s = Size{(s.Width + 1) / 2, (s.Height + 1) / 2}
		levels = append(levels, s)
	}
	return levels
}

// Thumbnail returns the smallest size.
func (s Size) Thumbnail() Size {
	levels := s.Levels()
	return levels[len(levels)-1]
}

// String writes the size as the Image API does.
func (s Size) String() string { return fmt.Sprintf("%d,%d", s.Width, s.Height) }

// pieces returns the JPEGs of one level, in the order that they are stored: the whole, and then
// its tiles by rows, unless the whole is its only tile.
func (s Size) pieces() []image.Rectangle {
	whole := image.Rect(0, 0, s.Width, s.Height)
	pieces := []image.Rectangle{whole}
	for y := 0; y < s.Height && max(s.Width, s.Height) > TileSize; y += TileSize {
		for x := 0; x < s.Width; x += TileSize {
			pieces = append(pieces, image.Rect(x, y, x+TileSize, y+TileSize).Intersect(whole))
		}
	}
	return pieces
}

func (s Size) count() (total int) {
	for _, level := range s.Levels() {
		total += len(level.pieces())
	}
	return total
}

// Find returns the number of the JPEG that a request's region and size name. Number 0 is full/max.
func (s Size) Find(region, size string) (number int, ok bool) {
	whole := image.Rect(0, 0, s.Width, s.Height)
	asked := whole
	if region != "full" {
		var n []int
		for field := range strings.SplitSeq(region, ",") {
			value, err := strconv.ParseUint(field, 10, 24)
			if err != nil {
				return 0, false
			}
			n = append(n, int(value))
		}
		if len(n) != 4 {
			return 0, false
		}
		asked = image.Rect(n[0], n[1], n[0]+n[2], n[1]+n[3]).Intersect(whole)
	}
	for shift, level := range s.Levels() {
		for _, piece := range level.pieces() {
			if (image.Rectangle{Min: piece.Min.Mul(1 << shift), Max: piece.Max.Mul(1 << shift)}).Intersect(whole) == asked {
				// "w," is what viewers written for version 2 ask for.
				if size == (Size{piece.Dx(), piece.Dy()}).String() || size == strconv.Itoa(piece.Dx())+"," || size == "max" && shift == 0 {
					return number, true
				}
			}
			number++
		}
	}
	return 0, false
}
