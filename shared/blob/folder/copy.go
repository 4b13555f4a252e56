package folder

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
	"runtime"

	"golang.org/x/sys/unix"

	"github.com/muniment-archive/muniment/shared/blob"
)

// Copy implements blob.Store.
func (s *Store) Copy(ctx context.Context, dst, src blob.URI, want blob.Sum, options blob.CopyOptions) (resume string, err error) {
	source, st, err := s.openFile(ctx, src)
	if err != nil {
		return "", err
	}
	defer source.release()
	if st.Size != want.Size {
		return "", &blob.MismatchError{URI: src, Want: want, Got: blob.Sum{Size: st.Size}}
	}
	to, err := s.locate(dst, true)
	if err != nil {
		return "", err
	}
	digest := sha256.New()
	d := s.resume(dst, to, options.Resume, st, digest)
	if d == nil {
		if d, err = s.begin(dst, to, options.Bulk); err != nil {
			return "", explain(dst, err, true)
		}
		if want.Size >= writebackStep {
			d.file.reserve(want.Size)
		}
	}
	defer d.close(&err)

	buffer := buffers.Get().(*[bufferSize]byte)
	defer buffers.Put(buffer)
	for {
		n, err := source.readAt(buffer[:], d.size)
		if errors.Is(err, io.EOF) {
			break
		}
		if err = errors.Join(err, ctx.Err()); err != nil {
			return "", fmt.Errorf("reading %s: %w", src, err)
		}
		digest.Write(buffer[:n])
		if err := d.write(buffer[:n]); err != nil {
			return "", err
		}
		// A short read that reaches the wanted size was the end of the file.
		if d.size > want.Size || d.size == want.Size && n < bufferSize {
			break
		}
		if d.size < want.Size && options.Due() {
			return d.pause(st, digest)
		}
		runtime.Gosched() // A copy from memory never blocks, so requests would wait for the end of its time slice.
	}
	if got := (blob.Sum{SHA256: hex.EncodeToString(digest.Sum(nil)), Size: d.size}); got != want {
		return "", &blob.MismatchError{URI: src, Want: want, Got: got}
	}
	note := newNote(dst, want.SHA256, options.ContentType)
	if d.name == "" {
		d.keep = true
		d.file.attach(note)
		return "", nil
	}
	_, err = d.publish(blob.PutOptions{}, note, !options.Bulk)
	return "", explain(dst, err, true)
}

// begin writes in place only where nothing is yet, so that a failed copy never costs the file that was there.
func (s *Store) begin(uri blob.URI, to place, bulk bool) (*draft, error) {
	if bulk {
		if d, err := s.draftInPlace(uri, to); !errors.Is(err, unix.EEXIST) {
			return d, err
		}
	}
	if err := to.admits(blob.PutOptions{}); err != nil {
		return nil, err
	}
	return s.draftAside(uri, to)
}

// pausedCopy is the token of a Copy.
type pausedCopy struct {
	Source string `json:"source"` // its ETag
	Name   string `json:"name,omitempty"`
	InTemp bool   `json:"inTemp,omitempty"`
	Inode  uint64 `json:"inode"`
	Size   int64  `json:"size"`
	Hash   []byte `json:"hash"`
}

// pause syncs the draft, because the token vouches for its bytes even after a crash.
func (d *draft) pause(source status, digest hash.Hash) (string, error) {
	st, err := d.file.stat()
	saved, saving := digest.(encoding.BinaryMarshaler).MarshalBinary()
	if err := errors.Join(err, saving, d.file.sync()); err != nil {
		return "", fmt.Errorf("pausing the copy to %s: %w", d.uri, err)
	}
	token, err := json.Marshal(pausedCopy{Source: source.etag(), Name: d.name, InTemp: d.inTemp, Inode: st.Ino, Size: d.size, Hash: saved})
	d.keep = err == nil
	return string(token), err
}

// resume returns a paused draft, or nil if the copy must start from the beginning.
func (s *Store) resume(uri blob.URI, to place, token string, source status, digest hash.Hash) *draft {
	var paused pausedCopy
	if token == "" || json.Unmarshal([]byte(token), &paused) != nil {
		return nil
	}
	if paused.Name != "" && !isTemp(paused.Name) || paused.InTemp && s.temp == nil {
		return nil
	}
	d := &draft{store: s, uri: uri, to: to, name: paused.Name, inTemp: paused.InTemp, size: paused.Size, started: paused.Size}
	err := d.at(func(folder fd, name string) (err error) {
		d.file, err = folder.open(name, unix.O_WRONLY)
		return err
	})
	if err != nil {
		return nil
	}
	st, err := d.file.stat()
	ours := err == nil && st.regular() && st.Ino == paused.Inode
	if ours && paused.Source == source.etag() && paused.Size <= st.Size && st.Size <= source.Size &&
		digest.(encoding.BinaryUnmarshaler).UnmarshalBinary(paused.Hash) == nil {
		return d
	}
	d.keep = !ours
	d.close(&err) // a fresh draft takes its place whether or not it could be removed
	return nil
}
