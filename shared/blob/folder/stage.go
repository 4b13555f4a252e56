package folder

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"math"

	"github.com/muniment-archive/muniment/shared/blob"
)

// Stage writes a new file in its place, hashing it on the way, and returns its digest. It is
// neither atomic nor durable, so it is for a working copy that can be made again.
func (s *Store) Stage(ctx context.Context, uri blob.URI, body io.Reader) (sum blob.Sum, err error) {
	to, err := s.locate(uri, true)
	if err != nil {
		return sum, err
	}
	d, err := s.begin(uri, to, true)
	if err != nil {
		return sum, explain(uri, err, true)
	}
	defer d.close(&err)
	// A working copy that is soon deleted need never reach the disk, so no writeback is started.
	d.started = math.MaxInt64
	digest := sha256.New()
	if err := d.fill(ctx, io.TeeReader(body, digest)); err != nil {
		return sum, err
	}
	sum = blob.Sum{SHA256: hex.EncodeToString(digest.Sum(nil)), Size: d.size}
	note := newNote(uri, sum.SHA256, "")
	if d.name != "" {
		_, err = d.publish(blob.PutOptions{}, note, false)
		return sum, explain(uri, err, true)
	}
	d.keep = true
	d.file.attach(note)
	return sum, nil
}
