package registry

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"iter"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/table"
)

// MaxContents is the most files in one package's index.
const MaxContents = 500_000

// Content is one file in a package's index, which says what the pipeline knows of it.
type Content struct {
	Path      string `json:"path"`
	FileUUID  string `json:"fileUuid"`
	SIPUUID   string `json:"sipUuid"`
	Accession string `json:"accession,omitempty"`
	Origin    string `json:"origin,omitempty"`
}

// terms are the values that a file can be found by.
func (c Content) terms() [4]string { return [4]string{c.Path, c.FileUUID, c.SIPUUID, c.Accession} }

// contentIndex points to a package's index, which is a blob. Its Bloom filter holds every
// term there, so that a search reads few blobs but those with an answer.
type contentIndex struct {
	Package string `json:"package"`
	Blob    string `json:"blob"`
	Filter  []byte `json:"filter"`
}

const maxFilter = 256 << 10

func (x *contentIndex) bits(term string) iter.Seq2[int, byte] {
	return func(yield func(int, byte) bool) {
		sum := sha256.Sum256([]byte(term))
		for at := 0; at < len(sum); at += 4 {
			bit := int(binary.BigEndian.Uint32(sum[at:])>>1) % (8 * len(x.Filter))
			if !yield(bit/8, 1<<(bit%8)) {
				return
			}
		}
	}
}

func (x *contentIndex) mayHold(wanted Content) bool {
	for _, term := range wanted.terms() {
		for at, mask := range x.bits(term) {
			if term != "" && x.Filter[at]&mask == 0 {
				return false
			}
		}
	}
	return true
}

func (x *contentIndex) uri(h *host.Host) blob.URI { return Notes(h, x.Package).Join(x.Blob) }

// loadContents tries again when a writer has replaced the blob.
func loadContents(ctx context.Context, h *host.Host, id string) (row table.Row[contentIndex], files []Content, err error) {
	for range 5 {
		if row, err = table.Load[contentIndex](ctx, h.Table, key("contents", id)); err != nil || !row.Exists() {
			break
		}
		if files, _, err = blob.Load[[]Content](ctx, h.Blobs, row.Value.uri(h)); !errors.Is(err, blob.ErrNotFound) {
			break
		}
	}
	return row, files, err
}

// Contents returns a package's index.
func Contents(ctx context.Context, h *host.Host, id string) ([]Content, error) {
	_, files, err := loadContents(ctx, h, id)
	return files, err
}

// ChangeContents replaces a package's index with what change makes of it. Change may be called again.
func ChangeContents(ctx context.Context, h *host.Host, id string, change func([]Content) []Content) error {
	var old blob.URI
	err := table.Transact(ctx, h.Table, func() ([]table.Op, error) {
		row, files, err := loadContents(ctx, h, id)
		if err != nil {
			return nil, err
		}
		if old = (blob.URI{}); row.Exists() {
			old = row.Value.uri(h)
		}
		if files = change(files); len(files) == 0 {
			return []table.Op{row.Delete()}, nil
		} else if len(files) > MaxContents {
			return nil, fault.New(fault.TooLarge, "the index would have %d files; the limit is %d", len(files), MaxContents)
		}
		row.Value = contentIndex{Package: id, Blob: "contents-" + names.Mint() + ".json", Filter: make([]byte, min(maxFilter, 16+4*len(files)))}
		for _, file := range files {
			for _, term := range file.terms() {
				for at, mask := range row.Value.bits(term) {
					row.Value.Filter[at] |= mask
				}
			}
		}
		_, err = blob.Save(ctx, h.Blobs, row.Value.uri(h), files, blob.PutOptions{})
		return []table.Op{row.Put()}, err
	})
	if err != nil || old.IsZero() {
		return err
	}
	return h.Blobs.Delete(ctx, old)
}

// FindContents returns the files, in any package, that have each of the wanted path, UUIDs and
// accession number that is not empty.
func FindContents(ctx context.Context, h *host.Host, wanted Content) (found []Content, err error) {
	for row, err := range table.Rows[contentIndex](ctx, h.Table, table.Query{Table: table.Packages, Partition: "contents"}) {
		var files []Content
		if err == nil && row.Value.mayHold(wanted) {
			files, err = Contents(ctx, h, row.Value.Package)
		}
		if err != nil {
			return nil, err
		}
		for _, file := range files {
			matches := true
			for i, term := range wanted.terms() {
				matches = matches && (term == "" || term == file.terms()[i])
			}
			if matches {
				found = append(found, file)
			}
		}
	}
	return found, nil
}
