package workspace

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/muniment-archive/muniment/shared/bagit"
	"github.com/muniment-archive/muniment/shared/blob"
)

// Entry is a file, a special file or a folder in a listing.
type Entry struct {
	Path     string    `json:"path"`
	Kind     blob.Kind `json:"kind,omitempty"`
	Size     int64     `json:"size,omitempty"`
	Modified time.Time `json:"modified,omitzero"`
	ETag     string    `json:"etag,omitempty"`

	// Declared and DeclaredType are from the deposit's manifest. Kept, for a file that is only
	// there, is where its bytes are below the storage root. Origin, for another such file, is where
	// the import will find them; nothing reads them until then.
	Declared     string   `json:"declared,omitempty"`
	DeclaredType string   `json:"declaredType,omitempty"`
	Kept         string   `json:"kept,omitempty"`
	Origin       blob.URI `json:"origin,omitzero"`

	// The rest has been learned of the bytes that have this ETag.

	// SHA256 is the store's checksum or our own, and never someone's claim.
	SHA256 string        `json:"sha256,omitempty"`
	Others bagit.Digests `json:"others,omitempty"`
	// Sniffed is the content type that the first bytes suggest.
	Sniffed string `json:"sniffed,omitempty"`
	// Asked says that the store has been asked for its checksum, and for what the uploader said.
	Asked        bool   `json:"asked,omitempty"`
	UploadedType string `json:"uploadedType,omitempty"`
	UploadedName string `json:"uploadedName,omitempty"`
}

// inWorkspace reports whether the entry was listed, and not merely declared.
func (e *Entry) inWorkspace() bool { return e.Kept == "" && e.Origin.IsZero() }

// learn takes what another entry knows, if that is of the same bytes.
func (e *Entry) learn(from *Entry) {
	if from == nil || from.ETag != e.ETag || from.Size != e.Size {
		return
	}
	e.SHA256, e.Sniffed = cmp.Or(e.SHA256, from.SHA256), cmp.Or(e.Sniffed, from.Sniffed)
	e.addDigests(from.Others)
	// On S3 the same bytes, sent again with other headers, have the same ETag.
	if !e.Asked && from.Asked && e.Modified.Unix() == from.Modified.Unix() {
		e.Asked, e.UploadedType, e.UploadedName = true, from.UploadedType, from.UploadedName
	}
}

func (e *Entry) addDigests(digests bagit.Digests) {
	if e.Others == nil && len(digests) > 0 {
		e.Others = bagit.Digests{}
	}
	maps.Copy(e.Others, digests)
}

// sameListing reports whether two entries say the same, apart from what was learned.
func (e *Entry) sameListing(other *Entry) bool {
	return e.Path == other.Path && e.Kind == other.Kind && e.ETag == other.ETag && e.Modified.Equal(other.Modified) &&
		e.Declared == other.Declared && e.DeclaredType == other.DeclaredType && e.Origin == other.Origin && e.Size == other.Size
}

// index is the filesystem cache. It is in the state store, so writing it raises no event.
type index struct {
	// Listed is when the listing began.
	Listed  time.Time `json:"listed"`
	Entries []*Entry  `json:"entries"`
	// Missing is what the manifest declares, and neither the workspace nor the group has.
	Missing []string `json:"missing,omitempty"`

	files map[string]*Entry
	// etag is that of the stored cache that this one follows, and dirty says that they differ.
	etag  string
	dirty bool
}

func (x *index) mapFiles() {
	x.files = make(map[string]*Entry, len(x.Entries))
	for _, e := range x.Entries {
		if e.Kind == blob.KindFile {
			x.files[e.Path] = e
		}
	}
}

func (x *index) learn(from *index) {
	for path, e := range x.files {
		e.learn(from.files[path])
	}
}

// put adds an entry, or replaces the file at its path.
func (x *index) put(e *Entry) {
	x.dirty = true
	if old := x.files[e.Path]; old != nil && e.Kind == blob.KindFile {
		*old = *e
		return
	}
	x.Entries = append(x.Entries, e)
	if e.Kind == blob.KindFile {
		x.files[e.Path] = e
	}
}

func (x *index) drop(paths map[string]bool) {
	x.Entries, x.dirty = slices.DeleteFunc(x.Entries, func(e *Entry) bool { return paths[e.Path] }), true
	x.mapFiles()
}

// loadIndex returns the cache. Where there is none, it has never been Listed.
func (w *Workspace) loadIndex(ctx context.Context) (*index, error) {
	stored, info, err := recall[index](ctx, w, indexName)
	if err != nil && !errors.Is(err, blob.ErrNotFound) {
		return nil, err
	}
	x := stored.detached()
	x.etag = info.ETag
	x.mapFiles()
	return &x, nil
}

// detached returns a copy of what is stored of an index, which shares nothing that can change.
func (x *index) detached() index {
	entries, pointers := make([]Entry, len(x.Entries)), make([]*Entry, len(x.Entries))
	for i, e := range x.Entries {
		entries[i], pointers[i] = *e, &entries[i]
		entries[i].Others = maps.Clone(e.Others)
	}
	return index{Listed: x.Listed, Entries: pointers, Missing: slices.Clone(x.Missing)}
}

const (
	indexName    = "index.json"
	saveAttempts = 20
)

// saveIndex stores a cache that has changed. Between racing writers the later listing wins, with what both learned.
func (w *Workspace) saveIndex(ctx context.Context, x *index) error {
	for attempt, next := 1, x; x.dirty; attempt++ {
		info, err := remember(ctx, w, indexName, next.detached(), blob.PutOptions{IfMatch: next.etag, IfAbsent: next.etag == ""})
		if err == nil {
			next.etag, x.dirty = info.ETag, false
			return nil
		}
		if !errors.Is(err, blob.ErrPrecondition) || attempt == saveAttempts {
			return err
		}
		stored, err := w.loadIndex(ctx)
		if err != nil {
			return err
		}
		if next = x; stored.Listed.After(x.Listed) {
			stored.learn(x)
			next = stored
		} else {
			x.learn(stored)
			x.etag = stored.etag
		}
	}
	return nil
}
