package archive

import (
	"archive/tar"
	"archive/zip"
	"bufio"
	"compress/bzip2"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"unicode/utf8"

	"github.com/bodgit/sevenzip"
	"golang.org/x/text/encoding/charmap"

	"github.com/muniment-archive/muniment/shared/fault"
)

// Visit is given each member in turn. Content that it does not read is skipped, and is not
// usable after it returns. It may return fs.SkipAll to end the walk.
type Visit func(m Member, content io.Reader) error

// Walk reads an archive. One past its limits is a fault.TooLarge, one with an unsafe member a
// fault.Invalid, and one that cannot be decoded a fault.Damaged. An error from r is returned
// as it is. A member that fails its checksum never yields the last of its bytes.
func Walk(r io.ReaderAt, size int64, limits Limits, visit Visit) error {
	w := &walker{source: r, size: size, limits: limits, visit: visit}
	format, err := Detect(r)
	if err != nil {
		return err
	}
	switch format {
	case None:
		return fault.New(fault.Damaged, "the file is not a zip, 7z, tar, tar.gz or tar.bz2 archive")
	case Zip:
		err = w.indexed(w.listZip)
	case SevenZip:
		err = w.indexed(w.listSevenZip)
	default:
		err = w.tar(format)
	}
	if errors.Is(err, fs.SkipAll) {
		return nil
	}
	return err
}

type walker struct {
	source       io.ReaderAt
	size         int64
	limits, used Limits
	visit        Visit
	// sourceErr tells a failure to fetch bytes from a failure to decode them.
	sourceErr error
}

func (w *walker) ReadAt(p []byte, offset int64) (int, error) {
	if offset < 0 {
		return 0, errors.New("an offset lies before the start of the file")
	}
	n, err := w.source.ReadAt(p, offset)
	if err != nil && err != io.EOF {
		w.sourceErr = err
	}
	return n, err
}

// decoding calls a decoder, and explains its error. Malformed input makes some of them panic.
func (w *walker) decoding(call func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
		if w.sourceErr != nil {
			err = w.sourceErr
		} else if err != nil && fault.KindOf(err) == "" {
			err = fault.New(fault.Damaged, "the archive is damaged, encrypted or compressed in an unknown way: %w", err)
		}
	}()
	return call()
}

// entry is a member of an archive that has an index.
type entry struct {
	Member
	mode fs.FileMode
	crc  uint32
	open func() (io.ReadCloser, error)
}

// indexed admits every member before it reads any.
func (w *walker) indexed(list func() ([]entry, error)) error {
	var entries []entry
	if err := w.decoding(func() (err error) { entries, err = list(); return err }); err != nil {
		return err
	}
	for i := range entries {
		if err := w.limits.admit(&w.used, &entries[i].Member, entries[i].mode.IsRegular()); err != nil {
			return err
		}
	}
	for _, e := range entries {
		if e.Path == "" {
			continue
		}
		content := &content{walker: w, open: e.open, left: e.Size, want: e.crc}
		err := w.visit(e.Member, content)
		if content.close(); err != nil {
			return err
		}
	}
	return nil
}

func (w *walker) listZip() ([]entry, error) {
	reader, err := zip.NewReader(w, w.size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, err
	}
	entries := make([]entry, len(reader.File))
	for i, file := range reader.File {
		name := file.Name
		if !utf8.ValidString(name) {
			name, _ = charmap.CodePage437.NewDecoder().String(name) // the format's own encoding, in which every byte is a character
		}
		// Some Windows programs separate names with backslashes.
		if file.CreatorVersion>>8 == 0 && !strings.Contains(name, "/") {
			name = strings.ReplaceAll(name, `\`, "/")
		}
		member := Member{Path: name, Folder: file.Mode().IsDir() || strings.HasSuffix(name, "/"), Size: int64(file.UncompressedSize64), Modified: file.Modified}
		entries[i] = entry{member, file.Mode(), file.CRC32, file.Open}
	}
	return entries, nil
}

func (w *walker) listSevenZip() ([]entry, error) {
	if err := w.vetSevenZip(); err != nil {
		return nil, err
	}
	reader, err := sevenzip.NewReader(w, w.size)
	if err != nil {
		return nil, err
	}
	entries := make([]entry, len(reader.File))
	for i, file := range reader.File {
		member := Member{Path: file.Name, Folder: file.Mode().IsDir(), Size: int64(file.UncompressedSize), Modified: file.Modified}
		entries[i] = entry{member, file.Mode(), file.CRC32, file.Open}
	}
	return entries, nil
}

// tarOverhead is the most that a member's headers and padding are expected to take.
const tarOverhead = 4 << 10

func (w *walker) tar(format Format) error {
	stream := io.Reader(io.NewSectionReader(w, 0, w.size))
	err := w.decoding(func() (err error) {
		switch format {
		case TarGzip:
			stream, err = gzip.NewReader(bufio.NewReaderSize(stream, 64<<10))
		case TarBzip2:
			stream = bzip2.NewReader(bufio.NewReaderSize(stream, 64<<10))
		}
		return err
	})
	if err != nil {
		return err
	}
	if format != Tar {
		stream = &bounded{Reader: stream, walker: w}
	}
	for reader := tar.NewReader(stream); ; {
		var header *tar.Header
		err := w.decoding(func() (err error) {
			if header, err = reader.Next(); errors.Is(err, io.EOF) && format != Tar {
				_, err = io.Copy(io.Discard, stream) // the compressor's checksum comes last
			} else if errors.Is(err, io.EOF) || errors.Is(err, tar.ErrInsecurePath) {
				err = nil
			}
			return err
		})
		if err != nil || header == nil {
			return err
		}
		if header.Typeflag == tar.TypeXGlobalHeader {
			continue
		}
		m := Member{Path: header.Name, Folder: header.Typeflag == tar.TypeDir, Size: header.Size, Modified: header.ModTime}
		if err := w.limits.admit(&w.used, &m, header.Typeflag == tar.TypeReg || header.Typeflag == tar.TypeGNUSparse); err != nil {
			return err
		}
		if m.Path == "" {
			continue
		}
		open := func() (io.ReadCloser, error) { return io.NopCloser(reader), nil }
		if err := w.visit(m, &content{walker: w, open: open, left: m.Size}); err != nil {
			return err
		}
	}
}

// bounded stops a compressed stream that goes on far beyond its members.
type bounded struct {
	io.Reader
	*walker
	count int64
}

func (b *bounded) Read(p []byte) (int, error) {
	n, err := b.Reader.Read(p)
	if b.count += int64(n); b.count > b.limits.Bytes+int64(b.used.Members+1)*tarOverhead {
		return 0, b.limits.tooLarge()
	}
	return n, err
}
