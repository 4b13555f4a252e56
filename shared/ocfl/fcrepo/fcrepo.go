// Package fcrepo knows how Fedora 6 lays out an OCFL object, and what Muniment records
// there. The reader and the Fedora engine share it. It does no input or output.
package fcrepo

import (
	"cmp"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/names"
)

// RootID is the id of the repository's root, and begins every other.
const RootID = "info:fedora"

// The types of resource.
const (
	BasicContainer = "http://www.w3.org/ns/ldp#BasicContainer"
	Binary         = "http://www.w3.org/ns/ldp#NonRDFSource"
	ArchivalGroup  = "http://fedora.info/definitions/v4/repository#ArchivalGroup"
)

// Title is the predicate for a display name, as in the Leeds stack.
const Title = "http://purl.org/dc/elements/1.1/title"

// Muniment's own predicates. Fedora's equivalents cannot stand in: it rewrites content types,
// and lets a client name an agent only in a relaxed mode, and then not on every path.
const (
	terms = "info:muniment/terms#"

	// Path is exact: from the repository's root for an object, and from its group for a member.
	Path        = terms + "path"
	ContentType = terms + "contentType"
	CreatedBy   = terms + "createdBy"
	ModifiedBy  = terms + "modifiedBy"
	Note        = terms + "note"
	// Job made the group's version with the number Version. A version that another
	// client makes carries both over, which is why the number is there.
	Job     = terms + "job"
	Version = terms + "version"
	// Begun is when that job began, in RFC 3339.
	Begun = terms + "begun"
	// A tombstone has no triples, so these are written in the version before it.
	DeletedBy     = terms + "deletedBy"
	TombstoneNote = terms + "tombstoneNote"
	// Format is on each object, and is FormatVersion.
	Format = terms + "format"
)

// FormatVersion is the version of these conventions.
const FormatVersion = 1

// The logical paths that Fedora keeps for itself.
const (
	HeaderFolder = ".fcrepo"
	RootHeader   = HeaderFolder + "/fcr-root.json"
	RootTriples  = "fcr-container.nt"

	description = "~fcr-desc"
	acl         = "~fcr-acl"
)

// HeaderPath returns the logical path of the header of a group's member.
func HeaderPath(member string) string { return HeaderFolder + "/" + member + ".json" }

// DescriptionHeaderPath returns the logical path of the header of a binary's description.
func DescriptionHeaderPath(member string) string { return HeaderPath(member + description) }

// TriplesPath returns the logical path of the triples about a group's member.
func TriplesPath(member string, folder bool) string {
	if folder {
		return member + "/" + RootTriples
	}
	return member + description + ".nt"
}

// MemberOf returns the file or folder whose header has a logical path.
func MemberOf(logical string) (member string, ok bool) {
	rest, isHeader := strings.CutPrefix(logical, HeaderFolder+"/")
	member, isJSON := strings.CutSuffix(rest, ".json")
	return member, isHeader && isJSON && logical != RootHeader && !strings.HasSuffix(member, description) && !strings.HasSuffix(member, acl)
}

// IsOwn reports whether a logical path is one that Fedora keeps for itself.
func IsOwn(logical string) bool {
	return strings.HasPrefix(logical, HeaderFolder+"/") || names.Base(logical) == RootTriples ||
		strings.HasSuffix(logical, description+".nt") || strings.HasSuffix(logical, acl+".nt")
}

// Header is what Fedora records of a resource, as far as Muniment reads it.
type Header struct {
	ID          string    `json:"id"`
	Model       string    `json:"interactionModel"`
	MimeType    string    `json:"mimeType"`
	Filename    string    `json:"filename"`
	Size        *int64    `json:"contentSize"`
	Digests     []string  `json:"digests"`
	ExternalURL string    `json:"externalUrl"`
	Created     time.Time `json:"createdDate"`
	CreatedBy   string    `json:"createdBy"`
	Modified    time.Time `json:"lastModifiedDate"`
	ModifiedBy  string    `json:"lastModifiedBy"`
	Group       bool      `json:"archivalGroup"`
	Deleted     bool      `json:"deleted"`
}

// Resource is a header with the resource's triples.
type Resource struct {
	Header
	Literals Literals
}

// UserPath returns the path that users know a resource by, given the one that Fedora has it under.
func (r *Resource) UserPath(stored string) string {
	return cmp.Or(r.Literals[Path], names.DecodeLeeds(stored))
}

// Name returns the display name of the resource at a user's path. The last two
// predicates are where Fedora's migration tool puts it.
func (r *Resource) Name(path string) string {
	return cmp.Or(r.Literals[Title], r.Filename, r.Literals["http://purl.org/dc/terms/title"],
		r.Literals["info:fedora/fedora-system:def/model#label"], names.Base(path))
}

// Creator returns the agent that made the resource.
func (r *Resource) Creator() string { return cmp.Or(r.Literals[CreatedBy], r.CreatedBy) }

// Modifier returns the agent that last changed the resource.
func (r *Resource) Modifier() string { return cmp.Or(r.Literals[ModifiedBy], r.ModifiedBy) }
