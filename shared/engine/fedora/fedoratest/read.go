package fedoratest

import (
	"io"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/blob"
)

func linkTombstone(w http.ResponseWriter, r *http.Request) {
	w.Header().Add("Link", "<http://"+r.Host+r.URL.EscapedPath()+`/fcr:tombstone>; rel="hasTombstone"`)
}

// read answers GET and HEAD. RDF is always N-Triples: the user's triples, agents and children.
func (s *Server) read(w http.ResponseWriter, r *http.Request, tx *transaction, id, suffix string) error {
	if gone := s.find(tx, id+suffix); gone != nil && gone.Deleted {
		linkTombstone(w, r)
	}
	found, err := s.live(tx, id+suffix)
	if err != nil {
		return err
	}
	external := func(id string) string {
		return "http://" + r.Host + BasePath + (&url.URL{Path: id[len(rootID):]}).EscapedPath()
	}
	w.Header().Add("Link", "<"+found.Model+`>; rel="type"`)
	if found.Group {
		w.Header().Add("Link", "<"+groupType+`>; rel="type"`)
	}
	if found.GroupID != "" {
		w.Header().Add("Link", "<"+external(found.GroupID)+`>; rel="archival-group"`)
	}
	if found.Model == binary {
		w.Header().Add("Link", "<"+external(id+metadataSuffix)+`>; rel="describedby"`)
		w.Header().Set("Content-Type", found.MimeType)
		return s.sendBytes(w, r, found)
	}
	owner := s.find(tx, id)
	triples := append(slices.Clone(found.triples),
		triple{external(id), fedoraNS + "createdBy", term{kind: '"', text: owner.CreatedBy}},
		triple{external(id), fedoraNS + "lastModifiedBy", term{kind: '"', text: owner.ModifiedBy}})
	if r.Method == http.MethodGet && found.Model == container {
		for _, child := range s.below(tx, id) {
			if child.Parent == id && !child.Deleted {
				triples = append(triples, triple{external(id), ldp + "contains", term{kind: '<', text: external(child.ID)}})
			}
		}
	}
	for i, t := range triples {
		if path, ok := strings.CutPrefix(t.subject, rootID); ok {
			triples[i].subject = "http://" + r.Host + BasePath + path
		}
	}
	w.Header().Set("Content-Type", "application/n-triples")
	_, _ = w.Write(serialise(triples)) // the client has gone
	return nil
}

func (s *Server) sendBytes(w http.ResponseWriter, r *http.Request, found *resource) (err error) {
	if r.Method == http.MethodHead {
		return nil
	}
	s.unlocked(func() {
		var body io.ReadCloser
		if body, err = s.openBytes(r, found); err == nil {
			defer body.Close()
			_, _ = io.Copy(w, body) // the status has been sent
		}
	})
	return err
}

func (s *Server) openBytes(r *http.Request, found *resource) (io.ReadCloser, error) {
	if file, err := os.Open(found.staged); err == nil {
		return file, nil
	}
	folder := s.options.Root.Join(objectPath(found.object()))
	inv, err := s.readInventory(r.Context(), folder)
	if err != nil {
		return nil, err
	}
	body, _, err := s.options.Blobs.Open(r.Context(), folder.Join(inv.Manifest[found.sha256]...), blob.Range{})
	return body, err
}
