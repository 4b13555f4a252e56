// Package tooloutput reads the reports that Siegfried, Brunnhilde, ClamAV and
// ExifTool leave in a deposit, and says what they tell of each file. It touches
// no storage. Paths are relative to the workspace's root, with any "data/".
package tooloutput

import (
	"time"

	"github.com/muniment-archive/muniment/shared/fault"
)

// The sources of facts.
const (
	SourceSiegfried  = "Siegfried"
	SourceBrunnhilde = "Brunnhilde"
	SourceClamAV     = "ClamAV"
	SourceExifTool   = "ExifTool"
	SourceBuiltIn    = "Muniment" // content types found without Siegfried; never a PRONOM key
)

// Result is all that a workspace's reports say.
type Result struct {
	// Files has an entry for each workspace path that a report tells of.
	Files map[string]Facts `json:"files,omitempty"`
	// Warnings name the reports that could not be used, in whole or in part.
	Warnings []fault.Item `json:"warnings,omitempty"`
}

// Facts are what the reports say of one file.
type Facts struct {
	// Formats has one entry for each report that lists the file, best first:
	// those with a PRONOM key, then the newest. Their digests may disagree.
	Formats []Format   `json:"formats,omitempty"`
	Virus   *VirusScan `json:"virus,omitempty"`
	Exif    *Exif      `json:"exif,omitempty"`
	// Output is set on Brunnhilde's HTML report itself.
	Output *Output `json:"output,omitempty"`
}

// Origin says where a fact came from.
type Origin struct {
	Source string `json:"source"`
	// Timestamp is when the tool ran, or failing that when its report was last changed.
	Timestamp time.Time `json:"timestamp"`
	Report    string    `json:"report"` // the report's path in the workspace
}

// Format is one report's identification of a file. What it does not say is empty.
type Format struct {
	Origin
	Digest string `json:"digest,omitempty"` // SHA-256
	// OtherDigests are by algorithm: md5, sha1, sha512 or crc.
	OtherDigests map[string]string `json:"otherDigests,omitempty"`
	Size         *int64            `json:"size,omitempty"`
	PronomKey    string            `json:"pronomKey,omitempty"`
	FormatName   string            `json:"formatName,omitempty"`
	Version      string            `json:"version,omitempty"`
	ContentType  string            `json:"contentType,omitempty"`
	// Note holds the tool's own doubts and errors, such as "match on extension only".
	Note string `json:"note,omitempty"`
	// Location is the file's path as the report has it.
	Location string `json:"location,omitempty"`
}

// Verdict is the outcome of a virus scan.
type Verdict string

// The verdicts. A file that no log tells of has no VirusScan at all.
const (
	Clean      Verdict = "clean"
	Infected   Verdict = "infected"
	NotScanned Verdict = "notScanned"
)

// VirusScan is what a ClamAV log says of a file.
type VirusScan struct {
	Origin
	Verdict Verdict `json:"verdict"`
	// Found names the signatures that matched an infected file.
	Found string `json:"found,omitempty"`
	// Reason says why a file was not scanned.
	Reason string `json:"reason,omitempty"`
	// Definitions identifies the engine and its signatures.
	Definitions string `json:"definitions,omitempty"`
	// Digest is the SHA-256 of the bytes that were scanned, where that is known.
	Digest string `json:"digest,omitempty"`
}

const changedSinceScan = "the file has changed since it was scanned"

// For returns the scan as it bears on a file with this SHA-256 digest: a clean
// scan of other bytes is no scan. Read does this itself where File.SHA256 is given.
func (v VirusScan) For(digest string) VirusScan {
	if v.Verdict == Clean && v.Digest != "" && digest != "" && v.Digest != digest {
		v.Verdict, v.Reason = NotScanned, changedSinceScan
	}
	return v
}

// Exif is a file's embedded metadata, in ExifTool's order. Names may repeat.
type Exif struct {
	Origin
	Tags []Tag `json:"tags"`
}

// Tag is one item of embedded metadata.
type Tag struct {
	Name  string `json:"tagName"`
	Value string `json:"tagValue"`
}

// Output is a report meant for people. It is the depositor's text: never serve it as a page.
type Output struct {
	Origin
	ContentType string `json:"contentType"`
	Content     string `json:"content"`
}
