package preview

import (
	"bytes"
	"encoding/binary"
	"image"
)

const orientationTag = 274

// orientation returns the EXIF orientation of a JPEG or a TIFF, from 1 to 8. It is 1 where there is none to read.
func orientation(data []byte) int {
	if rest, isJPEG := bytes.CutPrefix(data, []byte("\xff\xd8")); isJPEG {
		data = exifOf(rest)
	}
	var order binary.ByteOrder
	switch {
	case len(data) < 8:
		return 1
	case string(data[:4]) == "II*\x00":
		order = binary.LittleEndian
	case string(data[:4]) == "MM\x00*":
		order = binary.BigEndian
	default:
		return 1
	}
	directory := data[min(uint64(order.Uint32(data[4:])), uint64(len(data)-2)):]
	for left, entry := order.Uint16(directory), directory[2:]; left > 0 && len(entry) >= 12; left, entry = left-1, entry[12:] {
		if value := int(order.Uint16(entry[8:])); order.Uint16(entry) == orientationTag && value >= 1 && value <= 8 {
			return value
		}
	}
	return 1
}

// exifOf returns the TIFF structure among a JPEG's segments, or nil.
func exifOf(segments []byte) []byte {
	for len(segments) >= 4 && segments[0] == 0xff {
		end := 2 + int(binary.BigEndian.Uint16(segments[2:]))
		if end < 4 || end > len(segments) {
			break
		}
		if exif, ok := bytes.CutPrefix(segments[4:end], []byte("Exif\x00\x00")); ok {
			return exif
		}
		segments = segments[end:]
	}
	return nil
}

// turn sets a picture upright.
func turn(from *image.RGBA, orientation int) *image.RGBA {
	if orientation == 1 {
		return from
	}
	width, height := from.Rect.Dx(), from.Rect.Dy()
	to := image.NewRGBA(from.Rect)
	if orientation >= 5 {
		to = image.NewRGBA(image.Rect(0, 0, height, width))
	}
	for y := range height {
		for x := range width {
			right, down := width-1-x, height-1-y
			at := [...]image.Point{2: {right, y}, {right, down}, {x, down}, {y, x}, {down, x}, {down, right}, {y, right}}[orientation]
			to.SetRGBA(at.X, at.Y, from.RGBAAt(x, y))
		}
	}
	return to
}
