package folder

import (
	"time"

	"golang.org/x/sys/unix"

	"github.com/muniment-archive/muniment/shared/blob"
)

// Note is what S3 would keep beside an object. Files in a bucket have one, in an extended
// attribute, until something else writes to them. Without extended attributes there are no
// notes, and digests are computed when they are needed.
type Note struct {
	SHA256      string `json:"sha256,omitempty"`
	ContentType string `json:"type,omitempty"`
	// ETag is the one that an S3 client was given for its upload.
	ETag string `json:"etag,omitempty"`
	// Metadata holds the x-amz-meta- headers, by their lower-case names without that prefix.
	Metadata map[string]string `json:"metadata,omitempty"`
}

const noteAttribute = "user.muniment.note"

// sealedNote ties a note to the bytes that it was written about.
type sealedNote struct {
	Note
	Size     int64 `json:"size"`
	Modified int64 `json:"modified"`
	// ChangedBy bounds the file's change time. It cannot be exact: writing the note moves that time.
	ChangedBy int64 `json:"changedBy"`
}

const sealSlack = 10 * time.Millisecond

func noted(uri blob.URI) bool { return uri.Scheme == blob.SchemeS3 }

func newNote(uri blob.URI, sha256, contentType string) *Note {
	if !noted(uri) {
		return nil
	}
	return &Note{SHA256: sha256, ContentType: contentType}
}

// attach writes the note of a finished file. A file is whole without one, so failure is no error.
func (f fd) attach(note *Note) {
	if note == nil {
		return
	}
	st, err := f.stat()
	if err != nil {
		return
	}
	sealed := sealedNote{Note: *note, Size: st.Size, Modified: st.Mtim.Nano()}
	for slack := sealSlack; slack < time.Second; slack *= 2 {
		sealed.ChangedBy = time.Now().Add(slack).UnixNano()
		data, err := sealed.encode()
		if err != nil || unix.Fsetxattr(int(f), noteAttribute, data, 0) != nil {
			return
		}
		if st, err = f.stat(); err != nil || st.Ctim.Nano() <= sealed.ChangedBy {
			return
		}
	}
}

// note returns as much of the file's note as is still true.
func (f fd) note(st status) Note {
	var buffer [8 << 10]byte
	n, err := unix.Fgetxattr(int(f), noteAttribute, buffer[:])
	if err != nil {
		return Note{}
	}
	sealed, err := decodeNote(buffer[:n])
	if err != nil || sealed.Size != st.Size || sealed.Modified != st.Mtim.Nano() {
		return Note{}
	}
	if st.Ctim.Nano() > sealed.ChangedBy {
		// This may be only a chmod, or an edit that put the modification time back.
		sealed.SHA256, sealed.ETag = "", ""
	}
	return sealed.Note
}
