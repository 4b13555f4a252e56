package functions_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/rebuild"
	"github.com/muniment-archive/muniment/shared/render"
)

// loseAllButTheRoot restarts the server with only its storage root.
func (s *server) loseAllButTheRoot() {
	s.t.Helper()
	s.Stop()
	entries, err := os.ReadDir(s.Layout.Dir)
	require.NoError(s.t, err)
	for _, entry := range entries {
		if entry.Name() != "ocfl" {
			require.NoError(s.t, os.RemoveAll(filepath.Join(s.Layout.Dir, entry.Name())))
		}
	}
	s.Restart()
}

func (s *server) rebuild() model.Rebuild {
	s.t.Helper()
	started := testhost.JSON[model.Rebuild](s.Post("/rebuilds", nil), http.StatusCreated)
	s.WaitIdle()
	return get[model.Rebuild](s, started.ID)
}

// replies crawls both APIs from their roots, and returns each reply by its URL.
func (s *server) replies() map[string]string {
	s.t.Helper()
	link := regexp.MustCompile(`"(http://[^"]+/(?:repository|content|activity|removals)/[^"]*)"`)
	queue := []string{s.PreservationURL + "/activity/archivalgroups/collection", s.StorageURL + "/activity/importjobs/collection", "/removals", s.id("lib/gone")}
	for _, base := range []string{s.PreservationURL, s.StorageURL} {
		queue = append(queue, base+"/repository", base+"/agents", base+"/history/"+book, base+"/changes/"+book,
			base+"/ocfl/storagemap/"+book+"?version=v1", base+"/repository/"+book+"?view=full&version=v1")
	}
	all := map[string]string{}
	for ; len(queue) > 0; queue = queue[1:] {
		if _, seen := all[queue[0]]; !seen {
			reply := s.Get(queue[0])
			all[queue[0]] = fmt.Sprint(reply.Status, reply.Header.Get("Content-Type"), string(reply.Body))
			for _, match := range link.FindAllSubmatch(reply.Body, -1) {
				queue = append(queue, string(match[1]))
			}
		}
	}
	return all
}

func TestRepliesAreEqualBeforeAndAfterARebuild(t *testing.T) {
	onBothEngines(t, func(t *testing.T, engine testhost.Option) {
		s := start(t, engine, smallBatches)
		s.As(registrar).Put(s.id("lib/shelf #1"), model.Container{Name: "Shelf <one>"}).Expect(http.StatusCreated)
		s.Put(s.id("lib/gone"), nil).Expect(http.StatusCreated)
		s.Delete(s.id("lib/gone")).Expect(http.StatusNoContent)
		s.submitTo("lib/shelf #1/taken down").Expect(http.StatusCreated)
		s.WaitIdle()
		s.twoVersions()
		s.approve(s.requestRemoval(clerk, "lib/shelf #1/taken down").ID)
		j := s.update()
		j.ArchivalGroupName, j.ContainersToAdd = new("Renamed"), []model.Container{s.folder("empty", "Nothing here")}
		j.BinariesToRename = []model.Binary{s.named("mets.xml", "Not METS")}
		j.BinariesToAdd = []model.Binary{s.binary("nested/0=ocfl_object_1.1", "ocfl_object_1.1\n"), s.binary("nested/inventory.json", "{}")}
		last := s.succeed(j)
		before, stored := s.replies(), readFolder(t, s.Root.Path())
		require.Greater(t, len(before), 40)
		require.NoError(t, rebuild.Check(t.Context(), s.Host.Host.Host))

		s.loseAllButTheRoot()
		assert.ErrorContains(t, rebuild.Check(t.Context(), s.Host.Host.Host), "run `muniment rebuild`")
		for range 2 { // The second finds the catalogue whole, and must not repeat anything.
			result := s.rebuild()
			assert.Equal(t, model.StatusCompleted, result.Status, "%v", result.Errors)
			assert.Equal(t, []int{1, 3, 2, 2}, []int{result.ArchivalGroups, result.Versions, result.Containers, result.Tombstones})
			assert.Equal(t, before, s.replies())
		}
		require.NoError(t, rebuild.Check(t.Context(), s.Host.Host.Host))
		assert.Equal(t, stored, readFolder(t, s.Root.Path()))
		assert.Equal(t, "v3", *get[model.ImportJobResult](s, last.ID).NewVersion)
		s.Get(last.ImportJob).Problem(http.StatusGone)

		j = s.update()
		j.BinariesToAdd = []model.Binary{s.binary("after", "after")}
		assert.Equal(t, "v4", *s.succeed(j).NewVersion)
	})
}

func TestRebuildNamesWhatItCannotReadAndKeepsTheRest(t *testing.T) {
	s := start(t, testhost.SkipValidation())
	s.twoVersions()
	s.submitTo("lib/ruined").Expect(http.StatusCreated)
	s.WaitIdle()
	want := s.exported("")
	object := func(path string) string { return ocfl.ObjectPath(ocfl.ObjectID(path)) }
	require.NoError(t, os.WriteFile(s.Root.Join(object(book), "inventory.json").Path(), []byte("{"), 0o600))
	require.NoError(t, os.Remove(s.Root.Join(object("lib/ruined"), "inventory.json").Path()))
	require.NoError(t, os.Remove(s.Root.Join(object("lib/ruined"), "v1/inventory.json").Path()))
	require.NoError(t, os.RemoveAll(s.Root.Join(object("lib")).Path()))

	s.rebuild()
	s.Get(s.id("lib/ruined")).Expect(http.StatusOK) // what the catalogue knows is never forgotten

	s.loseAllButTheRoot()
	result := s.rebuild()
	assert.Equal(t, model.StatusCompletedWithErrors, result.Status)
	assert.ElementsMatch(t, []string{object(book), object("lib/ruined")}, render.Map(result.Errors, func(p model.FileProblem) string { return p.Path }))
	assert.Equal(t, want, s.exported(""))
	assert.Len(t, get[model.Container](s, s.id("lib")).Containers, 1, "a parent with no object is implied")
}

func TestImpliedContainerCanBeDeleted(t *testing.T) {
	s := start(t)
	s.Put(s.id("lib/shelf"), nil).Expect(http.StatusCreated)
	require.NoError(t, s.Engine.PurgeContainer(t.Context(), "lib"))
	s.loseAllButTheRoot()
	assert.Empty(t, s.rebuild().Errors)
	s.Delete(s.id("lib")).Problem(http.StatusBadRequest)
	s.Delete(s.id("lib/shelf") + "?purge=true").Expect(http.StatusNoContent)
	s.Delete(s.id("lib")).Expect(http.StatusNoContent)
	s.Get(s.id("lib")).Problem(http.StatusGone)
}
