// Package content sends a preserved file over HTTP, and never sends damaged bytes as a success.
package content

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"io"
	"mime"
	"net/http"
	"time"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/route"
)

const (
	// checkFirst is the size up to which a file is checked before the reply begins, so that damage
	// is a problem document. A larger one is checked on its way, and damage breaks the connection.
	checkFirst = 1 << 20
	// checkRanges is the size up to which the whole file is checked before a part of it is sent.
	checkRanges  = 64 << 20
	redirectLife = 15 * time.Minute
)

// Serve answers a GET or HEAD for a file whose bytes are at origin, with ranges and conditions.
// A file that is more than the host can carry is redirected to; Repr-Digest lets the client check it.
func Serve(c *route.Call, origin blob.URI, file *ocfl.File) error {
	disposition := mime.FormatMediaType("attachment", map[string]string{"filename": names.Base(file.Path)})
	digest, err := hex.DecodeString(file.SHA256)
	if err != nil {
		return damaged(file, err)
	}
	header := c.Writer.Header()
	header.Set("Repr-Digest", "sha-256=:"+base64.StdEncoding.EncodeToString(digest)+":")
	// A preserved page or drawing must never run as if it were ours.
	header.Set("Content-Security-Policy", "sandbox; default-src 'none'")

	body, err := prepare(c, origin, file)
	if err != nil {
		return damaged(file, err)
	}
	if limit := c.Host.MaxStream; limit > 0 && file.Size > limit && c.Request.Method == http.MethodGet {
		url, err := c.Host.Signer.SignGet(c.Context(), origin, blob.Download{ContentType: file.ContentType, ContentDisposition: disposition}, redirectLife)
		if err == nil {
			http.Redirect(c.Writer, c.Request, url, http.StatusTemporaryRedirect)
		}
		return err
	}
	header.Set("ETag", `"`+file.SHA256+`"`)
	header.Set("Content-Type", file.ContentType)
	header.Set("Content-Disposition", disposition)
	http.ServeContent(c.Writer, c.Request, "", file.Modified.Time, body)
	if lazy, ok := body.(*lazyFile); ok {
		return damaged(file, lazy.finish())
	}
	return nil
}

// prepare makes the checks that can come before the reply.
func prepare(c *route.Call, origin blob.URI, file *ocfl.File) (io.ReadSeeker, error) {
	ctx, blobs, get := c.Context(), c.Host.Blobs, c.Request.Method == http.MethodGet
	if get && file.Size <= checkFirst {
		data, err := Read(ctx, blobs, origin, file)
		return bytes.NewReader(data), err
	}
	lazy := &lazyFile{ctx: ctx, blobs: blobs, origin: origin, sum: file.Sum}
	if get && file.Size <= checkRanges && c.Request.Header.Get("Range") != "" {
		_, err := blob.Verify(ctx, blobs, origin, file.Sum, blob.Pause{})
		return lazy, err
	}
	info, err := blobs.Stat(ctx, origin)
	if err == nil && (info.Size != file.Size || info.SHA256 != "" && info.SHA256 != file.SHA256) {
		err = &blob.MismatchError{URI: origin, Want: file.Sum, Got: blob.Sum{SHA256: info.SHA256, Size: info.Size}}
	}
	return lazy, err
}

// Read returns the checked bytes of a file that is small enough to hold.
func Read(ctx context.Context, blobs blob.Store, origin blob.URI, file *ocfl.File) ([]byte, error) {
	body, err := blob.OpenVerified(ctx, blobs, origin, file.Sum)
	if err != nil {
		return nil, damaged(file, err)
	}
	defer body.Close()
	buffer := bytes.NewBuffer(make([]byte, 0, file.Size+bytes.MinRead))
	_, err = buffer.ReadFrom(body)
	return buffer.Bytes(), damaged(file, err)
}

// Damage says in words what an error from reading a stored file means for it, and reports whether that is damage.
func Damage(err error) (string, bool) {
	const remedy = "; `muniment verify --repair` can restore it from a replica"
	if mismatch, ok := errors.AsType[*blob.MismatchError](err); ok {
		return "the stored file is damaged: " + mismatch.Error() + remedy, true
	}
	if errors.Is(err, blob.ErrNotFound) {
		return "the stored file is missing" + remedy, true
	}
	return "", false
}

func damaged(file *ocfl.File, err error) error {
	if message, ok := Damage(err); ok && fault.KindOf(err) == "" {
		return fault.New(fault.Damaged, "%s: %s", file.Path, message)
	}
	return err
}
