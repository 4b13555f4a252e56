package fedoratest

import (
	"cmp"
	"net/http"
	"slices"
	"strings"
)

var rdfTypes = []string{"text/turtle", "application/n-triples", "application/rdf+xml", "application/ld+json", "text/n3"}

func (c *change) linksType(iri string) bool {
	for link := range strings.SplitSeq(strings.Join(c.r.Header.Values("Link"), ","), ",") {
		if strings.ReplaceAll(link, " ", "") == "<"+iri+`>;rel="type"` {
			return true
		}
	}
	return false
}

func (c *change) mediaType() string {
	mediaType, _, _ := strings.Cut(c.r.Header.Get("Content-Type"), ";")
	return strings.ToLower(strings.TrimSpace(mediaType))
}

func (c *change) put() (status int, err error) {
	old := c.find(c.tx, c.id+c.suffix)
	model, group := c.askedModel(old), c.linksType(groupType)
	switch {
	case old == nil && c.suffix != "":
		return 0, refuse(http.StatusNotFound, "Binary at path %s not found", c.id)
	case old == nil && c.ancestors[c.id]+c.tx.ancestors[c.id] > 0:
		return 0, refuse(http.StatusConflict, "Resource path %s is an immutable resource.", c.id)
	case group && model == binary:
		return 0, refuse(http.StatusBadRequest, "Binary resources cannot be created as an ArchivalGroup.")
	case old == nil:
	case old.Deleted && (c.r.Header.Get("Overwrite-Tombstone") != "true" || c.suffix != ""):
		return 0, refuse(http.StatusGone, "Discovered tombstone resource at %s", c.id)
	case old.Model != model, old.Deleted && old.Group != group:
		return 0, refuse(http.StatusConflict, "Changing the interaction model of %s is not allowed!", c.id)
	case !old.Deleted && c.r.Header.Get("If-None-Match") == "*":
		return 0, refuse(http.StatusPreconditionFailed, "Precondition Failed")
	}

	status, r := http.StatusNoContent, old
	if old == nil || old.Deleted {
		c.begun = true
		if r, err = c.create(model, group); err != nil {
			return 0, err
		}
		status = http.StatusCreated
	}
	if err := c.claim(r); err != nil {
		return 0, err
	}
	r = r.modified(c.options.User)
	if model != binary {
		return status, c.replaceTriples(r)
	}
	if err := c.receive(r); err != nil {
		return 0, err
	}
	if status == http.StatusCreated {
		about := resource{ID: r.ID + metadataSuffix, Parent: r.ID, GroupID: r.GroupID, Model: description, Created: r.Created, CreatedBy: r.CreatedBy, HeadersVersion: "1.0"}
		about.setTriples(nil)
		c.tx.put(about.modified(c.options.User))
	}
	c.save(r)
	return status, nil
}

func (c *change) askedModel(old *resource) string {
	switch {
	case c.linksType(binary):
		return binary
	case c.linksType(container):
		return container
	case old != nil:
		return old.Model
	case c.mediaType() == "" || slices.Contains(rdfTypes, c.mediaType()):
		return container
	}
	return binary
}

// create returns a new resource below the nearest one that exists. Those between become ghosts.
func (c *change) create(model string, group bool) (*resource, error) {
	longest := c.id
	if model == binary {
		longest += metadataSuffix
	}
	if err := checkLength(longest); err != nil {
		return nil, err
	}
	var parent *resource
	for id := range above(c.id) {
		parent = c.find(c.tx, id)
		if err := c.lock(c.tx, id, parent == nil); err != nil {
			return nil, err
		}
		if parent != nil {
			break
		}
	}
	r := &resource{ID: c.id, Parent: parent.ID, GroupID: parent.GroupID, Model: model, Group: group, Created: now(), CreatedBy: c.options.User, HeadersVersion: "1.0"}
	if parent.Group {
		r.GroupID = parent.ID
	}
	r.ObjectRoot = r.GroupID == ""
	switch {
	case parent.Deleted:
		return nil, refuse(http.StatusBadRequest, "Create resource in a deleted resource is not allowed")
	case parent.Model != container:
		return nil, refuse(http.StatusConflict, "NonRdfSource resources cannot contain other resources")
	case group && r.GroupID != "":
		return nil, refuse(http.StatusConflict, "Nesting an ArchivalGroup within an ArchivalGroup is not permitted")
	}
	return r, nil
}

func (c *change) replaceTriples(r *resource) error {
	if mediaType := cmp.Or(c.mediaType(), "text/turtle"); mediaType != "text/turtle" && mediaType != "application/n-triples" {
		return refuse(http.StatusUnsupportedMediaType, "The stand-in reads only Turtle")
	}
	body, err := c.text()
	if err != nil {
		return err
	}
	triples, err := parseTurtle(body, c.subject())
	if err != nil {
		return refuse(http.StatusBadRequest, "RDF was not parsable: %v", err)
	}
	return c.saveTriples(r, triples)
}
