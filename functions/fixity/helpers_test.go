package fixity_test

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/functions/fixity"
	"github.com/muniment-archive/muniment/functions/housekeeping"
	"github.com/muniment-archive/muniment/functions/importjob"
	"github.com/muniment-archive/muniment/functions/rebuild"
	"github.com/muniment-archive/muniment/functions/removal"
	"github.com/muniment-archive/muniment/functions/replicate"
	"github.com/muniment-archive/muniment/functions/repository"
	"github.com/muniment-archive/muniment/functions/storage"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/unit"
)

const book = "lib/book"

// server is the storage side with one replica, a webhook and the container "lib".
type server struct {
	*testhost.Host
	t      testing.TB
	mu     sync.Mutex
	alerts []host.AlertMessage
}

func units() []unit.Unit {
	return []unit.Unit{repository.Unit(), storage.Unit(), importjob.Unit(), fixity.Unit(), replicate.Unit(), removal.Unit(), rebuild.Unit(), housekeeping.Unit()}
}

func open(t testing.TB, options ...testhost.Option) *server {
	t.Helper()
	s := &server{t: t}
	webhook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var alert host.AlertMessage
		assert.NoError(t, json.NewDecoder(r.Body).Decode(&alert))
		s.mu.Lock()
		defer s.mu.Unlock()
		s.alerts = append(s.alerts, alert)
	}))
	t.Cleanup(webhook.Close)
	replica := blob.File(t.TempDir()).Join("replica")
	base := testhost.Settings(func(settings *host.Settings) { settings.Replicas, settings.Webhook = []blob.URI{replica}, webhook.URL })
	s.Host = testhost.New(t, units(), append([]testhost.Option{base}, options...)...)
	return s
}

func start(t testing.TB, options ...testhost.Option) *server {
	t.Helper()
	s := open(t, options...)
	s.Put(s.id("lib"), nil).Expect(http.StatusCreated)
	return s
}

func replicas(uris ...blob.URI) testhost.Option {
	return testhost.Settings(func(s *host.Settings) { s.Replicas = uris })
}

// smallBatches makes every stage continue from a cursor, in several parts.
var smallBatches = testhost.Settings(func(s *host.Settings) { s.BatchSize, s.Parts = 2, 3 })

func (s *server) id(path string) string { return names.ID(s.StorageURL, path) }

// told returns the alerts since it was last called.
func (s *server) told() (text string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, alert := range s.alerts {
		text += alert.Subject + "\n" + alert.Detail + "\n"
	}
	s.alerts = nil
	return text
}

// submit starts a job that adds files to a group, and returns its result's URL.
func (s *server) submit(group string, files map[string]string) string {
	s.t.Helper()
	job := model.ImportJob{ArchivalGroup: s.id(group), ArchivalGroupName: new("A book"), IsUpdate: s.node(group).Head > 0}
	for _, path := range slices.Sorted(maps.Keys(files)) {
		job.BinariesToAdd = append(job.BinariesToAdd, model.Binary{
			Resource: model.Resource{ID: s.id(group + "/" + path)}, Origin: s.WriteFile("in/"+names.Mint(), files[path]).String(),
			ContentType: "text/plain", Size: int64(len(files[path])), Digest: ocfl.Digest([]byte(files[path])),
		})
	}
	return testhost.JSON[model.ImportJobResult](s.Post(s.StorageURL+"/import", job), http.StatusCreated).ID
}

func (s *server) add(group string, files map[string]string) {
	s.t.Helper()
	id := s.submit(group, files)
	s.WaitIdle()
	result := get[model.ImportJobResult](s, id)
	require.Equal(s.t, model.StatusCompleted, result.Status, "%+v", result.Errors)
}

// twoVersions makes the book.
func (s *server) twoVersions() {
	s.add(book, map[string]string{"a.txt": "first", "dir/b.txt": "second", "empty": ""})
	s.add(book, map[string]string{"c.txt": "third", "twin.txt": "first"})
}

func (s *server) node(path string) catalogue.Node {
	row, err := catalogue.New(s.Host.Host.Host).Load(s.t.Context(), path)
	require.NoError(s.t, err)
	return row.Value
}

func (s *server) check(path string, repair bool) model.FixityCheck {
	s.t.Helper()
	check := s.tryCheck(path, repair)
	require.Equal(s.t, model.StatusCompleted, check.Status, check.Error)
	return check
}

func (s *server) tryCheck(path string, repair bool) model.FixityCheck {
	s.t.Helper()
	accepted := testhost.JSON[model.FixityCheck](s.Post("/fixity/checks", model.FixityRequest{Path: path, Repair: repair}), http.StatusCreated)
	s.WaitIdle()
	return get[model.FixityCheck](s, accepted.ID)
}

func (s *server) requireIntact() {
	s.t.Helper()
	require.Empty(s.t, s.check("", false).Problems)
}

// requireMirrored fails unless each replica says that it is up to date, and is the storage root byte for byte.
func (s *server) requireMirrored() {
	s.t.Helper()
	for i, lag := range get[[]model.Replica](s, "/replicas") {
		require.True(s.t, lag.InSync, "%+v", lag)
		require.Equal(s.t, readFolder(s.t, s.Root.Path()), readFolder(s.t, s.Replicas[i].Path()))
	}
}

// remove has a group purged, and does not wait.
func (s *server) remove(group string) {
	asker := s.As(auth.Principal{Agent: "asker", Scopes: []auth.Scope{auth.Admin}})
	asked := testhost.JSON[model.Removal](asker.Post("/removals", model.NewRemoval{ArchivalGroup: names.ID(s.PreservationURL, group), Reason: "takedown"}), http.StatusCreated)
	require.Less(s.t, s.Post(asked.ID+"/approve", nil).Status, http.StatusMultipleChoices)
}

func objectIn(root blob.URI, path string) string {
	return root.Join(ocfl.ObjectPath(ocfl.ObjectID(path))).Path()
}

// found lists a check's findings as "kind file", each of which must be in the given root.
func found(t testing.TB, check model.FixityCheck, root blob.URI) (list []string) {
	t.Helper()
	for _, event := range check.Problems {
		for _, f := range event.Findings {
			assert.Equal(t, root.String(), f.Location, "%+v", f)
			list = append(list, strings.TrimSpace(fmt.Sprint(f.Kind, " ", f.File)))
		}
	}
	return list
}

// readFolder returns every file below a folder. An empty folder is its path and a slash.
func readFolder(t testing.TB, root string) map[string]string {
	t.Helper()
	files := map[string]string{}
	err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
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
	})
	if !os.IsNotExist(err) {
		require.NoError(t, err)
	}
	return files
}

func write(t testing.TB, path, text string) {
	t.Helper()
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o777))
	require.NoError(t, os.RemoveAll(path))
	require.NoError(t, os.WriteFile(path, []byte(text), 0o666))
}

func read(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(data)
}

func get[T any](s *server, url string) T {
	s.t.Helper()
	return testhost.JSON[T](s.Get(url), http.StatusOK)
}
