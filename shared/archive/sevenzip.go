package archive

import (
	"compress/flate"
	"encoding/binary"
	"hash/crc32"
	"io"
	"slices"
	"unicode/utf16"
)

// No Go library writes 7z. This writes the simplest archive that 7-Zip's 7zFormat.txt
// allows: one solid Deflate stream, and a header that is not compressed.

var sevenZipMagic = []byte("7z\xbc\xaf\x27\x1c")

// The property ids of the format.
const (
	idEnd          = 0x00
	idHeader       = 0x01
	idMainStreams  = 0x04
	idFiles        = 0x05
	idPackInfo     = 0x06
	idUnpackInfo   = 0x07
	idSubStreams   = 0x08
	idSize         = 0x09
	idCRC          = 0x0a
	idFolder       = 0x0b
	idUnpackSize   = 0x0c
	idStreamCount  = 0x0d
	idEmptyStream  = 0x0e
	idEmptyFile    = 0x0f
	idName         = 0x11
	idModified     = 0x14
	idAttributes   = 0x15
	windowsEpoch   = 11644473600 // seconds from 1601 to 1970
	attributeDir   = 0x10
	attributePlain = 0x20
)

var little = binary.LittleEndian

func writeSevenZip(w io.Writer, members []Member, open Open) (start []byte, err error) {
	packed := &counter{Writer: w}
	compressor, err := flate.NewWriter(packed, flate.DefaultCompression)
	if err != nil {
		return nil, err
	}
	var sizes []int64
	var crcs []byte
	buffer := make([]byte, copyBuffer)
	for i, m := range members {
		crc := crc32.NewIEEE()
		if err := copyMember(io.MultiWriter(compressor, crc), members, i, open, buffer); err != nil {
			return nil, err
		}
		if m.Size > 0 {
			sizes, crcs = append(sizes, m.Size), little.AppendUint32(crcs, crc.Sum32())
		}
	}
	header := []byte{idHeader}
	if len(sizes) > 0 {
		if err := compressor.Close(); err != nil {
			return nil, err
		}
		header = appendStreams(header, packed.n, sizes, crcs)
	}
	header = append(appendFiles(header, members), idEnd)
	if _, err := w.Write(header); err != nil {
		return nil, err
	}
	next := little.AppendUint32(little.AppendUint64(little.AppendUint64(nil, uint64(packed.n)), uint64(len(header))), crc32.ChecksumIEEE(header))
	return slices.Concat(sevenZipMagic, []byte{0, 4}, little.AppendUint32(nil, crc32.ChecksumIEEE(next)), next), nil
}

func appendStreams(b []byte, packed int64, sizes []int64, crcs []byte) []byte {
	var total int64
	for _, size := range sizes {
		total += size
	}
	b = append(appendNumber(append(b, idMainStreams, idPackInfo, 0, 1, idSize), packed), idEnd)
	// One folder, kept here, with one coder, whose three-byte id is Deflate's.
	b = append(b, idUnpackInfo, idFolder, 1, 0, 1, 3, 0x04, 0x01, 0x08, idUnpackSize)
	b = append(appendNumber(b, total), idEnd, idSubStreams, idStreamCount)
	b = append(appendNumber(b, int64(len(sizes))), idSize)
	for _, size := range sizes[:len(sizes)-1] {
		b = appendNumber(b, size)
	}
	return append(append(append(b, idCRC, 1), crcs...), idEnd, idEnd)
}

func appendFiles(b []byte, members []Member) []byte {
	var emptyStreams, emptyFiles []bool
	// The leading bytes say that every member has the property, and that it is kept here.
	names, times, attributes := []byte{0}, []byte{1, 0}, []byte{1, 0}
	for _, m := range members {
		if emptyStreams = append(emptyStreams, m.Size == 0); m.Size == 0 {
			emptyFiles = append(emptyFiles, !m.Folder)
		}
		for _, unit := range utf16.Encode([]rune(m.Path + "\x00")) {
			names = little.AppendUint16(names, unit)
		}
		times = little.AppendUint64(times, uint64(max(0, m.Modified.Unix())+windowsEpoch)*1e7)
		if m.Folder {
			attributes = little.AppendUint32(attributes, attributeDir)
		} else {
			attributes = little.AppendUint32(attributes, attributePlain)
		}
	}
	b = appendNumber(append(b, idFiles), int64(len(members)))
	property := func(id byte, value []byte) { b = append(appendNumber(append(b, id), int64(len(value))), value...) }
	if len(emptyFiles) > 0 {
		property(idEmptyStream, bitmap(emptyStreams))
		property(idEmptyFile, bitmap(emptyFiles))
	}
	property(idName, names)
	property(idModified, times)
	property(idAttributes, attributes)
	return append(b, idEnd)
}

// appendNumber uses the shortest or the longest of the format's encodings.
func appendNumber(b []byte, n int64) []byte {
	if n < 0x80 {
		return append(b, byte(n))
	}
	return little.AppendUint64(append(b, 0xff), uint64(n))
}

func bitmap(values []bool) []byte {
	packed := make([]byte, (len(values)+7)/8)
	for i, set := range values {
		if set {
			packed[i/8] |= 0x80 >> (i % 8)
		}
	}
	return packed
}
