package copies

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"hash"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// ErrNoGoodCopy means that every source of a Transfer is missing, or has other bytes.
var ErrNoGoodCopy = errors.New("no copy has the right digest")

// NewHash returns the hash for one of OCFL's algorithms.
func NewHash(algorithm string) hash.Hash {
	return (&ocfl.Inventory{DigestAlgorithm: algorithm}).NewHash()
}

// Transfer copies a file from the first of its sources that has the right bytes. Other bytes
// never replace what is at the destination.
type Transfer struct {
	To      blob.URI
	Sources []blob.URI
	// Digest is in lower case. If it is "", any bytes will do.
	Algorithm, Digest string
	// Size, if not 0, is the first source's, and saves a request.
	Size int64
	Bulk bool
}

// transferState is a paused Transfer. Sum is known once the source has been measured.
type transferState struct {
	Source int      `json:"source"`
	Sum    blob.Sum `json:"sum"`
	Resume string   `json:"resume"`
}

// Run copies the file. If it paused, it returns a token.
func (t Transfer) Run(ctx context.Context, blobs blob.Store, pause blob.Pause) (resume string, err error) {
	var state transferState
	if pause.Resume != "" {
		if err := json.Unmarshal([]byte(pause.Resume), &state); err != nil {
			return "", fmt.Errorf("resuming the copy to %s: %w", t.To, err)
		}
	}
	var failure error
	for ; state.Source < len(t.Sources); state = (transferState{Source: state.Source + 1}) {
		err := t.from(ctx, blobs, &state, pause)
		_, mismatch := errors.AsType[*blob.MismatchError](err)
		switch {
		case err == nil && state.Resume == "":
			return "", nil
		case err == nil:
			token, err := json.Marshal(state)
			return string(token), err
		case ctx.Err() != nil:
			return "", err
		case failure == nil && !mismatch && Unreadable(err):
			failure = err
		}
	}
	if failure != nil {
		return "", failure
	}
	return "", ErrNoGoodCopy
}

func (t Transfer) from(ctx context.Context, blobs blob.Store, state *transferState, pause blob.Pause) (err error) {
	source := t.Sources[state.Source]
	if state.Sum.SHA256 == "" {
		if err := t.measure(ctx, blobs, state, blob.Pause{Until: pause.Until, Resume: state.Resume}); err != nil || state.Resume != "" {
			return err
		}
	}
	options := blob.CopyOptions{Pause: blob.Pause{Until: pause.Until, Resume: state.Resume}, Bulk: t.Bulk}
	state.Resume, err = blobs.Copy(ctx, t.To, source, state.Sum, options)
	return err
}

// measure finds the Sum that a store proves a copy by. For any other digest than SHA-256 that
// takes a reading of the source, which ties the two digests together.
func (t Transfer) measure(ctx context.Context, blobs blob.Store, state *transferState, pause blob.Pause) (err error) {
	source := t.Sources[state.Source]
	if t.Algorithm == "sha256" && t.Digest != "" {
		info := blob.Info{Size: t.Size}
		if state.Source > 0 || t.Size == 0 {
			info, err = blobs.Stat(ctx, source)
		}
		state.Sum = blob.Sum{SHA256: t.Digest, Size: info.Size}
		return err
	}
	hashes := []hash.Hash{sha256.New()}
	if t.Digest != "" {
		hashes = append(hashes, NewHash(t.Algorithm))
	}
	var size int64
	if size, state.Resume, err = blob.Feed(ctx, blobs, source, pause, hashes...); err != nil || state.Resume != "" {
		return err
	}
	if t.Digest != "" && hex.EncodeToString(hashes[1].Sum(nil)) != t.Digest {
		return &blob.MismatchError{URI: source}
	}
	state.Sum = blob.Sum{SHA256: hex.EncodeToString(hashes[0].Sum(nil)), Size: size}
	return nil
}

// Listing is what lies in a folder, by path below it.
type Listing map[string]Entry

// Entry is one thing in a Listing.
type Entry struct {
	Kind blob.Kind
	Size int64
}

// List lists a folder at every depth.
func List(ctx context.Context, blobs blob.Store, folder blob.URI) (Listing, error) {
	listing := Listing{}
	for info, err := range blobs.List(ctx, folder, blob.ListOptions{}) {
		if err != nil {
			return nil, err
		}
		if path, _ := folder.Rel(info.URI); path != "" {
			listing[path] = Entry{info.Kind, info.Size}
		}
	}
	return listing, nil
}
