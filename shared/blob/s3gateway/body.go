package s3gateway

import (
	"context"
	"errors"
	"io"
	"net"
	"strings"
	"time"

	"github.com/versity/versitygw/s3api/utils"
	"github.com/versity/versitygw/s3err"
)

// stallTimeout ends an upload that has stopped. One that moves may take any time.
const stallTimeout = 2 * time.Minute

// checksumHeaders are those that versitygw leaves to its backend. It checks trailers and Content-MD5 itself.
var checksumHeaders = []utils.HashType{
	utils.HashTypeCRC32, utils.HashTypeCRC32C, utils.HashTypeCRC64NVME, utils.HashTypeSha1, utils.HashTypeSha256, utils.HashTypeSha512,
	utils.HashTypeMd5, utils.HashTypeXXHASH64, utils.HashTypeXXHASH3, utils.HashTypeXXHASH128,
}

// checked returns a reader that fails at its end unless it had the checksums that the request's headers give.
func checked(ctx context.Context, body io.Reader) (io.Reader, error) {
	for _, kind := range checksumHeaders {
		// A composite checksum ends in a count of parts, and those were checked one by one.
		if sum := string(request(ctx).Request.Header.Peek("x-amz-checksum-" + string(kind))); sum != "" && !strings.Contains(sum, "-") {
			var err error
			if body, err = utils.NewHashReader(body, sum, kind); err != nil {
				return nil, err
			}
		}
	}
	return body, nil
}

// incoming returns the body of an upload, which fails unless it arrives whole.
// Call drain before replying: a client that is still sending would not hear why it was refused.
func incoming(ctx context.Context, body io.Reader, length int64) (whole io.Reader, drain func(), err error) {
	source := &paced{Reader: body, conn: request(ctx).Conn()}
	whole, err = checked(ctx, &exact{Reader: source, left: length})
	return whole, func() { _, _ = io.Copy(io.Discard, source) }, err
}

// exact exists because to fasthttp a dropped connection is the end of the body.
type exact struct {
	io.Reader
	left int64
}

func (e *exact) Read(p []byte) (int, error) {
	n, err := e.Reader.Read(p)
	if e.left -= int64(n); e.left < 0 || err == io.EOF && e.left > 0 {
		return 0, s3err.GetAPIError(s3err.ErrIncompleteBody)
	}
	return n, err
}

type paced struct {
	io.Reader
	conn  net.Conn
	ended error
}

func (p *paced) Read(data []byte) (int, error) {
	if p.ended != nil {
		return 0, p.ended
	}
	_ = p.conn.SetReadDeadline(time.Now().Add(stallTimeout)) // a closed connection fails the read as well
	n, err := p.Reader.Read(data)
	if err == nil || err == io.EOF { //nolint:errorlint // a wrapped EOF is a broken connection, not the end of the body
		_ = p.conn.SetReadDeadline(time.Time{})
	} else if _, explained := errors.AsType[s3err.S3Error](err); !explained {
		err = s3err.GetAPIError(s3err.ErrIncompleteBody)
	}
	p.ended = err
	return n, err
}
