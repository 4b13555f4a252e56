package functions_test

import (
	"context"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
)

const secret = "words that must be destroyed"

var (
	clerk     = auth.Principal{Agent: "clerk", Scopes: []auth.Scope{auth.Read, auth.Deposit}}
	registrar = auth.Principal{Agent: "registrar", Scopes: []auth.Scope{auth.Admin}}
)

func (s *server) requestRemoval(by auth.Principal, group string) model.Removal {
	s.t.Helper()
	return testhost.JSON[model.Removal](s.As(by).Post("/removals", model.NewRemoval{ArchivalGroup: s.id(group), Reason: "Court \"order\" <44>"}), http.StatusCreated)
}

func (s *server) approve(id string) model.Removal {
	s.t.Helper()
	s.As(registrar).Post(id+"/approve", model.Decision{Comment: "Seen"}).Expect(http.StatusOK)
	s.WaitIdle()
	return get[model.Removal](s, id)
}

// holdingText lists the files below a folder that have some text in them.
func holdingText(t *testing.T, dir, text string) (paths []string) {
	for path, content := range readFolder(t, dir) {
		if strings.Contains(content, text) {
			paths = append(paths, path)
		}
	}
	return paths
}

func withReplica(t *testing.T) (testhost.Option, string) {
	dir := t.TempDir()
	return testhost.Settings(func(s *host.Settings) { s.Replicas = []blob.URI{blob.File(dir)} }), dir
}

func TestRemovalDestroysEveryCopyAndLeavesATombstone(t *testing.T) {
	onBothEngines(t, func(t *testing.T, engine testhost.Option) {
		replica, replicaDir := withReplica(t)
		s := start(t, engine, replica)
		s.succeed(s.create(map[string]string{"letter": secret}))
		require.NoError(t, os.CopyFS(replicaDir, os.DirFS(s.Root.Path())))
		require.NotEmpty(t, holdingText(t, replicaDir, secret))

		asked := s.requestRemoval(clerk, book)
		assert.Equal(t, model.StatusPending, asked.Status)
		s.Get(s.contentURL(book + "/letter")).Expect(http.StatusOK)

		done := s.approve(asked.ID)
		assert.Equal(t, []string{model.StatusCompleted, s.PreservationURL + "/agents/registrar", "Seen"}, []string{done.Status, done.DecidedBy, done.Comment})
		assert.Empty(t, holdingText(t, s.Layout.Dir, secret))
		assert.Empty(t, holdingText(t, replicaDir, secret))
		assert.NotEmpty(t, holdingText(t, s.Root.Path(), "Court"), "the tombstone keeps the reason")
		for _, address := range []string{s.id(book), s.contentURL(book + "/letter?version=v1"), "/history/" + book} {
			s.Get(address).Problem(http.StatusGone)
		}
		items := get[model.OrderedCollectionPage](s, "/activity/archivalgroups/pages/1").OrderedItems
		require.Len(t, items, 2)
		assert.Equal(t, model.ActivityDelete, items[1].Type)
		s.Post(s.StorageURL+"/import", s.create(nil)).Problem(http.StatusConflict)

		s.Delete(s.id(book) + "?purge=true").Expect(http.StatusNoContent)
		assert.Equal(t, "v1", *s.succeed(s.create(map[string]string{"other": "other"})).NewVersion)
		assert.Equal(t, map[string]string{"other": "other"}, s.exported(""))
		s.As(registrar).Post(asked.ID+"/approve", nil).Problem(http.StatusConflict)
		assert.Equal(t, []model.Removal{done}, get[model.RemovalList](s, "/removals?status=completed").Removals)
	})
}

func TestRemovalNeedsAReasonAndASecondAgent(t *testing.T) {
	s := start(t)
	s.succeed(s.create(map[string]string{"letter": secret}))
	s.Post("/removals", model.NewRemoval{ArchivalGroup: s.id(book), Reason: " "}).Problem(http.StatusBadRequest)
	s.Post("/removals", model.NewRemoval{ArchivalGroup: s.id("lib"), Reason: "r"}).Problem(http.StatusNotFound)

	asked := s.requestRemoval(registrar, book)
	s.Post("/removals", model.NewRemoval{ArchivalGroup: s.id(book), Reason: "r"}).Problem(http.StatusConflict)
	assert.Contains(t, s.As(registrar).Post(asked.ID+"/approve", nil).Problem(http.StatusForbidden).Detail, "another agent")
	s.As(clerk).Post(asked.ID+"/approve", nil).Problem(http.StatusForbidden)
	s.As(clerk).Post(asked.ID+"/reject", nil).Problem(http.StatusForbidden)
	stranger := s.As(auth.Principal{Agent: "stranger", Scopes: []auth.Scope{auth.Admin}, Containers: []string{"elsewhere"}})
	stranger.Post(asked.ID+"/approve", nil).Problem(http.StatusForbidden)
	assert.Empty(t, testhost.JSON[model.RemovalList](stranger.Get("/removals"), http.StatusOK).Removals)

	s.Post(asked.ID+"/reject", nil).Expect(http.StatusOK)
	s.Post(asked.ID+"/approve", nil).Problem(http.StatusConflict)
	s.As(clerk).Post(s.requestRemoval(clerk, book).ID+"/reject", nil).Expect(http.StatusOK)
	s.WaitIdle()
	assert.Equal(t, map[string]string{"letter": secret}, s.exported(""))
}

type unerasable struct {
	blob.Store
	dir    blob.URI
	broken *atomic.Bool
}

func (u unerasable) Erase(ctx context.Context, dir blob.URI) error {
	if u.broken.Load() && u.dir.Contains(dir) {
		return nil
	}
	return u.Store.Erase(ctx, dir)
}

func TestRemovalThatLeavesACopyIsNotReportedComplete(t *testing.T) {
	replica, replicaDir := withReplica(t)
	var broken atomic.Bool
	s := start(t, replica, testhost.WrapBlobs(func(store blob.Store) blob.Store { return unerasable{store, blob.File(replicaDir), &broken} }))
	s.succeed(s.create(map[string]string{"letter": secret}))
	require.NoError(t, os.CopyFS(replicaDir, os.DirFS(s.Root.Path())))

	broken.Store(true)
	failed := s.approve(s.requestRemoval(clerk, book).ID)
	assert.Equal(t, model.StatusFailed, failed.Status)
	assert.Contains(t, failed.Error, "is still there")
	s.Get(s.id(book)).Problem(http.StatusGone)
	s.Delete(s.id(book) + "?purge=true").Problem(http.StatusConflict)

	broken.Store(false)
	assert.Equal(t, model.StatusCompleted, s.approve(failed.ID).Status)
	assert.Empty(t, holdingText(t, replicaDir, secret))
}
