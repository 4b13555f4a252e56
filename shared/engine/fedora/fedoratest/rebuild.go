package fedoratest

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"path"
	"strings"

	"github.com/muniment-archive/muniment/shared/blob"
)

const layout = "0004-hashed-n-tuple-storage-layout"

var rootFiles = map[string]string{
	"0=ocfl_1.1":                            "ocfl_1.1\n",
	"ocfl_layout.json":                      `{"extension":"` + layout + `","description":"Object ids are hashed into a tree of tuples."}`,
	"extensions/" + layout + "/config.json": `{"extensionName":"` + layout + `","digestAlgorithm":"sha256","tupleSize":3,"numberOfTuples":3,"shortObjectRoot":false}`,
}

// rebuild indexes the storage root, and gives a new one its files and its root resource.
func (s *Server) rebuild(ctx context.Context) error {
	for name, text := range rootFiles {
		_, err := s.options.Blobs.Put(ctx, s.options.Root.Join(name), strings.NewReader(text), blob.PutOptions{IfAbsent: true})
		if err != nil && !errors.Is(err, blob.ErrPrecondition) {
			return err
		}
	}
	for info, err := range s.options.Blobs.List(ctx, s.options.Root, blob.ListOptions{}) {
		if err != nil {
			return err
		}
		if rel, _ := s.options.Root.Rel(info.URI); strings.Count(rel, "/") == 4 && path.Base(rel) == "inventory.json" {
			if err := s.load(ctx, path.Dir(rel)); err != nil {
				return err
			}
		}
	}
	if s.resources[rootID] != nil {
		return nil
	}
	root := resource{ID: rootID, Parent: rootID, Model: container, ObjectRoot: true, Created: now(), HeadersVersion: "1.0"}.modified("")
	root.setTriples(nil)
	s.index(rootID, root)
	return s.store(ctx, map[string]*resource{rootID: root})
}

// load indexes the head version of one object.
func (s *Server) load(ctx context.Context, objectPath string) error {
	folder := s.options.Root.Join(objectPath)
	inv, err := s.readInventory(ctx, folder)
	if err != nil {
		return err
	}
	state := inv.state()
	if state[".fcrepo/fcr-root.json"] == "" || inv.DigestAlgorithm != "sha256" {
		return fmt.Errorf("%s is not a Fedora object with SHA-256 digests", inv.ID)
	}
	read := func(logical string) ([]byte, error) {
		data, _, err := blob.ReadAll(ctx, s.options.Blobs, folder.Join(inv.Manifest[state[logical]]...))
		return data, err
	}
	for logical := range state {
		if !strings.HasPrefix(logical, ".fcrepo/") {
			continue
		}
		r := new(resource)
		data, err := read(logical)
		if err == nil {
			err = json.Unmarshal(data, r)
		}
		if err == nil && r.Model != binary && !r.Deleted {
			if data, err = read(r.ContentPath); err == nil {
				r.triples, err = parseTurtle(string(data), r.ID)
			}
		}
		if err != nil {
			return fmt.Errorf("indexing %s of %s: %w", logical, inv.ID, err)
		}
		r.sha256 = state[r.ContentPath]
		s.index(r.ID, r)
	}
	return nil
}

func (s *Server) readInventory(ctx context.Context, folder blob.URI) (*inventory, error) {
	data, _, err := blob.ReadAll(ctx, s.options.Blobs, folder.Join("inventory.json"))
	if err != nil {
		return nil, err
	}
	inv := new(inventory)
	return inv, json.Unmarshal(data, inv)
}
