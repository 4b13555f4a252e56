package raster

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
)

// The TIFF tags that are read.
const (
	tagSubfileType  = 254
	tagWidth        = 256
	tagHeight       = 257
	tagBits         = 258
	tagCompression  = 259
	tagPhotometric  = 262
	tagFillOrder    = 266
	tagStripOffsets = 273
	tagOrientation  = 274
	tagSamples      = 277
	tagRowsPerStrip = 278
	tagStripBytes   = 279
	tagPlanar       = 284
	tagT4Options    = 292
	tagPredictor    = 317
	tagColourMap    = 320
	tagTileWidth    = 322
	tagTileHeight   = 323
	tagTileOffsets  = 324
	tagTileBytes    = 325
	tagExtraSamples = 338
	tagSampleFormat = 339
	tagJPEGTables   = 347
)

const (
	maxTags = 4096
	// maxValues bounds one tag's values, and so the strips or tiles of an image.
	maxValues = 1 << 20
	// maxPreviews is how many reduced images may come before the real one.
	maxPreviews = 16
)

// wholeNumberSize gives the bytes of each TIFF type that is an unsigned whole number.
var wholeNumberSize = map[int64]int{1: 1, 3: 2, 4: 4, 7: 1, 16: 8}

// directory is one image's tags. It keeps the first error in reading their values.
type directory struct {
	file  *io.SectionReader
	order binary.ByteOrder
	// word is the size of an offset: 4, or 8 in BigTIFF.
	word    int
	entries map[int64][]byte
	err     error
}

// readDirectory reads the first image that is not a preview of another.
func readDirectory(file *io.SectionReader) (*directory, error) {
	d := &directory{file: file, order: binary.BigEndian, word: 4}
	head := d.read(0, 4)
	if head[0] == 'I' {
		d.order = binary.LittleEndian
	}
	countSize := 2
	if d.whole(head[2:]) == '+' {
		d.word, countSize = 8, 8
	}
	entrySize := 4 + 2*d.word
	at := d.whole(d.read(int64(d.word), d.word))
	for range maxPreviews {
		count := d.whole(d.read(at, countSize))
		if count > maxTags {
			return nil, fmt.Errorf("it claims %d tags, and the limit is %d", count, maxTags)
		}
		list := d.read(at+int64(countSize), int(count)*entrySize)
		at += int64(countSize + len(list))
		for d.entries = map[int64][]byte{}; len(list) > 0; list = list[entrySize:] {
			d.entries[d.whole(list[:2])] = list[2:entrySize]
		}
		if d.number(tagSubfileType, 0)&1 == 0 {
			break
		}
		if at = d.whole(d.read(at, d.word)); at == 0 {
			break
		}
	}
	return d, d.err
}

// read gives zeros after an error.
func (d *directory) read(at int64, size int) []byte {
	data := make([]byte, size)
	if d.err == nil && size > 0 {
		if _, d.err = d.file.ReadAt(data, at); errors.Is(d.err, io.EOF) {
			d.err = errors.New("its tags lie past the end of the file, which may have been cut short")
		}
	}
	return data
}

func (d *directory) whole(data []byte) int64 {
	switch len(data) {
	case 1:
		return int64(data[0])
	case 2:
		return int64(d.order.Uint16(data))
	case 4:
		return int64(d.order.Uint32(data))
	}
	return int64(min(d.order.Uint64(data), math.MaxInt64/4))
}

// raw returns a tag's values as they are stored, and the size of each.
func (d *directory) raw(tag int64) (data []byte, size int) {
	entry, ok := d.entries[tag]
	if !ok {
		return nil, 1
	}
	size, count, field := wholeNumberSize[d.whole(entry[:2])], d.whole(entry[2:2+d.word]), entry[2+d.word:]
	switch {
	case size == 0 || count > maxValues:
		d.err = fmt.Errorf("its tag %d is not a list of at most %d whole numbers", tag, maxValues)
		return nil, 1
	case size*int(count) <= d.word:
		return field[:size*int(count)], size
	}
	return d.read(d.whole(field), size*int(count)), size
}

func (d *directory) numbers(tag int64) (values []int64) {
	for data, size := d.raw(tag); len(data) > 0; data = data[size:] {
		values = append(values, d.whole(data[:size]))
	}
	return values
}

func (d *directory) number(tag int64, fallback int) int {
	if data, size := d.raw(tag); len(data) > 0 {
		return int(min(d.whole(data[:size]), math.MaxInt32))
	}
	return fallback
}
