package fedoratest

import (
	"net/http"
	"slices"
	"strings"
	"time"
)

// subject is what <> stands for. It keeps the URL's escapes, which an id does not.
func (c *change) subject() string {
	path := strings.TrimSuffix(c.r.URL.EscapedPath(), "/")
	return rootID + strings.TrimSuffix(strings.TrimPrefix(path, BasePath), metadataSuffix)
}

func (c *change) patch() error {
	r, err := c.live(c.tx, c.id+c.suffix)
	switch {
	case err != nil:
		return err
	case c.mediaType() != "application/sparql-update":
		return refuse(http.StatusUnsupportedMediaType, "Unsupported Media Type")
	case r.Model == binary:
		return refuse(http.StatusBadRequest, "%s is not a valid object to receive a PATCH", c.id)
	}
	if err := c.claim(r); err != nil {
		return err
	}
	body, err := c.text()
	if err != nil {
		return err
	}
	triples, err := applyUpdate(body, c.subject(), slices.Clone(r.triples))
	if err != nil {
		return refuse(http.StatusBadRequest, "The update was not parsable: %v", err)
	}
	return c.saveTriples(r.modified(c.options.User), triples)
}

// saveTriples keeps the user's triples, and moves the relaxed ones into the headers.
func (c *change) saveTriples(r *resource, triples []triple) error {
	owner := r
	if r.Model == description {
		owner = c.find(c.tx, r.Parent).touched()
	}
	var kept []triple
	seen := map[string]bool{}
	for _, t := range triples {
		property, managed := strings.CutPrefix(t.predicate, fedoraNS)
		switch {
		case !managed && !strings.HasPrefix(t.predicate, ldp):
			if !slices.Contains(kept, t) {
				kept = append(kept, t)
			}
		case c.options.Strict || !slices.Contains([]string{"created", "createdBy", "lastModified", "lastModifiedBy"}, property):
			return refuse(http.StatusConflict, "The server managed predicate (%s) cannot be modified by the client.", t.predicate)
		case seen[property]:
			return refuse(http.StatusBadRequest, "%s may only appear once!", t.predicate)
		case t.subject == c.id: // on an escaped path the subject is not the id, and the triple is lost
			seen[property] = true
			if err := relax(property, t.object.text, r, owner); err != nil {
				return refuse(http.StatusBadRequest, "%s is not an xsd:dateTime", t.predicate)
			}
		}
	}
	r.setTriples(kept)
	c.tx.put(owner)
	c.save(r)
	return nil
}

func relax(property, value string, resources ...*resource) (err error) {
	for _, r := range resources {
		switch property {
		case "createdBy":
			r.CreatedBy = value
		case "lastModifiedBy":
			r.ModifiedBy = value
		case "created":
			r.Created, err = time.Parse(time.RFC3339, value)
		case "lastModified":
			r.Modified, err = time.Parse(time.RFC3339, value)
		}
	}
	return err
}
