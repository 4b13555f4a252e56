// Package mediatype gives files a content type. The answer depends on a file's
// name and first bytes alone, never on the machine, and carries no parameters.
package mediatype

import (
	"path"
	"slices"
	"strings"

	"github.com/gabriel-vasile/mimetype"
)

// HeadSize is how much of the start of a file Detect looks at.
const HeadSize = 3072

// Unknown is the type of a file about which nothing is known.
const Unknown = "application/octet-stream"

// Detect returns the content type of a file, given its name or path and up to
// HeadSize of its first bytes. The content decides; the name only narrows what
// the content leaves open, such as which kind of text or zip this is.
func Detect(name string, head []byte) string {
	named, known := byExtension[extension(name)]
	if len(head) == 0 {
		return ByName(name)
	}
	detected := mimetype.Detect(head[:min(len(head), HeadSize)])
	sniffed := Bare(detected.String())
	switch {
	case !known:
		return sniffed
	case sniffed == Unknown, detected.Is(named.mediaType), sniffed == named.container:
		return named.mediaType
	case named.container == plainText && slices.Contains(guessedText, sniffed):
		return named.mediaType
	case named.container == xml && sniffed == plainText: // XML need not have a declaration
		return named.mediaType
	}
	return sniffed
}

// guessedText are the types that are told from prose by its shape, not by a signature.
var guessedText = []string{"text/csv", "text/tab-separated-values", "application/json", "application/x-ndjson", "text/html"}

// ByName returns the content type that a name's extension suggests, or Unknown.
func ByName(name string) string {
	if named, ok := byExtension[extension(name)]; ok {
		return named.mediaType
	}
	return Unknown
}

func extension(name string) string {
	return strings.ToLower(strings.TrimPrefix(path.Ext(name), "."))
}

// Bare returns a type in lower case without its parameters, or "" if it is no type.
func Bare(claimed string) string {
	bare, _, _ := strings.Cut(claimed, ";")
	bare = strings.ToLower(strings.TrimSpace(bare))
	kind, subtype, _ := strings.Cut(bare, "/")
	if !isToken(kind) || !isToken(subtype) {
		return ""
	}
	return bare
}

func isToken(s string) bool {
	return s != "" && len(s) <= 127 && strings.Trim(s, "abcdefghijklmnopqrstuvwxyz0123456789!#$&^_.+-") == ""
}

// MostSpecific picks among the types that several sources claim for one file.
// Give the most trusted first: it wins between equals. What upload clients send
// by default yields to anything else, and a container such as zip or XML yields
// to a particular format. With no usable claim the answer is Unknown.
func MostSpecific(claims ...string) string {
	best := Unknown
	for _, claim := range claims {
		if bare := Bare(claim); specificity(bare) > specificity(best) {
			best = bare
		}
	}
	return best
}

// IsUnknown reports whether a claimed type says nothing about a file.
func IsUnknown(claimed string) bool { return specificity(Bare(claimed)) == 0 }

func specificity(bare string) int {
	switch bare {
	case "", Unknown, "binary/octet-stream", "application/x-www-form-urlencoded", "multipart/form-data", "application/unknown":
		return 0
	case plainText:
		return 1
	case zip, xml, ole, "application/xml", "application/x-zip-compressed", "application/mp4", "application/ogg":
		return 2
	}
	return 3
}
