package presentation

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/muniment-archive/muniment/shared/iiif/edition"
	"github.com/muniment-archive/muniment/shared/iiif/pyramid"
	"github.com/muniment-archive/muniment/shared/names"
)

// Outline returns a manifest that lacks only its id and canvases. Canvases has the id of each page's,
// and rangeBase begins the ids of ranges. With no base URL there is no seeAlso.
func Outline(e *edition.Edition, links Links, rangeBase string, canvases []string) Resource {
	described := e.Described()
	m := Resource{Context: Context, Type: "Manifest", Label: Label(described.Label)}
	for _, field := range described.Metadata {
		m.Metadata = append(m.Metadata, entry(field.Label, field.Values...))
	}
	m.setRights(described.Rights)
	if homepage := webURL(described.Homepage); homepage != "" {
		m.Homepage = []Resource{{ID: homepage, Type: "Text", Label: m.Label, Format: "text/html"}}
	}
	if id := names.ID(links.Base, links.Path); links.Base != "" {
		m.SeeAlso = []Resource{{ID: id, Type: "Dataset", Label: Label("Archival Group"), Format: "application/json"}}
		if e.HasMETS {
			m.SeeAlso = append(m.SeeAlso, Resource{ID: id + "?view=mets", Type: "Dataset", Label: Label("METS"), Format: "application/xml", Profile: "http://www.loc.gov/METS/"})
		}
	}
	s := structure{canvases: canvases, pages: make(map[string]int, len(e.Pages))}
	for i := range e.Pages {
		s.pages[e.Pages[i].Path] = i
	}
	for i := range e.Ranges {
		if r, covered := s.build(&e.Ranges[i], rangeBase+strconv.Itoa(i+1)); len(covered) > 0 {
			m.Structures = append(m.Structures, r)
		}
	}
	return m
}

type structure struct {
	canvases []string
	pages    map[string]int
}

// build returns a range and the pages that it covers. One that covers none must be left out, label and all.
func (s structure) build(r *edition.Range, id string) (built Resource, covered map[int]bool) {
	type item struct {
		first int
		Resource
	}
	var items []item
	covered = map[int]bool{}
	for i := range r.Ranges {
		child, pages := s.build(&r.Ranges[i], id+"."+strconv.Itoa(i+1))
		first := len(s.canvases)
		for page := range pages {
			covered[page], first = true, min(first, page)
		}
		if len(pages) > 0 {
			items = append(items, item{first, child})
		}
	}
	chapters := len(items)
	for _, path := range r.Paths {
		// METS links a page to a book and to its chapter. IIIF would then show it twice.
		if page, ok := s.pages[path]; ok && !covered[page] {
			covered[page] = true
			items = append(items, item{page, Resource{ID: s.canvases[page], Type: "Canvas"}})
		}
	}
	if len(items) > chapters {
		slices.SortStableFunc(items, func(a, b item) int { return cmp.Compare(a.first, b.first) })
	}
	built = Resource{ID: id, Type: "Range", Label: Label(r.Label)}
	for i := range items {
		built.Items = append(built.Items, items[i].Resource)
	}
	return built, covered
}

// Manifest returns the built-in publisher's manifest of an edition that has pages.
func Manifest(e *edition.Edition, links Links) Resource {
	ids := make([]string, len(e.Pages))
	for i := range e.Pages {
		ids[i] = links.below("canvases/" + Key(e.Pages[i].Path))
	}
	m := Outline(e, links, links.below("ranges/"), ids)
	for i := range e.Pages {
		page := &e.Pages[i]
		image := func(id string, size pyramid.Size) Resource {
			return Resource{
				ID: id, Type: "Image", Format: "image/jpeg", Width: size.Width, Height: size.Height,
				Service: []Resource{{ID: links.Service(page.SHA256), Type: serviceType, Profile: level0}},
			}
		}
		painting := Resource{ID: ids[i] + "/image", Type: "Annotation", Motivation: "painting", Target: ids[i], Body: new(image(links.Image(page.SHA256), page.Pixels))}
		canvas := Resource{
			ID: ids[i], Type: "Canvas", Label: Label(page.Label), Width: page.Pixels.Width, Height: page.Pixels.Height,
			Thumbnail: []Resource{image(links.Thumbnail(page.SHA256, page.Pixels), page.Pixels.Thumbnail())},
			Items:     []Resource{{ID: ids[i] + "/painting", Type: "AnnotationPage", Items: []Resource{painting}}},
		}
		if page.Rights != e.Rights {
			canvas.setRights(page.Rights)
		}
		m.Items = append(m.Items, canvas)
	}
	m.ID, m.Thumbnail = links.Manifest(), m.Items[0].Thumbnail
	return m
}
