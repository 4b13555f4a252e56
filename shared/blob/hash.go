package blob

import (
	"context"
	"crypto/sha256"
	"encoding"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"hash"
	"io"
	"sync"
	"time"
)

// bufferSize fits the processor's cache, so hashing finds the bytes that reading left there.
const bufferSize = 64 << 10

var buffers = sync.Pool{New: func() any { return new([bufferSize]byte) }}

// Hash reads a file and returns its digest and size. If it paused, it returns a token instead.
func Hash(ctx context.Context, store Store, uri URI, pause Pause) (sum Sum, resume string, err error) {
	digest := sha256.New()
	size, resume, err := Feed(ctx, store, uri, pause, digest)
	if err != nil || resume != "" {
		return Sum{}, resume, err
	}
	return Sum{SHA256: hex.EncodeToString(digest.Sum(nil)), Size: size}, "", nil
}

// Verify is Hash that returns a *MismatchError unless the file has the wanted bytes.
func Verify(ctx context.Context, store Store, uri URI, want Sum, pause Pause) (resume string, err error) {
	got, resume, err := Hash(ctx, store, uri, pause)
	if err == nil && resume == "" && got != want {
		return "", &MismatchError{URI: uri, Want: want, Got: got}
	}
	return resume, err
}

// feedState is a paused Feed.
type feedState struct {
	ETag   string   `json:"etag"`
	Offset int64    `json:"offset"`
	Hashes [][]byte `json:"hashes"`
}

// Feed reads a file once into fresh hashes from the standard library, and returns
// its size. If it paused, it returns a token, which takes the same kinds of hash
// in the same order. A file that changed during a pause is read from its start.
func Feed(ctx context.Context, store Store, uri URI, pause Pause, hashes ...hash.Hash) (size int64, resume string, err error) {
	var state feedState
	if pause.Resume != "" {
		if err := json.Unmarshal([]byte(pause.Resume), &state); err != nil {
			return 0, "", fmt.Errorf("resuming the hash of %s: %w", uri, err)
		}
	}
	body, info, err := store.Open(ctx, uri, Range{Offset: state.Offset})
	if err != nil {
		return 0, "", err
	}
	defer body.Close()
	if pause.Resume != "" {
		if info.ETag != state.ETag || len(state.Hashes) != len(hashes) {
			return Feed(ctx, store, uri, Pause{Until: pause.Until}, hashes...)
		}
		for i, h := range hashes {
			if err := h.(encoding.BinaryUnmarshaler).UnmarshalBinary(state.Hashes[i]); err != nil {
				return 0, "", fmt.Errorf("resuming the hash of %s: %w", uri, err)
			}
		}
	}

	buffer := buffers.Get().(*[bufferSize]byte)
	defer buffers.Put(buffer)
	for size = state.Offset; ; {
		n, err := body.Read(buffer[:])
		for _, h := range hashes {
			h.Write(buffer[:n])
		}
		size += int64(n)
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is a broken connection, not the end of the file
			return size, "", nil
		}
		if err = errors.Join(err, ctx.Err()); err != nil {
			return 0, "", fmt.Errorf("reading %s: %w", uri, err)
		}
		if size > state.Offset && size < info.Size && pause.Due() {
			resume, err := saveFeed(info.ETag, size, hashes)
			return 0, resume, err
		}
	}
}

// Due reports whether it is time to stop.
func (p Pause) Due() bool { return !p.Until.IsZero() && !time.Now().Before(p.Until) }

func saveFeed(etag string, offset int64, hashes []hash.Hash) (string, error) {
	state := feedState{ETag: etag, Offset: offset}
	for _, h := range hashes {
		saved, err := h.(encoding.BinaryMarshaler).MarshalBinary()
		if err != nil {
			return "", fmt.Errorf("pausing a hash: %w", err)
		}
		state.Hashes = append(state.Hashes, saved)
	}
	token, err := json.Marshal(state)
	return string(token), err
}
