package model

import (
	"bytes"
	"encoding/json"
)

// METSItem is a file or folder to add to managed METS. In JSON it may also be a path alone.
type METSItem struct {
	// Path is exact. In a bag, "data/" may be left out.
	Path string `json:"path"`
	// IsDir says that it is a folder, which is made if the workspace lacks it.
	IsDir bool   `json:"isDir,omitempty"`
	Name  string `json:"name,omitempty"`
	// With a digest and a content type the file is not read until it is imported, when its bytes are checked.
	Digest      string `json:"digest,omitempty"`
	Size        *int64 `json:"size,omitempty"`
	ContentType string `json:"contentType,omitempty"`
}

// UnmarshalJSON implements json.Unmarshaler.
func (i *METSItem) UnmarshalJSON(data []byte) error {
	if bytes.HasPrefix(data, []byte(`"`)) {
		*i = METSItem{}
		return json.Unmarshal(data, &i.Path)
	}
	type fields METSItem
	return json.Unmarshal(data, (*fields)(i))
}

// DeleteSelection names files and folders to delete. All that is in a folder must be named with it.
type DeleteSelection struct {
	// DeleteFromDepositFiles must be true. DeleteFromMETS also takes the items out of managed METS.
	DeleteFromDepositFiles bool         `json:"deleteFromDepositFiles"`
	DeleteFromMETS         bool         `json:"deleteFromMets"`
	Items                  []DeleteItem `json:"items"`
}

// DeleteItem is one file or folder to delete.
type DeleteItem struct {
	Path  string `json:"path"`
	IsDir bool   `json:"isDir"`
}

// ItemsAffected is the result of changing a deposit's METS or files.
type ItemsAffected struct {
	Items []AffectedItem `json:"items"`
	// Skipped names what was asked for and not done, and says why.
	Skipped []FileProblem `json:"skipped,omitempty"`
	// Warnings name the tool outputs that could not be used.
	Warnings []FileProblem `json:"warnings,omitempty"`
	// METSETag is the If-Match for the next change.
	METSETag *string `json:"metsETag"`
}

// AffectedItem is a path as the METS has it. Where is where it now is, or for a deletion where it was.
type AffectedItem struct {
	Path  string `json:"path"`
	IsDir bool   `json:"isDir"`
	Where string `json:"where"`
}

// AccessChange sets the access conditions and rights of a file, a folder or, with no path, the
// root. A field that is left out stays as it is; an empty one inherits again.
type AccessChange struct {
	Path               string    `json:"path"`
	AccessRestrictions *[]string `json:"accessRestrictions,omitempty"`
	RightsStatement    *string   `json:"rightsStatement,omitempty"`
}

// Folders names folders to make in a workspace.
type Folders struct {
	Paths []string `json:"paths"`
}

// ManifestFile declares one of a deposit's files. If the workspace has the file, this supplies
// its digest and content type. If not, the Archival Group's own copy stands in for it.
type ManifestFile struct {
	// Path is relative to the workspace: in a bag it includes "data/".
	Path        string `json:"path"`
	Digest      string `json:"digest"`
	ContentType string `json:"contentType,omitempty"`
	// Origin is a URI in the server's allow-list, from which the import reads a file below objects/
	// that the workspace lacks. Size goes with it. Naming one needs the storage scope.
	Origin string `json:"origin,omitempty"`
	Size   int64  `json:"size,omitempty"`
}

// UploadRequest asks for URLs to which files can be sent without AWS credentials.
type UploadRequest struct {
	Files []UploadFile `json:"files"`
}

// UploadFile is one file to send. Its path is relative to the workspace.
type UploadFile struct {
	Path string `json:"path"`
	Size int64  `json:"size"`
	// Digest, a SHA-256 in hex, makes S3 refuse other bytes in a single PUT.
	Digest string `json:"digest,omitempty"`
	// Multipart asks for parts. A file over 5 GiB always has them.
	Multipart bool `json:"multipart,omitempty"`
	// UploadID asks for fresh URLs for a multipart upload that has begun.
	UploadID string `json:"uploadId,omitempty"`
}

// Uploads answers an UploadRequest, in its order.
type Uploads struct {
	Uploads []Upload `json:"uploads"`
	Expires Time     `json:"expires"`
}

// Upload says where to PUT one file: whole to URL with Headers, or else in Parts of PartSize bytes.
type Upload struct {
	Path     string            `json:"path"`
	URL      string            `json:"url,omitempty"`
	Headers  map[string]string `json:"headers,omitempty"`
	UploadID string            `json:"uploadId,omitempty"`
	PartSize int64             `json:"partSize,omitempty"`
	Parts    []UploadPart      `json:"parts,omitempty"`
}

// UploadPart is one part, numbered from 1. ETag is the header in the reply to its PUT.
type UploadPart struct {
	Number int    `json:"number"`
	URL    string `json:"url,omitempty"`
	ETag   string `json:"eTag,omitempty"`
}

// UploadEnd completes a multipart upload or, without parts, aborts it.
type UploadEnd struct {
	Path     string       `json:"path"`
	UploadID string       `json:"uploadId"`
	Parts    []UploadPart `json:"parts,omitempty"`
}

// DownloadRequest asks for URLs from which a workspace's files can be fetched without AWS credentials.
type DownloadRequest struct {
	Paths []string `json:"paths"`
}

// Downloads answers a DownloadRequest, in its order.
type Downloads struct {
	URLs    []string `json:"urls"`
	Expires Time     `json:"expires"`
}
