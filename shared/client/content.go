package client

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"net/http"
	"strings"

	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// ErrMismatch means that the bytes that arrived are not the ones that were preserved.
var ErrMismatch = errors.New("the bytes received are not the ones that were preserved")

// Open reads a preserved file, which needs the storage scope. Pass the version that the
// binary was listed at. A transfer that breaks goes on from where it stopped. If the bytes
// are not of the binary's size and digest, reading fails with ErrMismatch and withholds
// the last of them, so the whole of a wrong file is never received.
func (c *Client) Open(ctx context.Context, binary *model.Binary, version string) (io.ReadCloser, error) {
	path, err := Path(binary.ID)
	if err != nil {
		return nil, err
	}
	d := &download{
		ctx: ctx, client: c, binary: binary, hash: sha256.New(),
		url: withQuery(cmp.Or(c.storage, c.preservation)+"/content/"+names.Encode(path), "version", version),
	}
	if err := d.connect(); err != nil {
		return nil, err
	}
	return d, nil
}

// OpenMETS reads an Archival Group's METS. A group with none gives a problem with status 404.
func (c *Client) OpenMETS(ctx context.Context, path, version string) (io.ReadCloser, error) {
	response, err := c.Do(ctx, Request{Method: http.MethodGet, URL: withQuery(names.ID(c.preservation, path), "view", "mets", "version", version)})
	if err != nil {
		return nil, err
	}
	return response.Body, nil
}

type download struct {
	ctx    context.Context
	client *Client
	binary *model.Binary
	url    string

	body io.ReadCloser
	hash hash.Hash
	// read counts the bytes so far, and resumedAt is what it was when the body was opened.
	read, resumedAt int64
	// end is what every further Read returns.
	end error
}

func (d *download) connect() error {
	header := http.Header{"Accept-Encoding": {"identity"}}
	if d.read > 0 {
		header.Set("Range", fmt.Sprintf("bytes=%d-", d.read))
	}
	response, err := d.client.Do(d.ctx, Request{Method: http.MethodGet, URL: d.url, Header: header})
	if err != nil {
		return err
	}
	d.body, d.resumedAt = response.Body, d.read
	if d.read > 0 && response.StatusCode != http.StatusPartialContent {
		return errors.New("the transfer broke, and the server cannot go on from there")
	}
	return nil
}

func (d *download) Read(p []byte) (int, error) {
	for d.end == nil {
		n, err := d.body.Read(p)
		d.hash.Write(p[:n])
		d.read += int64(n)
		switch {
		case d.read >= d.binary.Size || err == io.EOF:
			if d.end = d.verdict(); errors.Is(d.end, io.EOF) {
				return n, io.EOF
			}
		case n > 0 || err == nil:
			return n, nil // a failure comes again at the next Read
		case d.read > d.resumedAt && d.ctx.Err() == nil:
			d.body.Close()
			d.end = d.connect()
		default:
			d.end = fmt.Errorf("the transfer broke after %d of %d bytes: %w", d.read, d.binary.Size, err)
		}
	}
	return 0, d.end
}

func (d *download) verdict() error {
	got := hex.EncodeToString(d.hash.Sum(nil))
	if d.read != d.binary.Size || !strings.EqualFold(got, d.binary.Digest) {
		return fmt.Errorf("%w: expected %d bytes with SHA-256 %s, and got %d with %s", ErrMismatch, d.binary.Size, d.binary.Digest, d.read, got)
	}
	return io.EOF
}

func (d *download) Close() error { return d.body.Close() }
