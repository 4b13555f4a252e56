package iiifbuilder_test

import (
	"bytes"
	"context"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/functions/housekeeping"
	"github.com/muniment-archive/muniment/functions/iiif"
	"github.com/muniment-archive/muniment/functions/iiifbuilder"
	"github.com/muniment-archive/muniment/functions/importjob"
	"github.com/muniment-archive/muniment/functions/removal"
	"github.com/muniment-archive/muniment/functions/repository"
	"github.com/muniment-archive/muniment/functions/storage"
	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/iiif/presentation"
	"github.com/muniment-archive/muniment/shared/iiif/publication"
	"github.com/muniment-archive/muniment/shared/mets"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
	removals "github.com/muniment-archive/muniment/shared/removal"
	"github.com/muniment-archive/muniment/shared/unit"
)

const book = "books/one"

var administrator = auth.Principal{Agent: "tester", Scopes: []auth.Scope{auth.Admin}}

type files map[string]string

// site is a host that publishes the container books.
type site struct {
	*testhost.Host
	t      *testing.T
	anyone testhost.Caller
}

func listing(containers ...string) testhost.Option {
	return testhost.Settings(func(s *host.Settings) { s.IIIF = containers })
}

func newSite(t *testing.T, options ...testhost.Option) *site {
	units := []unit.Unit{repository.Unit(), storage.Unit(), importjob.Unit(), removal.Unit(), housekeeping.Unit(), iiif.Unit(), iiifbuilder.Unit()}
	h := testhost.New(t, units, append([]testhost.Option{listing("books")}, options...)...)
	return &site{Host: h, t: t, anyone: h.WithToken("")}
}

// commit makes a version that has exactly these files, and does not wait for it.
func (s *site) commit(group string, version files) {
	s.t.Helper()
	c, err := client.New(model.Connection{Preservation: s.PreservationURL, Storage: s.StorageURL}, client.WithToken(s.Token(administrator)))
	require.NoError(s.t, err)
	defer c.Close()
	require.NoError(s.t, c.EnsureContainer(s.t.Context(), names.Parent(group)))
	_, before, err := catalogue.New(s.Host.Host.Host).Open(s.t.Context(), group, "")
	job := &model.ImportJob{ArchivalGroup: names.ID(s.StorageURL, group), ArchivalGroupName: new(names.Base(group)), IsUpdate: err == nil}
	id := func(path string) model.Resource { return model.Resource{ID: names.ID(s.StorageURL, group+"/"+path)} }
	folders := map[string]bool{}
	for path, content := range version {
		binary := model.Binary{Resource: id(path), Name: names.Base(path), Digest: ocfl.Digest([]byte(content))}
		binary.Origin = s.WriteFile(binary.Digest, content).String()
		if old, ok := before.File(path); !ok {
			job.BinariesToAdd = append(job.BinariesToAdd, binary)
		} else if old.SHA256 != binary.Digest {
			job.BinariesToPatch = append(job.BinariesToPatch, binary)
		}
		for dir := names.Parent(path); dir != ""; dir = names.Parent(dir) {
			if _, ok := before.Folder(dir); !ok {
				folders[dir] = true
			}
		}
	}
	for _, dir := range slices.Sorted(maps.Keys(folders)) {
		job.ContainersToAdd = append(job.ContainersToAdd, model.Container{Resource: id(dir), Name: names.Base(dir)})
	}
	for _, file := range model.Value(before).Files {
		if _, kept := version[file.Path]; !kept {
			job.BinariesToDelete = append(job.BinariesToDelete, model.Binary{Resource: id(file.Path)})
		}
	}
	result, err := c.Import(s.t.Context(), job)
	require.NoError(s.t, err)
	_, err = c.AwaitImport(s.t.Context(), result.ID, nil)
	require.NoError(s.t, err)
}

// preserve is commit, and returns the publication once all work has ended.
func (s *site) preserve(group string, version files) model.Publication {
	s.t.Helper()
	s.commit(group, version)
	return s.status(group)
}

func (s *site) status(group string) model.Publication {
	s.t.Helper()
	s.WaitIdle()
	return testhost.JSON[model.Publication](s.Get("/publications/"+names.Encode(group)), http.StatusOK)
}

func (s *site) republish(group string) model.Publication {
	s.t.Helper()
	s.Post("/publications/"+names.Encode(group), nil).Expect(http.StatusAccepted)
	return s.status(group)
}

func (s *site) remove(group string) {
	s.t.Helper()
	asked, err := removals.Request(s.t.Context(), s.Host.Host.Host, group, "a takedown", "asker")
	require.NoError(s.t, err)
	s.Post("/removals/"+asked.ID+"/approve", nil).Expect(http.StatusOK)
	s.WaitIdle()
}

// stored counts the objects that are kept for a group, by name.
func (s *site) stored(group string) map[string]int {
	counts := map[string]int{}
	for info, err := range s.Blobs.List(s.t.Context(), publication.Folder(s.Host.Host.Host, group), blob.ListOptions{}) {
		require.NoError(s.t, err)
		counts[names.Base(info.URI.Key)]++
	}
	return counts
}

// document fetches a manifest or a Collection with no token, and validates it.
func (s *site) document(url string) presentation.Resource {
	s.t.Helper()
	reply := s.anyone.Get(url).Expect(http.StatusOK)
	s.t.Run("schema", func(t *testing.T) { require.NoError(t, validate(t, reply.Body)) })
	return testhost.JSON[presentation.Resource](reply, http.StatusOK)
}

func validate(t *testing.T, document []byte) error {
	compiler := jsonschema.NewCompiler()
	compiler.AssertFormat()
	schema, err := compiler.Compile(testenv.Data(t, "schemas", "iiif-presentation-3.0.json"))
	require.NoError(t, err)
	value, err := jsonschema.UnmarshalJSON(bytes.NewReader(document))
	require.NoError(t, err)
	return schema.Validate(value)
}

// withMETS adds managed METS that lists the files, with conditions by path.
func withMETS(t *testing.T, version files, conditions map[string]string) files {
	editor, err := mets.New("A book", host.Now())
	require.NoError(t, err)
	for path, content := range version {
		_, err := editor.Put([]mets.File{{Path: path, Digest: ocfl.Digest([]byte(content)), Size: int64(len(content)), ContentType: "image/tiff"}}, nil)
		require.NoError(t, err)
	}
	for path, condition := range conditions {
		require.NoError(t, editor.SetAccessConditions(path, []string{condition}))
	}
	require.NoError(t, editor.SetRights("", "https://creativecommons.org/licenses/by/4.0/"))
	document, err := editor.Bytes()
	require.NoError(t, err)
	all := maps.Clone(version)
	all[mets.FileName] = string(document)
	return all
}

func paths(p model.Publication) (all []string) {
	for _, page := range p.Pages {
		all = append(all, page.Path)
	}
	return all
}

func reasons(p model.Publication) map[string]string {
	all := map[string]string{}
	for _, image := range p.LeftOut {
		all[image.Path] = image.Reason
	}
	return all
}

// gate sees each blob that the builder is about to write, and may hold it up or refuse it.
type gate struct {
	blob.Store
	mu    sync.Mutex
	check func(ctx context.Context, name string) error
}

func (g *gate) option() testhost.Option {
	return testhost.WrapBlobs(func(store blob.Store) blob.Store { g.Store = store; return g })
}

func (g *gate) set(check func(ctx context.Context, name string) error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.check = check
}

func (g *gate) Put(ctx context.Context, uri blob.URI, body io.Reader, options blob.PutOptions) (blob.Info, error) {
	g.mu.Lock()
	check := g.check
	g.mu.Unlock()
	if check != nil && strings.Contains(uri.Key, "/state/iiif/") {
		if err := check(ctx, names.Base(uri.Key)); err != nil {
			return blob.Info{}, err
		}
	}
	return g.Store.Put(ctx, uri, body, options)
}
