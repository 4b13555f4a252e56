package archive

import (
	"bufio"
	"bytes"
	"errors"
	"hash/crc32"
	"io"
	"math/bits"
	"slices"

	"github.com/ulikunitz/xz/lzma"

	"github.com/muniment-archive/muniment/shared/fault"
)

// The 7z library allocates whatever an archive's header claims, and running out of memory cannot
// be recovered from. So the header is read here first, as far as its last count.

// Limits on a 7z archive.
const (
	// MaxDictionary is the most memory that a decoder may ask for: 7-Zip's at its highest setting.
	MaxDictionary = 256 << 20
	// MaxIndex is the largest header, once decoded.
	MaxIndex  = 256 << 20
	maxCoders = 8
)

const (
	idEncodedHeader = 0x17
	startSize       = 32
	coderLZMA       = "\x03\x01\x01"
	coderLZMA2      = "\x21"
	coderPPMd       = "\x03\x04\x01"
	coderAES        = "\x06\xf1\x07\x01"
)

var errHeader = errors.New("its header is malformed")

func (w *walker) vetSevenZip() error {
	start := make([]byte, startSize)
	if _, err := w.ReadAt(start, 0); err != nil {
		return err
	}
	offset, size := little.Uint64(start[12:]), little.Uint64(start[20:])
	if rest := uint64(w.size - startSize); crc32.ChecksumIEEE(start[12:]) != little.Uint32(start[8:]) || offset > rest || size > rest-offset {
		return errHeader
	}
	v := &vetter{limits: w.limits}
	if v.load(io.NewSectionReader(w, startSize+int64(offset), int64(size)), size); v.err == nil && crc32.ChecksumIEEE(v.data) != little.Uint32(start[28:]) {
		return errors.New("its header fails its checksum")
	}
	id := v.byte()
	if id == idEncodedHeader {
		v.streams()
		v.decode(w)
		id = v.byte()
	}
	if id != idHeader {
		v.fail(errHeader)
	}
	if id = v.byte(); id == idMainStreams {
		v.streams()
		id = v.byte()
	}
	if id == idFiles {
		v.count()
	}
	return v.err
}

// vetter reads a header. After an error it reads zeros.
type vetter struct {
	limits Limits
	data   []byte
	err    error
	// These describe the last streams read, which for an encoded header say how to decode it.
	position, unpacked uint64
	coders             int
	coder              string
	properties         []byte
}

func (v *vetter) fail(err error) {
	if v.data = nil; v.err == nil {
		v.err = err
	}
}

func (v *vetter) load(r io.Reader, size uint64) {
	if size > MaxIndex {
		v.fail(fault.New(fault.TooLarge, "the archive's index is larger than the limit of %d bytes; split it", MaxIndex))
		return
	}
	var err error
	if v.data, err = io.ReadAll(io.LimitReader(r, int64(size))); err != nil {
		v.fail(err)
	}
}

func (v *vetter) take(n int) (taken []byte) {
	if n > len(v.data) {
		v.fail(errHeader)
		return nil
	}
	taken, v.data = v.data[:n], v.data[n:]
	return taken
}

func (v *vetter) byte() byte { return append(slices.Clip(v.take(1)), 0)[0] }

// number reads an integer whose first byte's leading ones count the bytes that follow.
func (v *vetter) number() (n uint64) {
	first := v.byte()
	more := bits.LeadingZeros8(^first)
	for i, b := range v.take(more) {
		n |= uint64(b) << (8 * i)
	}
	return n | uint64(first&(0xff>>(more+1)))<<(8*more)
}

func (v *vetter) count() int { return v.within(v.number()) }

func (v *vetter) within(count uint64) int {
	if count > uint64(v.limits.Members) {
		v.fail(v.limits.tooMany())
		return 0
	}
	return int(count)
}

// few reads a number that is small in any real archive.
func (v *vetter) few(most uint64) int {
	if n := v.number(); n <= most {
		return int(n)
	}
	v.fail(errHeader)
	return 0
}

func (v *vetter) skipNumbers(count int) {
	for ; count > 0 && v.err == nil; count-- {
		v.number()
	}
}

// digests skips a section's checksums, if the id announces them, and its end.
func (v *vetter) digests(id byte, count int) {
	if id == idCRC {
		if v.byte() == 0 {
			defined := v.take((count + 7) / 8)
			for i := range min(count, 8*len(defined)) {
				count -= int(^defined[i/8] >> (7 - i%8) & 1)
			}
		}
		v.take(4 * count)
		id = v.byte()
	}
	if id != idEnd {
		v.fail(errHeader)
	}
}

func (v *vetter) streams() {
	id, folders := v.byte(), 0
	if id == idPackInfo {
		v.position = v.number()
		count := v.count()
		if id = v.byte(); id == idSize {
			v.skipNumbers(count)
			id = v.byte()
		}
		v.digests(id, count)
		id = v.byte()
	}
	if id == idUnpackInfo {
		folders = v.folders()
		id = v.byte()
	}
	if id == idSubStreams {
		v.subStreams(folders)
		id = v.byte()
	}
	if id != idEnd {
		v.fail(errHeader)
	}
}

func (v *vetter) folders() int {
	id, count, external, outputs := v.byte(), v.count(), v.byte(), 0
	for i := 0; i < count && v.err == nil; i++ {
		in, out := 0, 0
		for range v.few(maxCoders) {
			coderIn, coderOut := v.readCoder()
			in, out = in+coderIn, out+coderOut
		}
		if out == 0 || in < out {
			v.fail(errHeader)
		}
		if v.skipNumbers(2 * (out - 1)); in > out {
			v.skipNumbers(in - out + 1)
		}
		outputs += out
	}
	if id != idFolder || external != 0 || v.byte() != idUnpackSize {
		v.fail(errHeader)
	}
	v.skipNumbers(outputs - 1)
	v.unpacked = v.number()
	v.digests(v.byte(), count)
	return count
}

func (v *vetter) readCoder() (in, out int) {
	flags := v.byte()
	in, out, v.coders, v.coder, v.properties = 1, 1, v.coders+1, string(v.take(int(flags&0x0f))), nil
	if flags&0x10 != 0 {
		in, out = v.few(maxCoders), v.few(maxCoders)
	}
	if flags&0x20 != 0 {
		v.properties = v.take(v.few(255))
	}
	var memory uint64
	switch p := v.properties; {
	case v.coder == coderAES:
		v.fail(errors.New("it needs a password"))
	case (v.coder == coderLZMA || v.coder == coderPPMd) && len(p) >= 5:
		memory = uint64(little.Uint32(p[1:]))
	case v.coder == coderLZMA2 && len(p) == 1 && p[0] <= 40:
		memory = uint64(2|p[0]&1) << (p[0]/2 + 11)
	case v.coder == coderLZMA || v.coder == coderPPMd || v.coder == coderLZMA2:
		v.fail(errHeader)
	}
	if memory > MaxDictionary {
		v.fail(fault.New(fault.TooLarge, "the archive needs a dictionary of %d bytes, and the limit is %d; compress it with a smaller one", memory, MaxDictionary))
	}
	return in, out
}

func (v *vetter) subStreams(folders int) {
	id, files, sizes := v.byte(), folders, 0
	if id == idStreamCount {
		files = 0
		for i := 0; i < folders && v.err == nil; i++ {
			count := v.count()
			files, sizes = v.within(uint64(files+count)), sizes+max(0, count-1)
		}
		id = v.byte()
	}
	if id == idSize {
		v.skipNumbers(sizes)
		id = v.byte()
	}
	v.digests(id, files)
}

// decode replaces the description of an encoded header with the header. 7-Zip encodes it with LZMA, and py7zr with LZMA2.
func (v *vetter) decode(w *walker) {
	if v.err != nil || v.coders != 1 || v.position > uint64(w.size) {
		v.fail(errHeader)
		return
	}
	var err error
	r := io.Reader(bufio.NewReader(io.NewSectionReader(w, startSize+int64(v.position), w.size)))
	switch p := v.properties; v.coder {
	case coderLZMA:
		r, err = lzma.NewReader(io.MultiReader(bytes.NewReader(little.AppendUint64(slices.Clone(p[:5]), v.unpacked)), r))
	case coderLZMA2:
		r, err = lzma.Reader2Config{DictCap: int(2|p[0]&1) << (p[0]/2 + 11)}.NewReader2(r)
	case "\x00":
	default:
		err = errors.New("its header is compressed in an unusual way")
	}
	if err != nil {
		v.fail(err)
		return
	}
	v.load(r, v.unpacked)
}
