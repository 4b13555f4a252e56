// Package blob is the port to objects named by s3:// or file:// URIs.
//
// Every digest here is a whole object's SHA-256 in lower-case hex.
package blob

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"time"
)

// Errors that every Store returns, wrapped with the URI concerned.
var (
	ErrNotFound = errors.New("no such file")
	// ErrPrecondition means that a conditional Put changed nothing.
	ErrPrecondition = errors.New("the file is not as the write required")
	// ErrNotRegular means a symbolic link or special file, at the URI or on the way to it.
	ErrNotRegular = errors.New("a symbolic link or special file is never followed")
	// ErrDenied means that the store's credentials or permissions do not allow the call.
	ErrDenied = errors.New("access is denied")
)

// MismatchError means that bytes were not the ones expected.
type MismatchError struct {
	URI       URI
	Want, Got Sum
}

func (e *MismatchError) Error() string {
	if e.Got.SHA256 == "" || e.Got.SHA256 == e.Want.SHA256 {
		return fmt.Sprintf("%s has %d bytes, not the expected %d", e.URI, e.Got.Size, e.Want.Size)
	}
	return fmt.Sprintf("%s has SHA-256 %s, not the expected %s", e.URI, e.Got.SHA256, e.Want.SHA256)
}

// Sum identifies some bytes.
type Sum struct {
	SHA256 string `json:"sha256"`
	Size   int64  `json:"size"`
}

// Kind tells files from the other things that a listing finds.
type Kind int

// The kinds of entry.
const (
	KindFile Kind = iota
	KindFolder
	// KindSpecial is a symbolic link, device, socket or pipe, or an S3 key that no
	// path can express (an empty name, "." or "..", or a key that ends in a slash and has content).
	KindSpecial
)

// Info describes an entry.
type Info struct {
	URI      URI
	Kind     Kind
	Size     int64
	Modified time.Time
	// ETag changes whenever the file does. It is never empty for a file, has no
	// quotes, and is the same from Stat, Open, Put and List.
	ETag string
	// SHA256 is the store's own whole-object checksum, if it has one. Only Stat
	// fills it. It is never a multipart checksum.
	SHA256 string
	// ContentType and OriginalName are what the uploader said, if anything. Only Stat fills them.
	ContentType, OriginalName string
}

// Range selects part of an object. The zero value is all of it.
type Range struct {
	Offset int64
	// Length 0 means to the end.
	Length int64
}

// PutOptions adjust a Put.
type PutOptions struct {
	// IfAbsent and IfMatch (an ETag) make the write conditional.
	IfAbsent bool
	IfMatch  string
	// SHA256, if set, must be the digest of the bytes.
	SHA256      string
	ContentType string
}

// ListOptions adjust a List.
type ListOptions struct {
	// Shallow lists only the folder's own entries.
	Shallow bool
	// After continues a listing: it is the URI.Key of the last file seen.
	After string
}

// Pause lets work on one huge object stop, and go on in another invocation.
type Pause struct {
	// Until is when to stop. The zero time means never. Every call makes some progress.
	Until time.Time
	// Resume is the token from the call that stopped, or "" to begin. A token is
	// under 2 KB and can be used again if the call that used it was lost.
	Resume string
}

// CopyOptions adjust a Copy.
type CopyOptions struct {
	Pause
	ContentType string
	// Bulk trades atomicity and durability for speed: until Flush returns, a crash
	// may leave the destination partial. It is for files that nothing names yet.
	Bulk bool
}

// Store keeps objects. Folders above a written object come into being with it.
// A Store never follows a symbolic link below the roots it was given, and is
// safe for concurrent use.
type Store interface {
	// Stat describes a file. A folder, or nothing, is ErrNotFound.
	Stat(ctx context.Context, uri URI) (Info, error)

	// Open reads a file or part of it; Info.Size is the whole file's. A folder, or
	// nothing, is ErrNotFound. A range that starts at or past the end reads nothing.
	Open(ctx context.Context, uri URI, part Range) (io.ReadCloser, Info, error)

	// Put writes a file of any size from a stream, atomically and durably. After an
	// error (ErrPrecondition, *MismatchError, or the reader's own) the URI is as it was.
	Put(ctx context.Context, uri URI, body io.Reader, options PutOptions) (Info, error)

	// Copy copies src over dst and proves that dst has the wanted bytes, reading src
	// at most once. Other bytes give a *MismatchError that names src, and are not left at
	// dst. If it paused, it returns a token. Repeating it is safe.
	Copy(ctx context.Context, dst, src URI, want Sum, options CopyOptions) (resume string, err error)

	// Flush makes durable every Bulk copy below the folder.
	Flush(ctx context.Context, folder URI) error

	// List yields what lies below a folder, in S3's order: bytewise by key, a folder's
	// key taken with its slash. A missing folder yields nothing. A deep listing yields
	// every empty folder; it may leave out folders that have contents.
	List(ctx context.Context, folder URI, options ListOptions) iter.Seq2[Info, error]

	// MakeFolder makes a folder that stays when it is empty. Repeating it is safe.
	MakeFolder(ctx context.Context, folder URI) error

	// Delete removes a file, a special file or an empty folder. Nothing there is no
	// error, and a folder with contents is left alone.
	Delete(ctx context.Context, uri URI) error

	// DeleteAll removes a folder and all below it. Nothing there is no error.
	DeleteAll(ctx context.Context, folder URI) error

	// Move renames a folder, atomically and durably, onto a name that is free or an
	// empty folder. It returns errors.ErrUnsupported where that cannot be done, as on S3.
	Move(ctx context.Context, dst, src URI) error

	// Erase removes a folder for good: on S3 with every stored version of its objects,
	// and on disk with the folders above it, up to the store's root, that it leaves empty.
	Erase(ctx context.Context, folder URI) error
}

// Download describes the reply to a presigned GET.
type Download struct {
	ContentType, ContentDisposition, ContentEncoding string
}

// Part is one finished part of a multipart upload.
type Part struct {
	Number int
	ETag   string
}

// Signer makes URLs that let a caller with no AWS credentials use one S3 object.
type Signer interface {
	SignGet(ctx context.Context, uri URI, reply Download, life time.Duration) (url string, err error)
	// SignPut returns the headers that the PUT must carry. With a digest, S3 refuses
	// other bytes and keeps it as the object's checksum.
	SignPut(ctx context.Context, uri URI, sha256 string, life time.Duration) (url string, headers map[string]string, err error)
	BeginUpload(ctx context.Context, uri URI) (upload string, err error)
	SignPart(ctx context.Context, uri URI, upload string, number int, life time.Duration) (url string, err error)
	CompleteUpload(ctx context.Context, uri URI, upload string, parts []Part) error
	AbortUpload(ctx context.Context, uri URI, upload string) error
}
