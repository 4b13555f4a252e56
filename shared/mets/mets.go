// Package mets reads any METS document and edits the ones that Muniment manages.
//
// Read gives a Document of plain values. New and Edit give an Editor, which
// writes METS that is valid against the METS, PREMIS and MODS schemas and keeps
// whatever it does not understand. Paths are relative to the folder that holds
// the METS file; that folder itself is "".
package mets

import (
	"time"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/mets/internal/xmltree"
)

// Names that managed METS uses.
const (
	FileName = "mets.xml"
	Agent    = "Muniment"
	// LeedsAgent creates METS of the same shape, which is managed too.
	LeedsAgent = "University of Leeds Digital Library Infrastructure Project"
	// Untitled stands in for a title that has not been given.
	Untitled = "[Untitled]"
)

// Limits. A document past one of them is refused with fault.TooLarge.
const (
	MaxBytes = xmltree.MaxBytes
	MaxDepth = xmltree.MaxDepth
	// MaxEntries bounds the files and folders of one document, together.
	MaxEntries = 500_000
	// MaxConditions bounds the access conditions on one file, folder or range.
	MaxConditions = 100
	// maxFileText bounds all the text that Put records of one file, EXIF included,
	// and maxTags its EXIF tags, so that what is written can be read again.
	maxFileText = 4 << 20
	maxTags     = 100_000
	// maxCoverage bounds the pairs of a logical range and a file that it covers.
	maxCoverage = 5_000_000
)

// CheckSize spares a caller who knows a document's size from reading as far as MaxBytes.
func CheckSize(size int64) error {
	if size > MaxBytes {
		return xmltree.ErrTooLong()
	}
	return nil
}

// UnknownSize is the Size of a file whose METS gives none.
const UnknownSize = -1

// Document is what a METS file says.
type Document struct {
	// Managed reports whether Edit accepts the document.
	Managed bool
	// Agent names the software that created it, if it says.
	Agent string
	Title string
	// Metadata describes the whole object, apart from its title.
	Metadata []Field
	// Access is set on the root, and so is also the root's effective access.
	Access Access
	// Files are in the order of the physical structMap, each path once.
	Files []File
	// Folders has every folder below the root, parents first, whether it has a
	// div or is only implied by a file's path.
	Folders []Folder
	// Ranges are the top divs of the logical structMap.
	Ranges []Range
	// Unfollowed lists, by href, files that lie outside the root or at a URL.
	// They are not in Files.
	Unfollowed []fault.Item
	// Warnings lists what was left out because it could not be right.
	Warnings []fault.Item
}

// Field is a labelled value: a piece of description, or an EXIF tag.
type Field struct {
	Label string
	Value string
}

// Access says who may see something and how it may be used. The two parts are
// inherited separately: each holds below the place where it is set, until
// something lower sets its own.
type Access struct {
	// Conditions are values such as Open, Restricted, Staff and Closed.
	Conditions []string
	// Rights is usually a URI. Third-party METS may give prose or a licence code.
	Rights string
}

// File is one file in a Document, or one to give to Editor.Put.
type File struct {
	Path string
	// Name is the label to show; by default the last name of Path.
	Name        string
	ContentType string
	// Digest is SHA-256 in lower-case hexadecimal, or "" if the METS has none.
	Digest string
	// Size is in bytes, or UnknownSize.
	Size int64
	// OriginalName is PREMIS's originalName; Put makes it Path by default.
	OriginalName string
	Format       Format
	// Virus is nil unless a scan with a known outcome is recorded.
	Virus *VirusScan
	Exif  []Field

	// Put ignores the fields below.

	// BadDigest is a value that the METS calls SHA-256 but that cannot be one.
	BadDigest string
	// Properties are PREMIS's significant properties, such as ImageWidth.
	Properties []Field
	// Access is set on the file itself; Effective includes what it inherits.
	Access, Effective Access
	// Href is the FLocat as written.
	Href string
	// Use is the USE of the file or its fileGrp, such as OBJECTS or ALTO.
	Use string
	// DivID and AdmID are XML IDs. The files of one page share a DivID.
	DivID, AdmID string
	OrderLabel   string
}

// Folder is one folder in a Document, or one to give to Editor.Put, which uses
// only Path and Name.
type Folder struct {
	Path              string
	Name              string
	Access, Effective Access
	DivID, AdmID      string
}

// Format is a file format. It is zero for a file that has not been identified.
type Format struct {
	Name      string
	Version   string
	PronomKey string
}

// VirusScan is the outcome of a file's latest scan.
type VirusScan struct {
	Infected bool
	// Finding names the signature that matched.
	Finding string
	// Definitions names the scanner's version and its signatures.
	Definitions string
	// Time is zero if it is not known.
	Time time.Time
}

// Range is a part of the logical structure, such as a chapter.
type Range struct {
	ID, Type, Label   string
	Access, Effective Access
	// Files are the paths linked to this range itself, in the order of Document.Files.
	Files  []string
	Ranges []Range
}

// Change says what an edit did to one path.
type Change string

// The changes that Put and Remove report.
const (
	Added     Change = "added"
	Updated   Change = "updated"
	Unchanged Change = "unchanged"
	Removed   Change = "removed"
)

// Item reports on one path that an edit concerned.
type Item struct {
	Path   string
	IsDir  bool
	Change Change
	// Implicit marks a path that the caller did not name: a parent for Put, and
	// the contents of a folder for Remove.
	Implicit bool
}
