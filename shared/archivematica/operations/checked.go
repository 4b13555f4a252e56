package operations

import (
	"crypto/md5"
	"encoding/base64"
	"encoding/hex"
	"hash"
	"io"
	"strings"

	"github.com/muniment-archive/muniment/shared/fault"
)

// MaxDepositFile is the largest file that a deposit is sent, or fetches.
const MaxDepositFile int64 = 100 << 30

// ErrFileTooLarge refuses a file past MaxDepositFile.
var ErrFileTooLarge = fault.New(fault.TooLarge, "the file is larger than the limit of %d bytes", MaxDepositFile)

// Checked reads a file for a deposit. It fails at its end, and so keeps the file from being
// written, unless the file has the claimed MD5, in hex or base64. "" claims nothing.
func Checked(r io.Reader, claimed string) io.Reader {
	return &checked{Reader: r, md5: md5.New(), claimed: strings.TrimSpace(claimed)}
}

type checked struct {
	io.Reader
	md5     hash.Hash
	claimed string
	size    int64
}

func (c *checked) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.md5.Write(p[:n])
	if c.size += int64(n); c.size > MaxDepositFile {
		return 0, ErrFileTooLarge
	}
	if err == io.EOF && c.claimed != "" {
		if sum := c.md5.Sum(nil); !strings.EqualFold(c.claimed, hex.EncodeToString(sum)) && c.claimed != base64.StdEncoding.EncodeToString(sum) {
			return 0, fault.New(fault.Invalid, "the file's MD5 is %x, not the claimed %.100s; send it again", sum, c.claimed)
		}
	}
	return n, err
}
