// Package testimage makes images whose every pixel a test can predict.
package testimage

import (
	"bufio"
	"encoding/binary"
	"image/color"
	"io"
	"strings"
)

// Colour is a pixel of the pattern: red rises across, green rises down, and blue fills the top left quarter.
func Colour(x, y, width, height int) color.RGBA {
	c := color.RGBA{R: uint8(255 * x / width), G: uint8(255 * y / height), A: 255}
	if 2*x < width && 2*y < height {
		c.B = 255
	}
	return c
}

// TIFF returns the pattern as WriteTIFF writes it.
func TIFF(width, height int) string {
	var file strings.Builder
	_ = WriteTIFF(&file, width, height, height) // a Builder never fails
	return file.String()
}

// WriteTIFF writes the pattern as uncompressed RGB in one strip. With fewer rows than its height, the file is cut short.
func WriteTIFF(w io.Writer, width, height, rows int) error {
	const long, tags, start = 4, 6, 8 + 2 + 6*12 + 4
	order := binary.LittleEndian
	head := order.AppendUint16([]byte("II*\x00\x08\x00\x00\x00"), tags)
	for _, tag := range [tags][2]int{{256, width}, {257, height}, {258, 8}, {262, 2}, {273, start}, {277, 3}} {
		head = order.AppendUint32(order.AppendUint32(order.AppendUint16(order.AppendUint16(head, uint16(tag[0])), long), 1), uint32(tag[1]))
	}
	out := bufio.NewWriter(w)
	_, _ = out.Write(order.AppendUint32(head, 0)) // Flush reports any error
	for y := range rows {
		for x := range width {
			c := Colour(x, y, width, height)
			_, _ = out.Write(append(out.AvailableBuffer(), c.R, c.G, c.B))
		}
	}
	return out.Flush()
}
