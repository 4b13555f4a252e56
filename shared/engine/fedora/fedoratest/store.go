package fedoratest

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/muniment-archive/muniment/shared/blob"
)

type inventory struct {
	ID               string              `json:"id"`
	Type             string              `json:"type"`
	DigestAlgorithm  string              `json:"digestAlgorithm"`
	Head             string              `json:"head"`
	ContentDirectory string              `json:"contentDirectory"`
	Fixity           struct{}            `json:"fixity"`
	Manifest         map[string][]string `json:"manifest"`
	Versions         map[string]version  `json:"versions"`
}

type version struct {
	Created time.Time           `json:"created"`
	Message string              `json:"message"`
	User    map[string]string   `json:"user"`
	State   map[string][]string `json:"state"`
}

// state maps the head version's logical paths to their digests.
func (inv *inventory) state() map[string]string {
	state := map[string]string{}
	for digest, paths := range inv.Versions[inv.Head].State {
		for _, logical := range paths {
			state[logical] = digest
		}
	}
	return state
}

// draft is an object's next version.
type draft struct {
	*inventory
	folder blob.URI
	files  []newFile
}

// newFile holds its bytes, or names the staged file that does.
type newFile struct {
	path, staged string
	data         []byte
}

// store makes one new version of each object that a transaction changed.
func (s *Server) store(ctx context.Context, writes map[string]*resource) error {
	byObject := map[string][]*resource{}
	for _, id := range slices.Sorted(maps.Keys(writes)) {
		byObject[writes[id].object()] = append(byObject[writes[id].object()], writes[id])
	}
	var drafts []*draft
	for id, resources := range byObject {
		d, err := s.draft(ctx, id, resources)
		if err != nil {
			return err
		}
		drafts = append(drafts, d)
	}
	for _, d := range drafts {
		if err := s.publish(ctx, d); err != nil {
			return err
		}
	}
	return nil
}

func (s *Server) draft(ctx context.Context, id string, resources []*resource) (*draft, error) {
	d := &draft{folder: s.options.Root.Join(objectPath(id))}
	var err error
	if d.inventory, err = s.readInventory(ctx, d.folder); errors.Is(err, blob.ErrNotFound) {
		d.inventory = &inventory{
			ID: id, Type: "https://ocfl.io/1.1/spec/#inventory", DigestAlgorithm: "sha256", ContentDirectory: "content",
			Manifest: map[string][]string{}, Versions: map[string]version{},
		}
		d.files = append(d.files, newFile{path: "0=ocfl_object_1.1", data: []byte("ocfl_object_1.1\n")})
	} else if err != nil {
		return nil, err
	}
	state := d.state()
	d.Head = fmt.Sprintf("v%d", len(d.Versions)+1)
	add := func(logical, digest string, file newFile) {
		if state[logical] = digest; d.Manifest[digest] == nil {
			file.path = d.Head + "/content/" + contentName(logical)
			d.Manifest[digest], d.files = []string{file.path}, append(d.files, file)
		}
	}
	for _, r := range resources {
		header, content := r.paths()
		data, err := json.Marshal(r)
		if err = errors.Join(err, checkKey(d.folder.Key+"/"+d.Head+"/content/"+contentName(header))); err != nil {
			return nil, err
		}
		if add(header, sum(data), newFile{data: data}); r.Deleted {
			delete(state, content)
			continue
		}
		if err := checkKey(contentName(content)); err != nil {
			return nil, err
		}
		add(content, r.sha256, newFile{staged: r.staged, data: serialise(r.triples)})
	}

	next := version{
		Created: now(), Message: "Authored by Fedora 6", State: map[string][]string{},
		User: map[string]string{"name": "fedoraAdmin", "address": "info:fedora/fedoraAdmin"},
	}
	for _, logical := range slices.Sorted(maps.Keys(state)) {
		for folder := path.Dir(logical); folder != "."; folder = path.Dir(folder) {
			if state[folder] != "" {
				return nil, fmt.Errorf("the logical path %s conflicts with the existing path %s", logical, folder)
			}
		}
		next.State[state[logical]] = append(next.State[state[logical]], logical)
	}
	d.Versions[d.Head] = next
	return d, nil
}

func (s *Server) publish(ctx context.Context, d *draft) error {
	data, err := json.Marshal(d.inventory)
	if err != nil {
		return err
	}
	sidecar := []byte(sum(data) + "  inventory.json\n")
	files := append(d.files, newFile{path: d.Head + "/inventory.json", data: data}, newFile{path: d.Head + "/inventory.json.sha256", data: sidecar})
	var uploads errgroup.Group
	uploads.SetLimit(16)
	for _, file := range files {
		uploads.Go(func() error { return s.upload(ctx, d.folder, file) })
	}
	if err := uploads.Wait(); err != nil {
		return errors.Join(err, s.options.Blobs.DeleteAll(ctx, d.folder.Join(d.Head)))
	}
	if err := s.upload(ctx, d.folder, newFile{path: "inventory.json", data: data}); err != nil {
		return err
	}
	return s.upload(ctx, d.folder, newFile{path: "inventory.json.sha256", data: sidecar})
}

func (s *Server) upload(ctx context.Context, folder blob.URI, file newFile) error {
	if file.staged == "" {
		_, err := s.options.Blobs.Put(ctx, folder.Join(file.path), bytes.NewReader(file.data), blob.PutOptions{})
		return err
	}
	body, err := os.Open(file.staged)
	if err != nil {
		return err
	}
	_, err = s.options.Blobs.Put(ctx, folder.Join(file.path), body, blob.PutOptions{})
	return errors.Join(err, body.Close())
}
