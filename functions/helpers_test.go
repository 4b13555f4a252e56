package functions_test

import (
	"io/fs"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/functions/export"
	"github.com/muniment-archive/muniment/functions/housekeeping"
	"github.com/muniment-archive/muniment/functions/importjob"
	"github.com/muniment-archive/muniment/functions/rebuild"
	"github.com/muniment-archive/muniment/functions/removal"
	"github.com/muniment-archive/muniment/functions/repository"
	"github.com/muniment-archive/muniment/functions/storage"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/folder"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/engine/fedora"
	"github.com/muniment-archive/muniment/shared/engine/fedora/fedoratest"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/unit"
)

// server is the storage side, with the container "lib".
type server struct {
	*testhost.Host
	t *testing.T
}

func start(t *testing.T, options ...testhost.Option) *server {
	t.Helper()
	t.Parallel()
	s := open(t, options...)
	s.Put(s.id("lib"), nil).Expect(http.StatusCreated)
	return s
}

// open is start with nothing in the repository.
func open(t *testing.T, options ...testhost.Option) *server {
	t.Helper()
	units := []unit.Unit{repository.Unit(), storage.Unit(), importjob.Unit(), export.Unit(), removal.Unit(), rebuild.Unit(), housekeeping.Unit()}
	return &server{testhost.New(t, units, options...), t}
}

// onBothEngines runs a test with the native engine, and with the Fedora engine on its stand-in.
func onBothEngines(t *testing.T, test func(t *testing.T, engine testhost.Option)) {
	t.Parallel()
	t.Run("native", func(t *testing.T) { test(t, testhost.Engine(nil)) })
	t.Run("fedora", func(t *testing.T) { test(t, withFedora(t)) })
}

// withFedora gives the stand-in a store of its own, so that only Muniment's writes meet injected faults.
func withFedora(t *testing.T) testhost.Option {
	staging := t.TempDir()
	return testhost.Engine(func(blobs blob.Store, root blob.URI) (engine.Engine, error) {
		own, err := folder.New(folder.Options{Roots: []string{root.Path()}, Temp: staging})
		if err != nil {
			return nil, err
		}
		t.Cleanup(func() { assert.NoError(t, own.Close()) })
		stand := fedoratest.Start(t, fedoratest.Options{Blobs: own, Root: root})
		return fedora.New(fedora.Options{URL: stand.URL, User: fedoratest.Admin, Password: fedoratest.Admin, Blobs: blobs, Root: root})
	})
}

// smallBatches makes every stage continue from a cursor, in several parts.
var smallBatches = testhost.Settings(func(s *host.Settings) { s.BatchSize, s.Parts = 3, 4 })

const book = "lib/book"

func (s *server) id(path string) string { return names.ID(s.StorageURL, path) }

func (s *server) contentURL(path string) string {
	return s.StorageURL + "/content/" + names.Encode(path)
}

// binary writes an origin, and returns a job's entry for it in the book.
func (s *server) binary(path, text string) model.Binary {
	return model.Binary{
		Resource: model.Resource{ID: s.id(book + "/" + path)}, Origin: s.WriteFile("in/"+names.Mint(), text).String(),
		ContentType: "text/plain", Size: int64(len(text)), Digest: ocfl.Digest([]byte(text)),
	}
}

func (s *server) binaries(files map[string]string) (list []model.Binary) {
	for _, path := range slices.Sorted(maps.Keys(files)) {
		list = append(list, s.binary(path, files[path]))
	}
	return list
}

func (s *server) named(path, name string) model.Binary {
	return model.Binary{Resource: model.Resource{ID: s.id(book + "/" + path)}, Name: name}
}

func (s *server) folder(path, name string) model.Container {
	return model.Container{Resource: model.Resource{ID: s.id(book + "/" + path)}, Name: name}
}

// create returns the job that makes the book, and update one that changes it.
func (s *server) create(files map[string]string) *model.ImportJob {
	return &model.ImportJob{ArchivalGroup: s.id(book), ArchivalGroupName: new("A book"), BinariesToAdd: s.binaries(files)}
}

func (s *server) update() *model.ImportJob {
	return &model.ImportJob{ArchivalGroup: s.id(book), IsUpdate: true}
}

// run submits a job and returns its result once it has ended.
func (s *server) run(body any) model.ImportJobResult {
	s.t.Helper()
	accepted := testhost.JSON[model.ImportJobResult](s.Post(s.StorageURL+"/import", body), http.StatusCreated)
	require.Equal(s.t, model.StatusWaiting, accepted.Status)
	s.WaitIdle()
	return get[model.ImportJobResult](s, accepted.ID)
}

func (s *server) succeed(body any) model.ImportJobResult {
	s.t.Helper()
	result := s.run(body)
	require.Empty(s.t, result.Errors)
	require.Equal(s.t, model.StatusCompleted, result.Status)
	return result
}

// fail returns a failed job's messages, by the path that each names.
func (s *server) fail(body any) map[string]string {
	s.t.Helper()
	result := s.run(body)
	require.Equal(s.t, model.StatusCompletedWithErrors, result.Status)
	require.Nil(s.t, result.NewVersion)
	return s.byPath(result.Errors)
}

func (s *server) byPath(list []model.Error) map[string]string {
	messages := map[string]string{}
	for _, e := range list {
		path, err := names.Decode(strings.TrimPrefix(model.Value(e.ID), s.id(book)+"/"))
		require.NoError(s.t, err)
		messages[path] += e.Message
	}
	return messages
}

func (s *server) exportTo(dest, version string) model.Export {
	s.t.Helper()
	asked := model.Export{ArchivalGroup: s.id(book), Destination: blob.File(dest).String(), SourceVersion: model.Text(version)}
	accepted := testhost.JSON[model.Export](s.Post(s.StorageURL+"/export", asked), http.StatusCreated)
	s.WaitIdle()
	done := get[model.Export](s, accepted.ID)
	require.NotNil(s.t, done.DateFinished)
	return done
}

// exported returns the files of a version of the book. An empty folder is its path and a slash.
func (s *server) exported(version string) map[string]string {
	s.t.Helper()
	dest := filepath.Join(s.Scratch, "out", names.Mint())
	require.Empty(s.t, s.exportTo(dest, version).Errors)
	return readFolder(s.t, dest)
}

func readFolder(t *testing.T, root string) map[string]string {
	t.Helper()
	files := map[string]string{}
	require.NoError(t, filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || path == root {
			return err
		}
		rel := strings.TrimPrefix(path, root+"/")
		if delete(files, names.Parent(rel)+"/"); entry.IsDir() {
			files[rel+"/"] = ""
			return nil
		}
		data, err := os.ReadFile(path)
		files[rel] = string(data)
		return err
	}))
	return files
}

// stored returns where one of the book's files is on disk.
func (s *server) stored(path string) string {
	s.t.Helper()
	uri, err := blob.Parse(get[model.Binary](s, s.id(book+"/"+path)).Origin)
	require.NoError(s.t, err)
	return uri.Path()
}

func get[T any](s *server, url string) T {
	s.t.Helper()
	return testhost.JSON[T](s.Get(url), http.StatusOK)
}

func keys(m map[string]string) []string { return slices.Sorted(maps.Keys(m)) }
