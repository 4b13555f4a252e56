package fedora

import (
	"context"
	"errors"
	"io"
	"mime"
	"net/http"
	"strings"
	"sync/atomic"
	"unicode"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl/fcrepo"
)

// originError is a failure to read an origin, as opposed to the storage root or Fedora.
type originError struct{ error }

func (e originError) Unwrap() error { return e.error }

func isOrigin(err error) bool {
	_, ok := errors.AsType[originError](err)
	return ok
}

// upload streams an origin to Fedora. The digest is checked here, so that a bad origin is
// told from a bad connection, and again by Fedora, over the bytes that arrived.
func (t *transfer) upload(ctx context.Context, m member, op engine.Op) error {
	put := over(m, request{method: http.MethodPut, id: m.id, tx: t.tx, size: op.Sum.Size, header: http.Header{
		"Link":                {typeLink(fcrepo.Binary)},
		"Digest":              {"sha-256=" + op.Sum.SHA256},
		"Content-Type":        {headerType(op.ContentType)},
		"Content-Disposition": {disposition(op.Name)},
	}})
	var origin watchedReader
	if op.Sum.Size == 0 { // No body is sent, so nothing else would read it.
		if _, err := blob.Verify(ctx, t.options.Blobs, op.Origin, op.Sum, blob.Pause{}); err != nil {
			return originError{err}
		}
	} else {
		body, err := blob.OpenVerified(ctx, t.options.Blobs, op.Origin, op.Sum)
		if err != nil {
			return originError{err}
		}
		defer body.Close()
		origin.from, put.body = body, &origin
	}
	got, err := t.call(ctx, put)
	if failure := origin.failure.Load(); err != nil && failure != nil {
		return *failure
	}
	if err != nil && got == nil && ctx.Err() == nil {
		// A refusal can be lost behind a large body. A small write shows whether the transaction is still of use.
		if probe := t.describeGroup(ctx, t.tx, t.groupID, t.plan); errors.Is(probe, engine.ErrRestart) {
			return probe
		}
	}
	return err
}

// watchedReader remembers a failure. The HTTP client may still be reading when it returns.
type watchedReader struct {
	from    io.Reader
	failure atomic.Pointer[originError]
}

func (r *watchedReader) Read(p []byte) (int, error) {
	n, err := r.from.Read(p)
	if err != nil && err != io.EOF {
		r.failure.Store(&originError{err})
	}
	return n, err
}

// headerType returns a content type that Fedora will neither refuse nor act on. The exact one is in the description.
func headerType(contentType string) string {
	bare, _, _ := strings.Cut(contentType, ";")
	bare, _, err := mime.ParseMediaType(bare)
	if err != nil || len(bare) > 255 || !strings.Contains(bare, "/") || strings.Contains(bare, "*") || strings.HasPrefix(bare, "multipart/") ||
		bare == "message/external-body" || bare == "application/x-www-form-urlencoded" {
		return "application/octet-stream"
	}
	return bare
}

// disposition gives a name that Fedora can put in the headers of its own replies. The exact one is in the description.
func disposition(name string) string {
	name = strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || r == '/' {
			return '_'
		}
		return r
	}, strings.ToValidUTF8(name[:min(len(name), names.MaxName)], ""))
	return "attachment; filename*=UTF-8''" + strings.NewReplacer("(", "%28", ")", "%29").Replace(names.Encode(name))
}
