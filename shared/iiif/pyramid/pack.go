package pyramid

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/iiif/raster"
)

// A pack is its magic, then as big-endian 64-bit numbers the width, the height and the length of
// each JPEG, and then the JPEGs. A large full/max is in a file of its own, so that a reply can
// redirect to it, and is not in the pack.
const (
	packName   = "pack"
	fullName   = "full.jpg"
	magic      = "MUNIIIF1"
	fullInPack = 4 << 20
)

// ErrNoPack means that a folder has no pyramid that this release can use.
var ErrNoPack = errors.New("the image has not been tiled")

// Pack is a stored pyramid.
type Pack struct {
	Size
	folder  blob.URI
	lengths []int64
}

// Piece is where one JPEG is.
type Piece struct {
	URI blob.URI
	blob.Range
	// Alone says that the JPEG is the whole of that file.
	Alone bool
}

// Open reads the index of the pyramid in a folder.
func Open(ctx context.Context, blobs blob.Store, folder blob.URI) (*Pack, error) {
	const longestHead = 64 << 10
	body, info, err := blobs.Open(ctx, folder.Join(packName), blob.Range{Length: longestHead})
	if errors.Is(err, blob.ErrNotFound) {
		return nil, ErrNoPack
	} else if err != nil {
		return nil, err
	}
	defer body.Close()
	var head struct {
		Magic         [len(magic)]byte
		Width, Height uint64
	}
	in := bufio.NewReader(body)
	p := &Pack{folder: folder}
	if err = binary.Read(in, binary.BigEndian, &head); err == nil {
		if string(head.Magic[:]) != magic || max(head.Width, head.Height) > raster.MaxSide {
			return nil, ErrNoPack
		}
		p.Size = Size{int(head.Width), int(head.Height)}
		p.lengths = make([]int64, p.count())
		err = binary.Read(in, binary.BigEndian, p.lengths)
	}
	switch {
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF), err == nil && p.offset(len(p.lengths)) != info.Size:
		return nil, ErrNoPack
	case err != nil:
		return nil, fmt.Errorf("reading %s: %w", info.URI, err)
	}
	return p, nil
}

func (p *Pack) head() []byte {
	head := []byte(magic)
	for _, n := range append([]int64{int64(p.Width), int64(p.Height)}, p.lengths...) {
		head = binary.BigEndian.AppendUint64(head, uint64(n))
	}
	return head
}

func (p *Pack) alone(number int) bool { return number == 0 && p.lengths[0] > fullInPack }

func (p *Pack) offset(number int) int64 {
	offset := int64(len(magic) + 8*(2+len(p.lengths)))
	for i, length := range p.lengths[:number] {
		if !p.alone(i) {
			offset += length
		}
	}
	return offset
}

// Piece locates a JPEG by the number that Find gave.
func (p *Pack) Piece(number int) Piece {
	if p.alone(number) {
		return Piece{URI: p.folder.Join(fullName), Range: blob.Range{Length: p.lengths[0]}, Alone: true}
	}
	return Piece{URI: p.folder.Join(packName), Range: blob.Range{Offset: p.offset(number), Length: p.lengths[number]}}
}
