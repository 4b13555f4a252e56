package raster

import (
	"bufio"
	"bytes"
	"compress/zlib"
	"errors"
	"fmt"
	"image"
	"image/jpeg"
	"io"
	"math/bits"

	"golang.org/x/image/ccitt"
	"golang.org/x/image/tiff/lzw"
)

// The TIFF compressions.
const (
	uncompressed = 1
	group3       = 3
	group4       = 4
	lzwCoded     = 5
	newJPEG      = 7
	deflate      = 8
	packBits     = 32773
	oldDeflate   = 32946
)

var unreadCompressions = map[int]string{2: "CCITT modified Huffman", 6: "old-style JPEG", 34712: "JPEG 2000", 50000: "Zstandard", 50001: "WebP"}

func (t *tiff) checkCompression() error {
	switch t.compression {
	case uncompressed, packBits:
	case lzwCoded, deflate, oldDeflate:
		predictor := t.number(tagPredictor, 1)
		if t.differenced = predictor == 2; predictor > 2 {
			return fmt.Errorf("it uses TIFF predictor %d, which is not read", predictor)
		}
	case group3, group4:
		if t.bits != 1 || t.samples != 1 {
			return errors.New("it has CCITT compression, but more than one bit a pixel")
		}
		if t.compression == group3 && t.number(tagT4Options, 0) != 0 {
			return errors.New("it is CCITT Group 3 with two-dimensional coding or fill bits, which is not read")
		}
	case newJPEG:
		t.jpegTables, _ = t.raw(tagJPEGTables)
		if t.bits != 8 || t.samples != 1 && (t.samples != 3 || t.number(tagPlanar, 1) != 1) || t.photometric == whiteIsZero || t.photometric == palette {
			return errors.New("it has JPEG compression, but is not 8-bit grey, RGB or YCbCr in one plane")
		}
	default:
		if name, known := unreadCompressions[t.compression]; known {
			return fmt.Errorf("it is TIFF with %s compression, which is not read", name)
		}
		return fmt.Errorf("it is TIFF with compression %d, which is not read", t.compression)
	}
	return nil
}

// decompress returns the first rows of a block.
func (t *tiff) decompress(buffer *bufio.Reader, block, height int) (io.Reader, error) {
	if buffer.Reset(t.stored(block)); t.reversed {
		buffer.Reset(reversedBits{t.stored(block)})
	}
	switch t.compression {
	case lzwCoded:
		return lzw.NewReader(buffer, lzw.MSB, 8), nil
	case deflate, oldDeflate:
		return zlib.NewReader(buffer)
	case packBits:
		return &packBitsReader{in: buffer}, nil
	case group3, group4:
		coding := ccitt.Group3
		if t.compression == group4 {
			coding = ccitt.Group4
		}
		// In TIFF a "white" run is of zeros, whatever colour zero is.
		return ccitt.NewReader(buffer, ccitt.MSB, coding, t.blockWidth, height, &ccitt.Options{Invert: true}), nil
	}
	return buffer, nil
}

type reversedBits struct{ in io.Reader }

func (r reversedBits) Read(p []byte) (int, error) {
	n, err := r.in.Read(p)
	for i := range n {
		p[i] = bits.Reverse8(p[i])
	}
	return n, err
}

type packBitsReader struct {
	in      *bufio.Reader
	run     [128]byte
	pending []byte
}

func (r *packBitsReader) Read(p []byte) (int, error) {
	for len(r.pending) == 0 {
		code, err := r.in.ReadByte()
		switch {
		case err != nil, code == 128:
		case code < 128:
			r.pending = r.run[:code+1]
			_, err = io.ReadFull(r.in, r.pending)
		default:
			var value byte
			value, err = r.in.ReadByte()
			r.pending = r.run[:257-int(code)]
			for i := range r.pending {
				r.pending[i] = value
			}
		}
		if err != nil {
			return 0, err
		}
	}
	n := copy(p, r.pending)
	r.pending = r.pending[n:]
	return n, nil
}

// adobeRGB is a JPEG segment which says that the samples are RGB. TIFF says so in a tag instead.
const adobeRGB = "\xff\xee\x00\x0eAdobe\x00\x64\x00\x00\x00\x00\x00"

// decodeJPEG puts the tables that all blocks share back into one block's stream.
func (t *tiff) decodeJPEG(picture *Picture, part image.Rectangle, block int) error {
	const marker = 2
	head := []byte("\xff\xd8")
	if t.photometric == rgb {
		head = append(head, adobeRGB...)
	}
	if len(t.jpegTables) > 2*marker {
		head = append(head, t.jpegTables[marker:len(t.jpegTables)-marker]...)
	}
	stream := func() io.Reader {
		stored := t.stored(block)
		return io.MultiReader(bytes.NewReader(head), io.NewSectionReader(stored, marker, max(0, stored.Size()-marker)))
	}
	config, err := jpeg.DecodeConfig(stream())
	if err != nil {
		return err
	}
	const padding = 32
	if config.Width < part.Dx() || config.Height < part.Dy() || config.Width > t.blockWidth+padding || config.Height > t.blockHeight+padding {
		return fmt.Errorf("it holds %d by %d pixels, not %d by %d", config.Width, config.Height, part.Dx(), part.Dy())
	}
	img, err := jpeg.Decode(stream())
	if err == nil {
		picture.draw(part, img.(image.RGBA64Image))
	}
	return err
}
