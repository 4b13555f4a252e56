package search_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/functions/importjob"
	"github.com/muniment-archive/muniment/functions/preservation"
	"github.com/muniment-archive/muniment/functions/rebuild"
	"github.com/muniment-archive/muniment/functions/removal"
	"github.com/muniment-archive/muniment/functions/repository"
	"github.com/muniment-archive/muniment/functions/search"
	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/unit"
)

const task = "index-search"

type server struct {
	*testhost.Host
	t *testing.T
}

// start serves the container "lib". Unless prompt, the index moves on only when a test says.
func start(t *testing.T, prompt bool, options ...testhost.Option) *server {
	t.Parallel()
	own := search.Unit()
	if !prompt {
		own.Tasks[0].After, own.Tasks[0].Every = nil, 1000*own.Tasks[0].Every
	}
	s := &server{testhost.New(t, []unit.Unit{repository.Unit(), importjob.Unit(), preservation.Unit(), rebuild.Unit(), removal.Unit(), own}, options...), t}
	s.Put(s.id("lib"), map[string]string{"name": "The Library"}).Expect(http.StatusCreated)
	return s
}

func (s *server) id(path string) string { return names.ID(s.PreservationURL, path) }

func (s *server) deposit(request model.DepositRequest) string {
	return testhost.JSON[model.Deposit](s.Post("/deposits", request), http.StatusCreated).ID
}

// preserve makes a version that has just these files.
func (s *server) preserve(group string, paths ...string) {
	id := s.deposit(model.DepositRequest{ArchivalGroup: s.id(group), ArchivalGroupName: "Untitled", Replace: true})
	for _, path := range paths {
		_, err := s.Blobs.Put(s.t.Context(), s.Working.Join("deposits", names.Base(id), path), strings.NewReader("text"), blob.PutOptions{})
		require.NoError(s.t, err)
	}
	result := testhost.JSON[model.ImportJobResult](s.Post(id+"/importjobs", map[string]string{"id": id + "/importjobs/diff"}), http.StatusCreated)
	s.WaitIdle()
	result = testhost.JSON[model.ImportJobResult](s.Get(result.ID), http.StatusOK)
	require.Equal(s.t, model.StatusCompleted, result.Status, "%v", result.Errors)
}

func (s *server) remove(group string) {
	asker := s.As(auth.Principal{Agent: "asker", Scopes: []auth.Scope{auth.Admin}})
	asked := testhost.JSON[model.Removal](asker.Post("/removals", model.NewRemoval{ArchivalGroup: s.id(group), Reason: "A test"}), http.StatusCreated)
	s.Post(asked.ID+"/approve", model.Decision{}).Expect(http.StatusOK)
}

func find(c testhost.Caller, text, more string) model.SearchResults {
	return testhost.JSON[model.SearchResults](c.Get("/search?text="+url.QueryEscape(text)+more), http.StatusOK)
}

func (s *server) paths(hits model.ResourceHits) []string {
	paths := []string{}
	for _, hit := range hits.Results {
		path, err := names.FromID(hit.ID)
		require.NoError(s.t, err)
		paths = append(paths, path)
	}
	return paths
}

func (s *server) found(text string) []string {
	return s.paths(find(s.Caller, text, "&pageSize=500").FedoraSearch)
}

// stored returns the names in the stored index, and their files.
func (s *server) stored() (text string, files []string) {
	files, err := filepath.Glob(s.State.Join("search", "*", "names").Path())
	require.NoError(s.t, err)
	for _, file := range files {
		data, err := os.ReadFile(file)
		require.NoError(s.t, err)
		text += string(data)
	}
	return text, files
}

func TestSearchFindsTheSameBeforeAndAfterIndexing(t *testing.T) {
	s := start(t, false)
	s.preserve("lib/book", "old.txt")
	s.Run(task)
	s.preserve("lib/book", "Café/Menu 1.txt", "cafe\u0301.txt", "Straße.txt", "100%25.txt")
	s.preserve("lib/odd", slices.Clone(testenv.AwkwardNames)...)
	menu := []string{"lib/book/Café/Menu 1.txt"}
	for range 2 {
		for text, want := range map[string][]string{
			"book/CAFÉ": {"lib/book/Café", menu[0], "lib/book/cafe\u0301.txt"}, "book/cafe": {}, "book/STRASSE": {"lib/book/Straße.txt"},
			"K/cafe\u0301/m": menu, "menu%201": menu, s.id(menu[0]): menu, "info:fedora/" + names.Encode(menu[0]): menu, "book/100%25": {"lib/book/100%25.txt"},
			"old.txt": {}, "the library": {"lib"}, "untitled": {"lib/book", "lib/odd"}, "libthe": {},
		} {
			assert.Equal(t, want, s.found(text), text)
		}
		for _, name := range testenv.AwkwardNames {
			assert.Contains(t, s.found("odd/"+name), "lib/odd/"+name)
		}
		binary := testhost.JSON[model.Binary](s.Get(s.id(menu[0])), http.StatusOK)
		assert.Equal(t, []model.ResourceHit{{
			ID: binary.ID, Type: "Binary", Name: "Menu 1.txt", PartOf: s.id("lib/book"), FedoraID: "info:fedora/lib/book/Caf%C3%A9/Menu%201.txt",
			Created: binary.Created, LastModified: binary.LastModified, ContentSize: 4, MimeType: &binary.ContentType,
		}}, find(s.Caller, "menu 1", "").FedoraSearch.Results)
		s.Run(task)
	}
}

func TestSearchPagesBothListsAndConfinesCallers(t *testing.T) {
	s := start(t, true)
	s.Put(s.id("library"), nil).Expect(http.StatusCreated)
	s.preserve("library/map", "map.tif")
	s.preserve("lib/map", "1", "2", "3")
	noted := s.deposit(model.DepositRequest{SubmissionText: "Old MAPS"})

	all := find(s.Caller, "map", "&pageSize=2&pageNumber=1")
	assert.Equal(t, []string{"lib/map/2", "lib/map/3"}, s.paths(all.FedoraSearch))
	assert.Equal(t, []int{6, 2, 1, 3, 1}, []int{all.FedoraSearch.Total, all.FedoraSearch.Count, all.FedoraSearch.Page, all.DepositSearch.Total, len(all.DepositSearch.Deposits)})
	assert.Equal(t, model.DepositPreserved, all.DepositSearch.Deposits[0].Status)
	mixed := find(s.Caller, "map", "&pageSize=2&page=2&type=fedora")
	assert.Equal(t, []string{"library/map", "library/map/map.tif"}, s.paths(mixed.FedoraSearch))
	assert.Equal(t, noted, mixed.DepositSearch.Deposits[0].ID)
	assert.Equal(t, 2, find(s.Caller, "map", "&type=Deposits&otherPage=2").FedoraSearch.Page)
	assert.Equal(t, noted, find(s.Caller, names.Base(noted)[2:], "").DepositSearch.Deposits[0].ID)
	assert.Nil(t, find(s.Caller, ".tif", "").DepositSearch)

	confined := s.As(auth.Principal{Agent: "local", Scopes: []auth.Scope{auth.Read, auth.Storage}, Containers: []string{"lib"}})
	own := find(confined, "map", "")
	assert.Equal(t, []int{4, 1}, []int{own.FedoraSearch.Total, own.DepositSearch.Total})
	storage := testhost.JSON[model.ResourceHits](confined.Get(s.StorageURL+"/FedoraSearch?text=map"), http.StatusOK)
	assert.Equal(t, []any{4, 50, s.StorageURL + "/repository/lib/map"}, []any{storage.Total, storage.PageSize, storage.Results[0].ID})

	for query, cause := range map[string]string{
		"": "nothing to search", "text=+": "nothing to search", "text=%00": "zero byte", "text=%FF": "UTF-8", "text=" + strings.Repeat("a", 4001): "limit",
		"text=a&page=-1": "page", "text=a&pageSize=501": "pageSize", "text=a&type=files": "type", "text=a&type=1&otherPage=x": "otherPage",
	} {
		assert.Contains(t, s.Get("/search?"+query).Problem(http.StatusBadRequest).Detail, cause)
	}
}

func TestWhatIsRemovedLeavesSearchAndTheStoredIndex(t *testing.T) {
	s := start(t, false)
	s.Put(s.id("spare"), nil).Expect(http.StatusCreated)
	s.preserve("lib/kept", "public.txt")
	s.preserve("lib/gone", "private.txt")
	s.Run(task)
	text, _ := s.stored()
	require.Contains(t, text, "private.txt")

	s.Delete(s.id("spare")).Expect(http.StatusNoContent)
	s.remove("lib/gone")
	assert.Equal(t, []string{"lib/kept/public.txt"}, s.found(".txt"), "while it is being removed")
	s.WaitIdle()
	assert.Equal(t, 1, find(s.Caller, ".txt", "&page=9").FedoraSearch.Total)
	assert.Empty(t, s.found("spare"))

	// The path is in use again before the index has heard of the removal.
	s.Delete(s.id("lib/gone") + "?purge=true").Expect(http.StatusNoContent)
	s.Put(s.id("lib/gone"), nil).Expect(http.StatusCreated)
	s.Run(task)
	text, _ = s.stored()
	assert.NotContains(t, text, "private")
	assert.NotContains(t, text, "spare")
	assert.Equal(t, []string{"lib", "lib/gone", "lib/kept", "lib/kept/public.txt"}, s.found("lib"))
}

func TestSearchIsTheSameAfterARebuild(t *testing.T) {
	s := start(t, true)
	s.Put(s.id("lib/empty"), nil).Expect(http.StatusCreated)
	s.preserve("lib/b", "one.txt")
	s.preserve("lib/a", "sub/two.txt")
	s.preserve("lib/b", "one.txt", "three.txt")
	s.preserve("lib/gone", "four.txt")
	s.remove("lib/gone")
	s.WaitIdle()
	before := find(s.Caller, "lib", "").FedoraSearch
	require.Equal(t, 8, before.Total)

	s.Stop()
	require.NoError(t, os.Remove(s.Layout.Database()))
	require.NoError(t, os.RemoveAll(s.Layout.State()))
	s.Restart()
	s.WaitIdle()
	require.Empty(t, s.found("lib"))
	s.Post("/rebuilds", nil).Expect(http.StatusCreated)
	s.WaitIdle()
	assert.Equal(t, before, find(s.Caller, "lib", "").FedoraSearch)
	text, _ := s.stored()
	assert.Contains(t, text, "lib/empty")
}

func TestADamagedIndexIsReportedAndMadeAgain(t *testing.T) {
	s := start(t, true)
	s.preserve("lib/book", "page.txt")
	_, files := s.stored()
	require.NoError(t, os.Remove(filepath.Join(filepath.Dir(files[len(files)-1]), "details")))
	require.NoError(t, os.RemoveAll(filepath.Dir(files[0])))
	assert.Contains(t, s.Get("/search?text=lib").Problem(http.StatusInternalServerError).Detail, "muniment rebuild")
	stray := s.State.Join("search", "20010101000000-stray", "names")
	_, err := s.Blobs.Put(t.Context(), stray, strings.NewReader("left by a run that died"), blob.PutOptions{})
	require.NoError(t, err)
	s.Run(task)
	assert.Equal(t, []string{"lib/book/page.txt"}, s.found("page"))
	assert.NoFileExists(t, stray.Path())
}

func TestOverlappingRunsKeepFewSegmentsAndLoseNothing(t *testing.T) {
	s := start(t, false)
	const count = 20
	for i := range count {
		s.Put(s.id(fmt.Sprint("lib/shelf-", i)), nil).Expect(http.StatusCreated)
		var runs sync.WaitGroup
		for range 2 {
			runs.Go(func() { assert.NoError(t, s.RunTask(t.Context(), task)) })
		}
		assert.Len(t, s.found("shelf"), i+1)
		runs.Wait()
	}
	_, files := s.stored()
	assert.LessOrEqual(t, len(files), 5)
	assert.Len(t, s.found("shelf"), count)
}

func TestSearchAsksTheIdentityService(t *testing.T) {
	service := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/api/v1/ids/abc123":
			fmt.Fprint(w, `{"id":"abc123","catirn":42,"title":"A book","created":"2025-01-02T03:04:05","repositoryuri":"https://example.org/repository/lib/book"}`)
		case "/api/v1/ids/lib":
			w.WriteHeader(http.StatusInternalServerError)
		default:
			http.NotFound(w, r)
		}
	}))
	t.Cleanup(service.Close)
	s := start(t, true, testhost.Settings(func(s *host.Settings) { s.IdentityURL = service.URL }))
	known := find(s.Caller, "abc123", "").Identifier
	require.NotNil(t, known)
	assert.Equal(t, []any{"42", "A book", 2025}, []any{*known.CatIRN, *known.Title, known.Created.Year()})
	assert.Nil(t, find(s.As(auth.Principal{Agent: "other", Scopes: []auth.Scope{auth.Read}, Containers: []string{"elsewhere"}}), "abc123", "").Identifier)
	assert.Empty(t, find(s.Caller, "unknown", "").Warnings)
	failing := find(s.Caller, "lib", "")
	assert.Equal(t, []int{1, 1}, []int{failing.FedoraSearch.Total, len(failing.Warnings)})
}
