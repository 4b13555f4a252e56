package blob

import (
	"bytes"
	"context"
	"fmt"

	"github.com/muniment-archive/muniment/shared/record"
)

// ReadAll returns a whole file. It is for files that Muniment wrote: a user's
// file needs a limit on its size.
func ReadAll(ctx context.Context, store Store, uri URI) ([]byte, Info, error) {
	body, info, err := store.Open(ctx, uri, Range{})
	if err != nil {
		return nil, Info{}, err
	}
	defer body.Close()
	buffer := bytes.NewBuffer(make([]byte, 0, info.Size+bytes.MinRead))
	if _, err := buffer.ReadFrom(body); err != nil {
		return nil, Info{}, fmt.Errorf("reading %s: %w", uri, err)
	}
	return buffer.Bytes(), info, nil
}

// Save stores a value as a versioned record.
func Save[T any](ctx context.Context, store Store, uri URI, value T, options PutOptions) (Info, error) {
	data, err := record.Marshal(value)
	if err != nil {
		return Info{}, err
	}
	options.ContentType = "application/json"
	return store.Put(ctx, uri, bytes.NewReader(data), options)
}

// Load reads what Save stored.
func Load[T any](ctx context.Context, store Store, uri URI) (T, Info, error) {
	var value T
	data, info, err := ReadAll(ctx, store, uri)
	if err != nil {
		return value, info, err
	}
	if value, err = record.Unmarshal[T](data); err != nil {
		return value, info, fmt.Errorf("reading %s: %w", uri, err)
	}
	return value, info, nil
}
