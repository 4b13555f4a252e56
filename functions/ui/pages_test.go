package ui_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/functions/repository"
	"github.com/muniment-archive/muniment/functions/ui"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/unit"
)

// newDeposit returns the page of a deposit for the book, and a function that writes in its objects folder.
func (s *server) newDeposit(b browser) (page string, write func(name string)) {
	page = next(b.submit("/ui/deposits/new", "do", "create", "name", "Book", "in", "lib", "template", model.TemplateRootLevel))
	return page, func(name string) {
		path := filepath.Join(s.Layout.Working(), "deposits", names.Base(page), "objects", name)
		require.NoError(s.t, os.MkdirAll(filepath.Dir(path), 0o777))
		require.NoError(s.t, os.WriteFile(path, []byte(name), 0o666))
	}
}

func TestAButtonDoesNoMoreThanWasShown(t *testing.T) {
	s := start(t)
	b := s.admin()
	deposit, write := s.newDeposit(b)
	write("box/a")
	asked := string(b.submit(deposit, "do", "ask-delete", "item", "objects/box").Expect(http.StatusOK).Body)
	write("box/b")
	b.submit(deposit, "do", "delete", "item", "objects/box", "seen", hidden(t, asked, "seen")).Expect(http.StatusConflict)

	b.submit(deposit, "do", "list-all").Expect(http.StatusSeeOther)
	seen := hidden(t, b.page(deposit+"/import"), "seen")
	write("c")
	b.submit(deposit, "do", "list", "item", "objects/c").Expect(http.StatusSeeOther)
	again := string(b.submit(deposit+"/import", "do", "run", "seen", seen).Expect(http.StatusConflict).Body)
	s.Get("/repository/" + book).Expect(http.StatusNotFound)

	result := next(b.submit(deposit+"/import", "do", "run", "seen", hidden(t, again, "seen")))
	s.WaitIdle()
	assert.Contains(t, b.page(result), "Preserved as v1")
	s.Get("/repository/lib/book/objects/box/b").Expect(http.StatusOK)
}

func TestTheBrowserWaitsForDigests(t *testing.T) {
	s := start(t, testhost.Settings(func(s *host.Settings) { s.BatchSize = 2 }))
	b := s.admin()
	deposit, write := s.newDeposit(b)
	for n := range 9 {
		write(fmt.Sprint(n))
	}
	waiting := string(b.submit(deposit, "do", "list-all").Expect(http.StatusAccepted).Body)
	s.WaitIdle()
	assert.Contains(t, b.page(next(b.submit(deposit, "do", hidden(t, waiting, "do")))), "9 items added to the METS")
}

func TestARefusedFormKeepsWhatWasTyped(t *testing.T) {
	s := start(t)
	s.preserve(book, "A book", "text/plain", map[string]string{"a": "a"})
	page := string(s.admin().submit("/ui/deposits/new", "do", "create", "name", "BOOK!", "note", "a long note", "in", "lib").Expect(http.StatusConflict).Body)
	assert.Contains(t, page, "already an Archival Group at lib/book")
	assert.Contains(t, page, "a long note</textarea>")
}

func TestContainersAreDeletedOnlyWhenEmpty(t *testing.T) {
	s := start(t)
	b := s.admin()
	b.submit("/ui/new-container/lib", "do", "create", "name", "Inner", "slug", "MS 1").Expect(http.StatusSeeOther)
	b.submit("/ui/delete-container/lib", "do", "delete").Expect(http.StatusBadRequest)
	b.submit("/ui/delete-container/lib/MS%201", "do", "delete", "purge", "on").Expect(http.StatusSeeOther)
	b.Get("/ui/repository/lib/MS%201").Expect(http.StatusNotFound)
	b.submit("/ui/delete-container/lib", "do", "delete").Expect(http.StatusSeeOther)
	b.Get("/ui/repository/lib").Expect(http.StatusGone)
}

func TestDepositsAreFoundByIdentifierAndByFilter(t *testing.T) {
	identity := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `{"id": "abc", "title": "From the catalogue", "repositoryuri": "https://x.example/repository/lib/abc"}`)
	}))
	t.Cleanup(identity.Close)
	s := start(t, testhost.Settings(func(s *host.Settings) { s.IdentityURL = identity.URL }))
	b := s.admin()
	assert.Contains(t, b.page("/ui/deposits/new"), "Look up and create")
	deposit := next(b.submit("/ui/deposits/new", "do", "identify", "schema", "id", "value", "abc"))
	day := testhost.JSON[model.Deposit](s.Get("/deposits/"+names.Base(deposit)), http.StatusOK).Created.Format("2006-01-02")
	for query, found := range map[string]bool{
		"": true, "in=lib": true, "group=abc": true, "group=lib/abc": true, "from=" + day + "&to=" + day: true, "status=all": true,
		"in=other": false, "by=nobody": false, "status=preserved": false, "to=2001-01-01": false,
	} {
		assert.Equal(t, found, strings.Contains(b.page("/ui/deposits?"+query), "From the catalogue"), query)
	}
}

func TestARemovalTakesASecondPersonWhoIsSure(t *testing.T) {
	s := start(t)
	s.preserve(book, "A book", "text/plain", map[string]string{"a": "a"})
	asker, other := s.person(nil, auth.Admin), s.admin()
	page := asker.page(next(asker.submit("/ui/remove/"+book, "do", "request", "reason", "A takedown")))
	assert.NotContains(t, page, `value="approve"`)
	id := hidden(t, page, "id")
	asker.submit("/ui/requests", "do", "approve", "id", id, "sure", "on").Expect(http.StatusForbidden)
	other.submit("/ui/requests", "do", "approve", "id", id).Expect(http.StatusBadRequest)
	assert.Contains(t, other.page(next(other.submit("/ui/requests", "do", "reject", "id", id, "comment", "No grounds"))), "No grounds")
	s.Get("/repository/" + book).Expect(http.StatusOK)
}

func TestHomeNeverSaysAllIsWellWithoutKnowing(t *testing.T) {
	t.Parallel()
	s := &server{testhost.New(t, []unit.Unit{repository.Unit(), ui.Unit()}), t}
	page := s.admin().page("/ui/")
	assert.Contains(t, page, "Fixity and replicas could not be read")
	assert.NotContains(t, page, "All is well")
}

// BenchmarkGroupPage opens a group of 10,000 files in one folder. A cold page is the first after a restart.
func BenchmarkGroupPage(b *testing.B) {
	s, files := start(b, testhost.SkipValidation()), map[string]string{}
	for n := range 10_000 {
		files[fmt.Sprintf("objects/page %d.tif", n+1)] = "a page"
	}
	s.preserve(book, "A book", "image/tiff", files)
	person := s.admin()
	for _, cold := range []bool{true, false} {
		b.Run(map[bool]string{true: "cold", false: "warm"}[cold], func(b *testing.B) {
			for b.Loop() {
				if cold {
					b.StopTimer()
					s.Restart()
					s.WaitIdle()
					b.StartTimer()
				}
				page := person.For(b).Get("/ui/repository/lib/book/objects").Expect(http.StatusOK).Body
				require.Contains(b, string(page), "1–200 of 10,000")
				b.ReportMetric(float64(len(page)), "bytes/page")
			}
		})
	}
}
