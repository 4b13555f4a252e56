package fedoratest

import (
	"errors"
	"net/http"
	"strings"
)

// change is one writing request.
type change struct {
	*Server
	r      *http.Request
	tx     *transaction
	id     string
	suffix string
	// begun is set once the request is past the checks that leave a transaction usable.
	begun bool
}

func (s *Server) write(w http.ResponseWriter, r *http.Request, tx *transaction, id, suffix string) error {
	alone := tx == nil
	if alone {
		tx = s.begin()
		defer func() {
			tx.close(rolledBack)
			delete(s.transactions, tx.id)
		}()
	}
	s.unlocked(tx.writer.Lock)
	defer tx.writer.Unlock()
	if tx.state != open {
		return tx.refusal(http.StatusConflict)
	}
	c := &change{Server: s, r: r, tx: tx, id: id, suffix: suffix}
	status, err := c.carryOut()
	if err != nil {
		if c.begun {
			tx.poison()
		}
		if refused, ok := errors.AsType[*refusal](err); ok && refused.status == http.StatusGone {
			linkTombstone(w, r)
		}
		return err
	}
	if alone {
		if err := s.commit(r.Context(), tx, commitHook{}); err != nil {
			return err
		}
	}
	if status == http.StatusCreated {
		if accept := r.Header.Get("Accept"); accept != "" && !strings.Contains(accept, "text/plain") && !strings.Contains(accept, "*/*") {
			return refuse(http.StatusNotAcceptable, "Not Acceptable")
		}
		w.Header().Set("Location", "http://"+r.Host+r.URL.EscapedPath())
	}
	w.WriteHeader(status)
	return nil
}

func (c *change) carryOut() (status int, err error) {
	switch c.r.Method + c.suffix {
	case http.MethodPut, http.MethodPut + metadataSuffix:
		return c.put()
	case http.MethodPatch, http.MethodPatch + metadataSuffix:
		err = c.patch()
	case http.MethodDelete:
		err = c.delete()
	case http.MethodDelete + "/fcr:tombstone":
		err = c.purge()
	case http.MethodPost + "/fcr:reindex":
		err = c.reindex()
	default:
		err = refuse(http.StatusMethodNotAllowed, "Method Not Allowed")
	}
	return http.StatusNoContent, err
}

// live returns a resource that exists and is not a tombstone.
func (s *Server) live(tx *transaction, id string) (*resource, error) {
	switch r := s.find(tx, id); {
	case r == nil:
		return nil, refuse(http.StatusNotFound, "Resource %s not found", id)
	case r.Deleted:
		return nil, refuse(http.StatusGone, "Discovered tombstone resource at %s", id)
	default:
		return r, nil
	}
}

// claim locks the object that holds a resource. From here on a failure poisons the transaction.
func (c *change) claim(r *resource) error {
	c.begun = true
	return c.lock(c.tx, r.object(), true)
}

// save stages a resource, and touches those whose mementos follow it.
func (c *change) save(r *resource) {
	c.tx.put(r)
	partner := r.ID + metadataSuffix
	if r.Model == description {
		partner = r.Parent
	}
	for _, id := range []string{r.GroupID, partner} {
		if other := c.find(c.tx, id); other != nil {
			c.tx.put(other.touched())
		}
	}
}

func (c *change) delete() error {
	target, err := c.live(c.tx, c.id)
	if err != nil {
		return err
	}
	if c.id == rootID {
		return refuse(http.StatusMethodNotAllowed, "Method Not Allowed")
	}
	for _, r := range append(c.below(c.tx, c.id), target) {
		if err := c.claim(r); err != nil {
			return err
		}
		switch {
		case r.Deleted:
		case c.resources[r.ID] == nil: // made in this transaction, so it leaves no tombstone
			place(c.tx.writes, c.tx.ancestors, r.ID, nil)
		default:
			gone := r.modified(c.options.User)
			gone.Deleted, gone.ContentSize, gone.Digests, gone.ContentPath = true, -1, []string{}, ""
			gone.triples, gone.sha256, gone.staged = nil, "", ""
			c.save(gone)
		}
	}
	return nil
}

// purge takes effect at once: the stand-in cannot roll it back.
func (c *change) purge() error {
	target := c.resources[c.id]
	switch {
	case target == nil || !target.Deleted:
		return refuse(http.StatusNotFound, "Resource %s not found", c.id)
	case target.GroupID != "":
		return refuse(http.StatusMethodNotAllowed, "Tombstones within an Archival Group cannot be purged")
	}
	doomed := append(c.below(nil, c.id), target)
	for _, r := range doomed {
		if err := c.claim(r); err != nil {
			return err
		}
	}
	for _, r := range doomed {
		if r.ObjectRoot {
			if err := c.options.Blobs.DeleteAll(c.r.Context(), c.options.Root.Join(objectPath(r.ID))); err != nil {
				return err
			}
		}
		c.index(r.ID, nil)
	}
	return nil
}

func (c *change) reindex() error {
	if err := c.lock(c.tx, c.id, true); err != nil {
		return err
	}
	if err := c.load(c.r.Context(), objectPath(c.id)); err != nil {
		return refuse(http.StatusBadRequest, "Cannot reindex %s: %v", c.id, err)
	}
	return nil
}
