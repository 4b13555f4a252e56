package route

import (
	"bytes"
	"compress/gzip"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/muniment-archive/muniment/shared/fault"
)

// Limits on request bodies, after decompression.
const (
	MaxBody     = 1 << 20
	MaxListBody = 128 << 20 // a body that lists files
)

// expanding lets one large gzipped body be expanded at a time, so that a few small requests cannot fill the memory.
var expanding = make(chan struct{}, 1)

// Decode reads a JSON body of at most limit bytes, which may be gzipped. An empty body
// leaves the target as it is.
func (c *Call) Decode(target any, limit int64) error {
	if c.Request.ContentLength > limit {
		return tooLarge(limit)
	}
	if !strings.EqualFold(c.Request.Header.Get("Content-Encoding"), "gzip") {
		return DecodeJSON(c.Request.Body, target, limit)
	}
	// The first pass keeps only what was sent: a refusal costs no more than that, and a slow sender holds up nobody.
	var packed bytes.Buffer
	sent := &io.LimitedReader{R: c.Request.Body, N: limit + 1}
	body, err := gzip.NewReader(io.TeeReader(sent, &packed))
	if err != nil {
		return fault.New(fault.Invalid, "the body is marked as gzip, but is not: %w", err)
	}
	size, err := io.Copy(io.Discard, bounded(body, limit))
	if sent.N == 0 {
		return tooLarge(limit)
	}
	if err != nil {
		return unreadable(err)
	}
	if size > MaxBody {
		select {
		case expanding <- struct{}{}:
			defer func() { <-expanding }()
		case <-c.Context().Done():
			return c.Context().Err()
		}
	}
	if err := body.Reset(&packed); err != nil {
		return unreadable(err)
	}
	return DecodeSized(body, size, target, limit)
}

// DecodeJSON reads JSON in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark.
// Field names match in any case.
func DecodeJSON(r io.Reader, target any, limit int64) error {
	data, err := io.ReadAll(bounded(r, limit))
	if err != nil {
		return unreadable(err)
	}
	return unmarshal(data, target)
}

// DecodeSized is DecodeJSON in half the memory, for input whose size is known and not merely claimed.
func DecodeSized(r io.Reader, size int64, target any, limit int64) error {
	data := bytes.NewBuffer(make([]byte, 0, min(size, limit)+bytes.MinRead))
	if _, err := data.ReadFrom(bounded(r, limit)); err != nil {
		return unreadable(err)
	}
	return unmarshal(data.Bytes(), target)
}

func unreadable(err error) error {
	if fault.Is(err, fault.TooLarge) {
		return err
	}
	return fault.New(fault.Invalid, "the body could not be read: %w", err)
}

func unmarshal(data []byte, target any) error {
	if len(bytes.TrimSpace(data)) == 0 {
		return nil
	}
	if err := checkText(data); err != nil {
		return err
	}
	data, err := decodeLeniently(data, target)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fault.New(fault.Invalid, "the JSON has a %s for %q on line %d, where a %s belongs", wrong.Value, wrong.Field, lineAt(data, int(wrong.Offset)), wrong.Type.Kind())
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fault.New(fault.Invalid, "the body is not JSON: line %d: %w", lineAt(data, int(syntax.Offset)), err)
	}
	if err != nil {
		return fault.New(fault.Invalid, "the body is not usable: %w", err)
	}
	return nil
}

// checkText refuses what encoding/json would silently turn into U+FFFD, and so into another name.
func checkText(data []byte) error {
	refuse := func(at int) error {
		return fault.New(fault.Invalid, "line %d of the body is not UTF-8, near %q; save it as UTF-8", lineAt(data, at), data[max(0, at-60):min(len(data), at+20)])
	}
	if !utf8.Valid(data) {
		for at := 0; ; {
			r, size := utf8.DecodeRune(data[at:])
			if r == utf8.RuneError && size == 1 {
				return refuse(at)
			}
			at += size
		}
	}
	for at := 0; at < len(data); at += len(`\n`) {
		next := bytes.IndexByte(data[at:], '\\')
		if next < 0 {
			break
		}
		at += next
		if first := escaped(data[at:]); utf16.IsSurrogate(first) {
			if utf16.DecodeRune(first, escaped(data[at+escapeSize:])) == utf8.RuneError {
				return refuse(at)
			}
			at += escapeSize
		}
	}
	return nil
}

const escapeSize = len(`\ud800`)

// escaped returns the value of the \u escape that data begins with, or 0.
func escaped(data []byte) rune {
	var value [2]byte
	if len(data) < escapeSize || data[0] != '\\' || data[1] != 'u' {
		return 0
	}
	if _, err := hex.Decode(value[:], data[2:escapeSize]); err != nil {
		return 0
	}
	return rune(value[0])<<8 | rune(value[1])
}

func lineAt(data []byte, offset int) int {
	return 1 + bytes.Count(data[:min(offset, len(data))], []byte("\n"))
}

func tooLarge(limit int64) error {
	return fault.New(fault.TooLarge, "the body is larger than the limit of %d bytes", limit)
}
