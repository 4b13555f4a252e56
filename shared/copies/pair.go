package copies

import (
	"bytes"
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// maxSmall is the most that is read of a file that should be one line.
const maxSmall = 4 << 10

// Stored is what reading a file gave.
type Stored struct {
	URI  blob.URI
	ETag string
	// Err is nil, blob.ErrNotFound, blob.ErrNotRegular, or a failure that says nothing of the file.
	Err error
}

// Unreadable reports whether an error leaves it unknown what a file holds.
func Unreadable(err error) bool {
	return err != nil && !errors.Is(err, blob.ErrNotFound) && !errors.Is(err, blob.ErrNotRegular)
}

// Small is a file of one line.
type Small struct {
	Stored
	Text string
}

// ReadSmall reads the start of a file.
func ReadSmall(ctx context.Context, blobs blob.Store, uri blob.URI) Small {
	body, info, err := blobs.Open(ctx, uri, blob.Range{})
	if err != nil {
		return Small{Stored: Stored{URI: uri, Err: err}}
	}
	defer body.Close()
	data, err := io.ReadAll(io.LimitReader(body, maxSmall))
	return Small{Stored{uri, info.ETag, err}, string(data)}
}

// Vouches reports whether the file is a sidecar for an inventory with the digest.
func (s Small) Vouches(digest string) bool {
	fields := strings.Fields(s.Text)
	return s.Err == nil && len(fields) == 2 && strings.EqualFold(fields[0], digest) && fields[1] == ocfl.InventoryName
}

// Parsed is an inventory's bytes, decoded.
type Parsed struct {
	*ocfl.Inventory
	Data []byte
	// Digest is in the inventory's own algorithm.
	Digest string
}

// Pair is an inventory and its sidecar, as they were found in one folder.
type Pair struct {
	Stored
	// Parsed is nil unless the file is an inventory. Pairs that were read together share it if their bytes are the same.
	*Parsed
	Sidecar Small
}

// pairs reads inventories, and decodes each distinct one once.
type pairs struct {
	blobs blob.Store
	seen  []*Parsed
}

// read reads a folder's pair. Where the inventory cannot say which sidecar it has, the algorithms are tried in turn.
func (r *pairs) read(ctx context.Context, folder blob.URI, algorithms ...string) Pair {
	uri := folder.Join(ocfl.InventoryName)
	data, info, err := blob.ReadAll(ctx, r.blobs, uri)
	p := Pair{Stored: Stored{uri, info.ETag, err}}
	if err == nil {
		p.Parsed = r.parse(data)
	}
	if p.Parsed != nil {
		algorithms = []string{p.DigestAlgorithm}
	}
	for _, algorithm := range algorithms {
		if p.Sidecar = ReadSmall(ctx, r.blobs, folder.Join(ocfl.InventoryName+"."+algorithm)); !errors.Is(p.Sidecar.Err, blob.ErrNotFound) {
			break
		}
	}
	return p
}

func (r *pairs) parse(data []byte) *Parsed {
	if i := slices.IndexFunc(r.seen, func(p *Parsed) bool { return bytes.Equal(p.Data, data) }); i >= 0 {
		return r.seen[i]
	}
	inv, err := ocfl.ParseInventory(data)
	if err != nil {
		return nil
	}
	digest := inv.NewHash()
	digest.Write(data)
	p := &Parsed{inv, data, hex.EncodeToString(digest.Sum(nil))}
	r.seen = append(r.seen, p)
	return p
}

// Good is an inventory that can be trusted, with the text of a sidecar for it.
type Good struct {
	*Parsed
	Source  blob.URI
	Sidecar string
}

// elect returns the acceptable inventory that a sidecar vouches for, and that most files bear
// out. Where two have equal support there is no telling which is right, and so no winner.
func elect(found []Pair, accept func(*ocfl.Inventory) bool) *Good {
	var best *Good
	most, judged := 0, map[*Parsed]bool{nil: true}
	for _, candidate := range found {
		if judged[candidate.Parsed] {
			continue
		}
		judged[candidate.Parsed] = true
		good, votes := Good{Parsed: candidate.Parsed, Source: candidate.URI}, 0
		for _, other := range found {
			if other.Parsed == candidate.Parsed {
				votes++
			}
			if other.Sidecar.Vouches(candidate.Digest) {
				good.Sidecar, votes = other.Sidecar.Text, votes+1
			}
		}
		switch {
		case good.Sidecar == "" || !accept(candidate.Inventory):
		case votes > most:
			best, most = &good, votes
		case votes == most:
			best = nil
		}
	}
	return best
}

// Agree reports whether two inventories tell the same history, as far as the shorter goes.
func Agree(a, b *ocfl.Inventory) bool {
	if a == b {
		return true
	}
	if a.HeadNumber() > b.HeadNumber() {
		a, b = b, a
	}
	if a.ID != b.ID || a.DigestAlgorithm != b.DigestAlgorithm {
		return false
	}
	for name, version := range a.Versions {
		if other, ok := b.Versions[name]; !ok || !version.Created.Equal(other.Created) || !sameState(version.State, other.State) {
			return false
		}
	}
	for digest, paths := range a.Manifest {
		if slices.ContainsFunc(paths, func(path string) bool { return !slices.Contains(b.Manifest[digest], path) }) {
			return false
		}
	}
	return true
}

func sameState(a, b json.RawMessage) bool {
	if bytes.Equal(a, b) {
		return true
	}
	var x, y ocfl.DigestMap
	return json.Unmarshal(a, &x) == nil && json.Unmarshal(b, &y) == nil && maps.EqualFunc(x, y, func(p, q []string) bool {
		slices.Sort(p)
		slices.Sort(q)
		return slices.Equal(p, q)
	})
}
