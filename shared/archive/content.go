package archive

import (
	"errors"
	"hash/crc32"
	"io"
)

// content is a member's bytes. It is opened at the first read, as opening a member of a solid
// archive decodes all before it, and it never yields more than the size that was admitted.
type content struct {
	walker *walker
	open   func() (io.ReadCloser, error)
	body   io.ReadCloser
	left   int64
	// want is the member's CRC-32, or 0 if it has none.
	want, crc uint32
	err       error
}

func (c *content) Read(p []byte) (n int, err error) {
	switch {
	case c.err != nil:
		return 0, c.err
	case c.left == 0:
		return 0, io.EOF
	}
	c.err = c.walker.decoding(func() (err error) {
		if c.body == nil {
			if c.body, err = c.open(); err != nil {
				return err
			}
		}
		n, err = c.body.Read(p[:min(int64(len(p)), c.left)])
		c.left, c.crc = c.left-int64(n), crc32.Update(c.crc, crc32.IEEETable, p[:n])
		switch {
		case c.left == 0 && c.want != 0 && c.crc != c.want:
			return errors.New("a member fails its checksum")
		case errors.Is(err, io.EOF) && c.left > 0:
			return io.ErrUnexpectedEOF
		case errors.Is(err, io.EOF):
			return nil
		}
		return err
	})
	if c.err != nil {
		return 0, c.err
	}
	return n, nil
}

func (c *content) close() {
	if c.body != nil {
		_ = c.walker.decoding(c.body.Close) // any error that matters was met while reading
	}
}
