// Package record wraps what Muniment stores for itself in an envelope that
// carries a format version, so that a later release can tell what it is reading
// and an earlier one refuses what it would misread.
package record

import (
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/muniment-archive/muniment/shared/codec"
)

// Format is the version of the records that this release writes.
const Format = 1

type envelope[T any] struct {
	Format int `json:"format"`
	Data   T   `json:"data"`
}

// Marshal encodes a value in its envelope.
func Marshal[T any](value T) ([]byte, error) {
	var b bytes.Buffer
	encoder := json.NewEncoder(&b)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(envelope[T]{Format: Format, Data: value}); err != nil {
		return nil, fmt.Errorf("encoding %T: %w", value, err)
	}
	return b.Bytes(), nil
}

// Unmarshal decodes what Marshal wrote.
func Unmarshal[T any](data []byte) (T, error) {
	var e envelope[T]
	var zero T
	err := codec.Unmarshal(data, &e)
	if e.Format > Format {
		return zero, fmt.Errorf("a stored %T has format %d, but this release reads up to %d: upgrade Muniment", zero, e.Format, Format)
	}
	if err != nil {
		return zero, fmt.Errorf("decoding a stored %T: %w", zero, err)
	}
	if e.Format < 1 {
		return zero, fmt.Errorf("a stored %T has no format version", zero)
	}
	return e.Data, nil
}
