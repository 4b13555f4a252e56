package fixity_test

import (
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/functions/replicate"
	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host/local"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/table"
)

func (s *server) restart(options ...testhost.Option) {
	s.Restart(options...)
	s.WaitIdle()
}

func (s *server) rebuild() {
	s.t.Helper()
	reply := s.Post("/rebuilds", nil)
	require.Less(s.t, reply.Status, http.StatusMultipleChoices, "%s", reply.Body)
	s.WaitIdle()
}

func TestAReplicaAddedLaterCatchesUpAndFollowsPurges(t *testing.T) {
	t.Parallel()
	s := start(t, replicas(), smallBatches)
	s.twoVersions()
	awkward := map[string]string{}
	for _, name := range testenv.AwkwardNames[:32] {
		awkward[name] = name
	}
	s.add("lib/awkward #1", awkward)
	for _, path := range []string{"lib/a", "lib/a/b", "lib/again"} {
		s.Put(s.id(path), nil).Expect(http.StatusCreated)
	}
	first, second := blob.File(t.TempDir()), blob.File(t.TempDir())
	s.restart(replicas(first, second))
	s.requireMirrored()

	// The second replica is away while things are purged.
	s.restart(replicas(first))
	s.Delete(s.id("lib/a/b") + "?purge=true").Expect(http.StatusNoContent)
	s.Delete(s.id("lib/a")).Expect(http.StatusNoContent)
	s.Delete(s.id("lib/again") + "?purge=true").Expect(http.StatusNoContent)
	assert.Equal(t, 3, get[[]model.Replica](s, "/replicas")[0].Pending)
	s.add("lib/again", map[string]string{"now": "a group"})
	s.remove(book)
	s.WaitIdle()
	s.requireMirrored()
	s.Delete(s.id(book) + "?purge=true").Expect(http.StatusNoContent)
	s.restart(replicas(first, second))
	s.requireMirrored()
	s.requireIntact()
}

func TestDamageIsNotCopiedAndLagIsShown(t *testing.T) {
	t.Parallel()
	s := start(t, replicas())
	s.twoVersions()
	file := objectIn(s.Root, book) + "/v2/content/c.txt"
	write(t, file, "wrong")
	s.restart(replicas(blob.File(t.TempDir())))

	lag := get[model.FixitySummary](s, "/fixity").Replicas[0]
	assert.False(t, lag.InSync)
	require.Len(t, lag.Failures, 1)
	assert.Equal(t, book, lag.Failures[0].Path)
	assert.Contains(t, lag.Failures[0].Error, "v2/content/c.txt")
	assert.Contains(t, s.told(), "v2/content/c.txt")
	assert.ErrorContains(t, s.RunTask(t.Context(), replicate.Task), "not up to date")
	assert.NoDirExists(t, objectIn(s.Replicas[0], book)+"/v2")
	check := s.check(book, false)
	assert.Equal(t, []string{"changed v2/content/c.txt"}, found(t, check, s.Root), "lag is not damage")
	assert.Equal(t, "v1", model.Value(check.Problems[0].Copies[1].Version))

	write(t, file, "third")
	s.Post("/replicas/retry", nil).Expect(http.StatusOK)
	s.WaitIdle()
	s.requireMirrored()

	// With the storage root damaged, a further replica is filled from the first.
	write(t, file, "wrong")
	s.restart(replicas(s.Replicas[0], blob.File(t.TempDir())))
	assert.Equal(t, "third", read(t, objectIn(s.Replicas[1], book)+"/v2/content/c.txt"))
	assert.Equal(t, 1, s.check(book, true).Repaired)
	s.requireMirrored()
}

func TestAnotherRepositorysGroupIsNeverOverwritten(t *testing.T) {
	t.Parallel()
	owner := start(t)
	owner.twoVersions()
	owner.Stop()
	theirs := readFolder(t, objectIn(owner.Replicas[0], book))

	s := start(t, replicas(owner.Replicas[0]))
	s.add(book, map[string]string{"mine": "mine"})
	assert.Contains(t, get[[]model.Replica](s, "/replicas")[0].Failures[0].Error, "never overwritten")
	s.check("", true)
	assert.Equal(t, theirs, readFolder(t, objectIn(owner.Replicas[0], book)))
}

func TestAReplicaAloneIsEnoughToRebuildFrom(t *testing.T) {
	t.Parallel()
	s := start(t)
	s.twoVersions()
	s.Stop()

	// The old storage root becomes the replica, and no record of either survives.
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir+"/ocfl", os.DirFS(s.Replicas[0].Path())))
	heir := open(t, replicas(s.Root), testhost.Options(func(o *local.Options) { o.Dir = dir }))
	heir.rebuild()
	assert.Equal(t, 2, heir.node(book).Head)
	heir.add(book, map[string]string{"d": "fourth"})
	heir.requireMirrored()
	heir.requireIntact()
}

func TestAPositionPastTheStreamsEndStartsAgain(t *testing.T) {
	t.Parallel()
	s := start(t)
	s.twoVersions()
	require.NoError(t, s.Table.Write(t.Context(), table.Delete(activity.Groups.HeadKey(), table.Always)))
	s.add("lib/next", map[string]string{"a": "one"})
	s.requireMirrored()

	// The stream is made afresh, and is as long as before by the time it is next read.
	replica := s.Replicas[0]
	s.restart(replicas())
	require.NoError(t, s.Table.Write(t.Context(), table.Delete(activity.Groups.HeadKey(), table.Always)))
	s.add("lib/last", map[string]string{"a": strings.Repeat("x", 10)})
	s.restart(replicas(replica))
	s.requireMirrored()
}
