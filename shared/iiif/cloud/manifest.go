package cloud

import (
	"cmp"
	"net/url"
	"regexp"
	"strings"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/identity"
	"github.com/muniment-archive/muniment/shared/iiif/edition"
	"github.com/muniment-archive/muniment/shared/iiif/presentation"
)

// Place is where a group's manifest is kept.
type Place struct {
	// Customer is the value that Settings.IIIFCloudURL had.
	Customer string `json:"customer"`
	ID       string `json:"id"`
	// PublicID is the URL that viewers use.
	PublicID string `json:"publicId"`
}

// Customer returns the customer that the operator publishes to, or "" for the built-in publisher.
func Customer(h *host.Host) string { return strings.TrimSuffix(h.IIIFCloudURL, "/") }

// NewPlace names a manifest after the group's identity. With a zero identity it is named after the path.
func NewPlace(h *host.Host, group string, id *identity.Record) Place {
	p := Place{Customer: Customer(h), ID: cmp.Or(id.ID, presentation.Key(group))}
	slug := url.PathEscape(p.ID)
	if public, err := url.Parse(id.ManifestURI); err == nil {
		slug = cmp.Or(strings.TrimPrefix(strings.Trim(public.EscapedPath(), "/"), "presentation/"), slug)
	}
	p.PublicID = p.Customer + "/" + slug
	return p
}

// Manifest has painted resources instead of canvases.
type Manifest struct {
	presentation.Resource
	PublicID         string            `json:"publicId,omitempty"`
	PaintedResources []PaintedResource `json:"paintedResources"`
}

// PaintedResource puts an asset on a canvas.
type PaintedResource struct {
	CanvasPainting CanvasPainting `json:"canvasPainting"`
	Asset          Asset          `json:"asset"`
	// Reingest makes the service read the asset's origin afresh.
	Reingest bool `json:"reingest,omitempty"`
}

// CanvasPainting places a canvas.
type CanvasPainting struct {
	CanvasID    string            `json:"canvasId"`
	CanvasOrder int               `json:"canvasOrder"`
	Label       presentation.Text `json:"label"`
}

// Asset is an image that the service holds.
type Asset struct {
	ID        string `json:"id"`
	MediaType string `json:"mediaType"`
	Space     int    `json:"space"`
	Origin    string `json:"origin"`
}

var notInID = regexp.MustCompile(`[^A-Za-z0-9._-]`)

// assetIDs makes the Leeds builder's ids. Where two would be the same, or one too long, a hash of the path tells them apart.
func assetIDs(manifest string, pages []edition.Page) []string {
	const longest = 180
	ids, uses := make([]string, len(pages)), map[string]int{}
	for i := range pages {
		ids[i] = notInID.ReplaceAllString(manifest+"_"+pages[i].Path, "_")
		uses[ids[i]]++
	}
	for i, id := range ids {
		if uses[id] > 1 || len(id) > longest {
			ids[i] = id[:min(len(id), longest)] + "_" + presentation.Key(pages[i].Path)
		}
	}
	return ids
}

// Work is a manifest to publish.
type Work struct {
	Place Place
	Group string
	// Object is the group's OCFL object.
	Object  blob.URI
	Edition *edition.Edition
}

// manifest returns the manifest of the pages whose assets pass a test.
func (w *Work) manifest(h *host.Host, include func(Asset) bool) *Manifest {
	m, e := &Manifest{PublicID: w.Place.PublicID}, *w.Edition
	e.Pages = nil
	var canvases []string
	for i, id := range assetIDs(w.Place.ID, w.Edition.Pages) {
		page := w.Edition.Pages[i]
		asset := Asset{ID: id, MediaType: page.ContentType, Space: h.IIIFCloudSpace, Origin: w.Object.Join(page.ContentPath).String()}
		if include(asset) {
			painting := CanvasPainting{CanvasID: w.Place.Customer + "/canvases/" + id, CanvasOrder: len(canvases), Label: presentation.Label(page.Label)}
			m.PaintedResources = append(m.PaintedResources, PaintedResource{CanvasPainting: painting, Asset: asset})
			e.Pages, canvases = append(e.Pages, page), append(canvases, painting.CanvasID)
		}
	}
	m.Resource = presentation.Outline(&e, presentation.Links{Base: edition.RepositoryURL(h), Path: w.Group}, w.Place.PublicID+"/ranges/", canvases)
	return m
}
