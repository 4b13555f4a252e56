package archive

import (
	"archive/tar"
	"archive/zip"
	"compress/gzip"
	"fmt"
	"io"
	"time"

	"github.com/dsnet/compress/bzip2"
)

// Open opens the file with the given index among the members being written.
type Open func(i int) (io.ReadCloser, error)

// Write writes an archive. The start of a 7z archive depends on all that follows, so it is
// returned instead, and the caller puts it first. For other formats it is empty.
func Write(w io.Writer, format Format, members []Member, open Open) (start []byte, err error) {
	var compressor io.WriteCloser
	switch format {
	case SevenZip:
		return writeSevenZip(w, members, open)
	case Zip:
		return nil, writeZip(w, members, open)
	case Tar:
		return nil, writeTar(w, members, open)
	case TarGzip:
		compressor = gzip.NewWriter(w)
	case TarBzip2:
		if compressor, err = bzip2.NewWriter(w, nil); err != nil {
			return nil, err
		}
	default:
		return nil, fmt.Errorf("%q is not an archive format", format)
	}
	if err := writeTar(compressor, members, open); err != nil {
		return nil, err
	}
	return nil, compressor.Close()
}

// copyMember reads to the end, so that a reader which checks its bytes has its say.
func copyMember(w io.Writer, members []Member, i int, open Open, buffer []byte) error {
	if members[i].Folder {
		return nil
	}
	body, err := open(i)
	if err != nil {
		return err
	}
	defer body.Close()
	n, err := io.CopyBuffer(w, struct{ io.Reader }{body}, buffer)
	if err == nil && n != members[i].Size {
		err = fmt.Errorf("%s has %d bytes, not the expected %d", members[i].Path, n, members[i].Size)
	}
	return err
}

const copyBuffer = 256 << 10

func tarHeader(m Member) *tar.Header {
	header := &tar.Header{Typeflag: tar.TypeReg, Name: m.Path, Size: m.Size, Mode: 0o644, ModTime: m.Modified.Truncate(time.Second)}
	if m.Folder {
		header.Typeflag, header.Name, header.Mode = tar.TypeDir, m.Path+"/", 0o755
	}
	return header
}

func writeTar(w io.Writer, members []Member, open Open) error {
	writer, buffer := tar.NewWriter(w), make([]byte, copyBuffer)
	for i, m := range members {
		if err := writer.WriteHeader(tarHeader(m)); err != nil {
			return err
		}
		if err := copyMember(writer, members, i, open, buffer); err != nil {
			return err
		}
	}
	return writer.Close()
}

// TarSize returns the exact size of the uncompressed tar that Write would make.
func TarSize(members []Member) (int64, error) {
	const block = 512
	total := counter{Writer: io.Discard, n: 2 * block}
	for _, m := range members {
		if err := tar.NewWriter(&total).WriteHeader(tarHeader(m)); err != nil {
			return 0, err
		}
		total.n += (m.Size + block - 1) / block * block
	}
	return total.n, nil
}

func writeZip(w io.Writer, members []Member, open Open) error {
	writer, buffer := zip.NewWriter(w), make([]byte, copyBuffer)
	for i, m := range members {
		header := &zip.FileHeader{Name: m.Path, Method: zip.Deflate, Modified: m.Modified}
		if header.SetMode(tarHeader(m).FileInfo().Mode()); m.Folder {
			header.Name += "/"
		}
		content, err := writer.CreateHeader(header)
		if err != nil {
			return err
		}
		if err := copyMember(content, members, i, open, buffer); err != nil {
			return err
		}
	}
	return writer.Close()
}

type counter struct {
	io.Writer
	n int64
}

func (c *counter) Write(p []byte) (int, error) {
	n, err := c.Writer.Write(p)
	c.n += int64(n)
	return n, err
}
