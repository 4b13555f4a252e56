package route

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/text"
)

// Limits on request bodies, after decompression.
const (
	MaxBody     = 1 << 20
	MaxListBody = 128 << 20 // a body that lists files
)

// Decode reads a JSON body of at most limit bytes, which may be gzipped. An empty body
// leaves the target as it is.
func (c *Call) Decode(target any, limit int64) error {
	if c.Request.ContentLength > limit {
		return tooLarge(limit)
	}
	body := io.Reader(c.Request.Body)
	if strings.EqualFold(c.Request.Header.Get("Content-Encoding"), "gzip") {
		var err error
		if body, err = gzip.NewReader(body); err != nil {
			return fault.New(fault.Invalid, "the body is marked as gzip, but is not: %w", err)
		}
	}
	return DecodeJSON(body, target, limit)
}

// DecodeJSON reads JSON in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark.
// Field names match in any case.
func DecodeJSON(r io.Reader, target any, limit int64) error {
	limited := &io.LimitedReader{R: r, N: limit + 1}
	decoded, _ := text.NewReader(limited)
	data, err := io.ReadAll(decoded)
	switch {
	case limited.N == 0:
		return tooLarge(limit)
	case err != nil:
		return fault.New(fault.Invalid, "the body could not be read: %w", err)
	case len(bytes.TrimSpace(data)) == 0:
		return nil
	}
	if err := checkText(data); err != nil {
		return err
	}
	err = json.Unmarshal(data, target)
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

// escapes matches, in turn, an escaped backslash, a surrogate pair and a surrogate alone.
var escapes = regexp.MustCompile(`(?i)\\(?:\\|ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}|ud[89a-f][0-9a-f]{2})`)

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
	if bytes.Contains(data, []byte(`\ud`)) || bytes.Contains(data, []byte(`\uD`)) {
		for _, span := range escapes.FindAllIndex(data, -1) {
			if span[1]-span[0] == len(`\ud800`) {
				return refuse(span[0])
			}
		}
	}
	return nil
}

func lineAt(data []byte, offset int) int {
	return 1 + bytes.Count(data[:min(offset, len(data))], []byte("\n"))
}

func tooLarge(limit int64) error {
	return fault.New(fault.TooLarge, "the body is larger than the limit of %d bytes", limit)
}
