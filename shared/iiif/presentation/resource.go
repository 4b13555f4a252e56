// Package presentation writes the JSON of the IIIF Presentation and Image APIs, version 3.
package presentation

import (
	"crypto/sha256"
	"encoding/hex"
	"html"
	"net/url"
	"regexp"
	"strings"
)

// The JSON-LD contexts.
const (
	Context      = "http://iiif.io/api/presentation/3/context.json"
	ImageContext = "http://iiif.io/api/image/3/context.json"
)

// Resource is any Presentation resource. Each type uses some of the fields.
type Resource struct {
	Context           string     `json:"@context,omitempty"`
	ID                string     `json:"id,omitempty"`
	Type              string     `json:"type"`
	Label             Text       `json:"label,omitempty"`
	Metadata          []Entry    `json:"metadata,omitempty"`
	Rights            string     `json:"rights,omitempty"`
	RequiredStatement *Entry     `json:"requiredStatement,omitempty"`
	Format            string     `json:"format,omitempty"`
	Profile           string     `json:"profile,omitempty"`
	Width             int        `json:"width,omitempty"`
	Height            int        `json:"height,omitempty"`
	Motivation        string     `json:"motivation,omitempty"`
	Body              *Resource  `json:"body,omitempty"`
	Target            string     `json:"target,omitempty"`
	Service           []Resource `json:"service,omitempty"`
	Thumbnail         []Resource `json:"thumbnail,omitempty"`
	Homepage          []Resource `json:"homepage,omitempty"`
	SeeAlso           []Resource `json:"seeAlso,omitempty"`
	PartOf            []Resource `json:"partOf,omitempty"`
	// Items is written when it is empty but not nil, as a Collection's must be.
	Items      []Resource `json:"items,omitzero"`
	Structures []Resource `json:"structures,omitempty"`
}

// Text is a language map.
type Text map[string][]string

// Entry is a labelled value.
type Entry struct {
	Label Text `json:"label"`
	Value Text `json:"value"`
}

// Label returns text in no known language.
func Label(text string) Text { return Text{"none": {text}} }

// entry escapes the values that a viewer would take for HTML: those between angle brackets.
func entry(label string, values ...string) Entry {
	e := Entry{Label: Label(label), Value: Text{}}
	for _, value := range values {
		if trimmed := strings.TrimSpace(value); strings.HasPrefix(trimmed, "<") && strings.HasSuffix(trimmed, ">") {
			value = "<span>" + html.EscapeString(trimmed) + "</span>"
		}
		e.Value["none"] = append(e.Value["none"], value)
	}
	return e
}

var rightsURI = regexp.MustCompile(`^(?i:https?://(?:www\.)?)((?:creativecommons\.org/(?:licenses|publicdomain)|rightsstatements\.org/(?:vocab|page))/[\w./-]+)(?:\?\S*)?$`)

// setRights uses the rights property for the two vocabularies that IIIF allows, in their canonical
// form. Any other statement must still be shown.
func (r *Resource) setRights(statement string) {
	statement = strings.TrimSpace(statement)
	if match := rightsURI.FindStringSubmatch(statement); match != nil {
		r.Rights = "http://" + strings.Replace(match[1], ".org/page/", ".org/vocab/", 1)
	} else if statement != "" {
		r.RequiredStatement = new(entry("Rights", statement))
	}
}

// webURL returns a link that is safe to offer, or "".
func webURL(text string) string {
	if u, err := url.Parse(text); err == nil && u.Host != "" && (u.Scheme == "http" || u.Scheme == "https") {
		return u.String()
	}
	return ""
}

// Key names a path in an id, briefly and in plain characters.
func Key(path string) string {
	sum := sha256.Sum256([]byte(path))
	return hex.EncodeToString(sum[:10])
}
