// Package edition decides what of one version of an Archival Group may be published, and in what order.
package edition

import (
	"slices"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/iiif/pyramid"
)

// MaxPages is the most images that one manifest has.
const MaxPages = 20_000

// Edition is all that a manifest is made from. It holds no URL of Muniment's own.
type Edition struct {
	Description
	// Catalogue is what the institution's catalogue adds, if anything.
	Catalogue *Description `json:"catalogue,omitempty"`
	HasMETS   bool         `json:"hasMets,omitempty"`
	Pages     []Page       `json:"pages"`
	Ranges    []Range      `json:"ranges,omitempty"`
	// LeftOut names the images that are not pages. It is never public.
	LeftOut []fault.Item `json:"leftOut,omitempty"`
}

// Description describes a whole object.
type Description struct {
	Label    string  `json:"label,omitempty"`
	Metadata []Field `json:"metadata,omitempty"`
	Rights   string  `json:"rights,omitempty"`
	Homepage string  `json:"homepage,omitempty"`
}

// Field is a labelled piece of description.
type Field struct {
	Label  string   `json:"label"`
	Values []string `json:"values"`
}

// Page is an image that is open to all.
type Page struct {
	Path  string `json:"path"`
	Label string `json:"label"`
	blob.Sum
	ContentType string `json:"contentType"`
	// ContentPath is below the group's OCFL object.
	ContentPath string `json:"contentPath"`
	Rights      string `json:"rights,omitempty"`
	// Pixels is known once the image has been tiled.
	Pixels pyramid.Size `json:"pixels,omitzero"`
}

// Range is a chapter or a folder. It may name files that are not pages, which a manifest leaves out.
type Range struct {
	Label  string   `json:"label"`
	Paths  []string `json:"paths,omitempty"`
	Ranges []Range  `json:"ranges,omitempty"`
}

// Sizes returns the size of each page's image, by its digest. A nil edition has none.
func (e *Edition) Sizes() map[string]pyramid.Size {
	sizes := map[string]pyramid.Size{}
	if e != nil {
		for i := range e.Pages {
			sizes[e.Pages[i].SHA256] = e.Pages[i].Pixels
		}
	}
	return sizes
}

// Tiled returns a copy that has only the pages whose digests have a size.
func (e *Edition) Tiled(sizes map[string]pyramid.Size) *Edition {
	tiled := *e
	tiled.Pages, tiled.LeftOut = nil, slices.Clone(e.LeftOut)
	for _, page := range e.Pages {
		if page.Pixels = sizes[page.SHA256]; page.Pixels.Width > 0 {
			tiled.Pages = append(tiled.Pages, page)
		}
	}
	return &tiled
}

// Described returns the object's description. The catalogue outranks the METS, field by field.
func (e *Edition) Described() Description {
	if e.Catalogue == nil {
		return e.Description
	}
	all := *e.Catalogue
	all.Metadata = slices.Clone(all.Metadata)
	for _, field := range e.Metadata {
		if !slices.ContainsFunc(e.Catalogue.Metadata, func(f Field) bool { return f.Label == field.Label }) {
			all.Metadata = append(all.Metadata, field)
		}
	}
	if all.Label == "" {
		all.Label = e.Label
	}
	if all.Rights == "" {
		all.Rights = e.Rights
	}
	return all
}

// add gives a field one more value.
func (d *Description) add(label, value string) {
	if last := len(d.Metadata) - 1; last >= 0 && d.Metadata[last].Label == label {
		d.Metadata[last].Values = append(d.Metadata[last].Values, value)
	} else {
		d.Metadata = append(d.Metadata, Field{Label: label, Values: []string{value}})
	}
}
