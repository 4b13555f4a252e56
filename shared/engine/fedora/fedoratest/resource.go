package fedoratest

import (
	"crypto/md5"
	"fmt"
	"strconv"
	"strings"
	"time"
)

const (
	ldp         = "http://www.w3.org/ns/ldp#"
	fedoraNS    = "http://fedora.info/definitions/v4/repository#"
	container   = ldp + "BasicContainer"
	binary      = ldp + "NonRDFSource"
	description = fedoraNS + "NonRdfSourceDescription"
	groupType   = fedoraNS + "ArchivalGroup"
)

// resource is a header file and its content. One that is committed is never changed.
type resource struct {
	ID             string    `json:"id"`
	Parent         string    `json:"parent"`
	GroupID        string    `json:"archivalGroupId,omitempty"`
	StateToken     string    `json:"stateToken"`
	Model          string    `json:"interactionModel"`
	MimeType       string    `json:"mimeType,omitempty"`
	Filename       *string   `json:"filename,omitempty"`
	ContentSize    int64     `json:"contentSize"`
	Digests        []string  `json:"digests"`
	Created        time.Time `json:"createdDate"`
	CreatedBy      string    `json:"createdBy,omitempty"`
	Modified       time.Time `json:"lastModifiedDate"`
	ModifiedBy     string    `json:"lastModifiedBy,omitempty"`
	Memento        time.Time `json:"mementoCreatedDate"`
	Group          bool      `json:"archivalGroup"`
	ObjectRoot     bool      `json:"objectRoot"`
	Deleted        bool      `json:"deleted"`
	ContentPath    string    `json:"contentPath,omitempty"`
	HeadersVersion string    `json:"headersVersion"`

	triples []triple
	sha256  string // of the content
	staged  string // the file that holds a binary's new bytes
}

// object returns the id of the OCFL object that holds the resource.
func (r *resource) object() string {
	if r.GroupID != "" {
		return r.GroupID
	}
	return strings.TrimSuffix(r.ID, metadataSuffix)
}

// paths returns the logical paths of the header and the content.
func (r *resource) paths() (header, content string) {
	id := strings.TrimSuffix(r.ID, metadataSuffix)
	p, stem := id[strings.LastIndexByte(id, '/')+1:], "fcr-root"
	if r.GroupID != "" {
		p = id[len(r.GroupID)+1:]
		stem = p
	}
	switch {
	case r.Model == description:
		return ".fcrepo/" + stem + "~fcr-desc.json", p + "~fcr-desc.nt"
	case r.Model == binary:
		return ".fcrepo/" + stem + ".json", p
	case r.ObjectRoot:
		return ".fcrepo/fcr-root.json", "fcr-container.nt"
	}
	return ".fcrepo/" + p + ".json", p + "/fcr-container.nt"
}

func now() time.Time { return time.Now().UTC().Truncate(time.Microsecond) }

// modified returns a copy that the user has just changed.
func (r resource) modified(user string) *resource {
	r.Modified, r.ModifiedBy = now(), user
	r.Memento = r.Modified
	r.StateToken = fmt.Sprintf("%X", md5.Sum([]byte(strconv.FormatInt(r.Modified.UnixMilli(), 10))))
	return &r
}

// touched returns a copy that will show in the next version's mementos.
func (r resource) touched() *resource {
	r.Memento = now()
	return &r
}

func (r *resource) setTriples(triples []triple) {
	r.triples = triples
	data := serialise(triples)
	r.sha256, r.ContentSize = sum(data), int64(len(data))
	r.Digests = []string{"urn:sha-256:" + r.sha256}
	_, r.ContentPath = r.paths()
}

// find returns a resource or tombstone as a transaction sees it; tx may be nil.
func (s *Server) find(tx *transaction, id string) *resource {
	if tx != nil {
		if r, ok := tx.writes[id]; ok {
			return r
		}
	}
	return s.resources[id]
}

// index records a committed resource, or with nil forgets it.
func (s *Server) index(id string, r *resource) {
	place(s.resources, s.ancestors, id, r)
}

func place(resources map[string]*resource, ancestors map[string]int, id string, r *resource) {
	change := 0
	if resources[id] != nil {
		change--
	}
	if r != nil {
		change++
		resources[id] = r
	} else {
		delete(resources, id)
	}
	if change != 0 {
		for ancestor := range above(id) {
			ancestors[ancestor] += change
		}
	}
}

// below returns every resource and tombstone under an id, as a transaction sees them.
func (s *Server) below(tx *transaction, id string) []*resource {
	var found []*resource
	if description := s.find(tx, id+metadataSuffix); description != nil {
		return append(found, description)
	}
	for other := range s.resources {
		if strings.HasPrefix(other, id+"/") {
			found = append(found, s.find(tx, other))
		}
	}
	if tx != nil {
		for other, r := range tx.writes {
			if strings.HasPrefix(other, id+"/") && s.resources[other] == nil {
				found = append(found, r)
			}
		}
	}
	return found
}
