package blob

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"hash"
	"io"
)

// OpenVerified reads a file that must have the wanted bytes. If it has not, the
// reader fails with a *MismatchError and withholds the last of them, so that no
// consumer can receive the whole of a damaged file.
func OpenVerified(ctx context.Context, store Store, uri URI, want Sum) (io.ReadCloser, error) {
	body, info, err := store.Open(ctx, uri, Range{})
	if err != nil {
		return nil, err
	}
	if info.Size != want.Size {
		return nil, errors.Join(&MismatchError{URI: uri, Want: want, Got: Sum{Size: info.Size}}, body.Close())
	}
	return &verifiedReader{ReadCloser: body, uri: uri, want: want, digest: sha256.New()}, nil
}

type verifiedReader struct {
	io.ReadCloser
	uri    URI
	want   Sum
	digest hash.Hash
	size   int64
}

func (r *verifiedReader) Read(p []byte) (int, error) {
	n, err := r.ReadCloser.Read(p)
	r.digest.Write(p[:n])
	r.size += int64(n)
	if r.size >= r.want.Size || err == io.EOF {
		if got := (Sum{SHA256: hex.EncodeToString(r.digest.Sum(nil)), Size: r.size}); got != r.want {
			return 0, &MismatchError{URI: r.uri, Want: r.want, Got: got}
		}
	}
	return n, err
}
