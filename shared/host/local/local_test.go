package local_test

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/host/local"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/unit"
	"github.com/muniment-archive/muniment/shared/workflow"
)

func open(t *testing.T, options local.Options) *local.Host {
	t.Helper()
	if options.Dir == "" {
		options.Dir = t.TempDir()
	}
	options.Log, options.RetryInterval, options.Quiet = slog.New(slog.DiscardHandler), time.Microsecond, time.Millisecond
	h, err := local.Open(t.Context(), options)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, h.Close()) })
	return h
}

func TestOneProcessHasTheDirectoryAndItsKeysLast(t *testing.T) {
	first := open(t, local.Options{})
	_, err := local.Open(t.Context(), local.Options{Dir: first.Layout.Dir})
	require.ErrorIs(t, err, local.ErrInUse)
	require.NoError(t, first.Close())
	assert.Equal(t, first.Keys, open(t, local.Options{Dir: first.Layout.Dir}).Keys)
}

func TestAConnectionFileCountsOnlyWhileItsServerLives(t *testing.T) {
	h := open(t, local.Options{Settings: host.Settings{PreservationURL: "http://127.0.0.1:1"}})
	withdraw, err := h.Announce(h.Connection())
	require.NoError(t, err)
	for _, path := range []string{h.Layout.Connection(), h.Layout.Keys()} {
		info, err := os.Stat(path)
		require.NoError(t, err)
		assert.Equal(t, os.FileMode(0o600), info.Mode())
	}
	connection, running, err := h.Layout.Running()
	require.NoError(t, err)
	assert.True(t, running)
	assert.Equal(t, h.Connection(), connection)

	left, err := os.ReadFile(h.Layout.Connection())
	require.NoError(t, err)
	require.NoError(t, withdraw())
	require.NoFileExists(t, h.Layout.Connection())
	require.NoError(t, os.WriteFile(h.Layout.Connection(), left, 0o600))
	_, running, err = h.Layout.Running()
	require.NoError(t, err)
	assert.False(t, running)
}

func TestNoAllowedFolderLeadsIntoTheDataDirectory(t *testing.T) {
	base, link := t.TempDir(), filepath.Join(t.TempDir(), "link")
	require.NoError(t, os.Symlink(base, link))
	dir := filepath.Join(base, "data")
	h := open(t, local.Options{Dir: dir, Settings: host.Settings{Allow: []blob.URI{blob.File(link)}}})
	assert.NoError(t, h.CheckReach(blob.File(link).Join("incoming")))
	for _, path := range []string{"data/ocfl/x", "data/keys.json", "data"} {
		assert.ErrorContains(t, h.CheckReach(blob.File(link).Join(path)), "own storage", path)
	}
	require.NoError(t, h.Close())

	for says, settings := range map[string]host.Settings{
		"cannot be allowed": {Allow: []blob.URI{blob.File(link).Join("data/ocfl")}},
		"overlaps":          {Replicas: []blob.URI{blob.File(link).Join("data/ocfl/copy")}},
	} {
		_, err := local.Open(t.Context(), local.Options{Dir: dir, Settings: settings})
		assert.ErrorContains(t, err, says)
	}
}

func TestUndeclaredNeedsAreCaught(t *testing.T) {
	var reported []error
	h := open(t, local.Options{Undeclared: func(err error) { reported = append(reported, err) }})
	ctx := need.With(t.Context(), "reader", need.Of(need.Table(table.Jobs, need.Read), need.State("a", need.Write)))
	key := table.Key{Table: table.Jobs, Partition: "p", Sort: "s"}
	put := func(uri blob.URI) error {
		_, err := h.Blobs.Put(ctx, uri, strings.NewReader("x"), blob.PutOptions{})
		return err
	}
	_, err := h.Table.Get(ctx, key)
	assert.ErrorIs(t, err, table.ErrNotFound)
	assert.NoError(t, put(h.State.Join("a/x")))
	assert.Empty(t, reported)

	for _, err := range []error{h.Table.Write(ctx, table.Put(key, 1, table.Always)), put(h.State.Join("b/x")), put(h.Root.Join("x")), h.Workflows.Start(ctx, "w", "job")} {
		assert.ErrorContains(t, err, "reader did not declare")
	}
	assert.Len(t, reported, 4)
}

func TestTasksRunAtTheStartAndAfterTheirWorkflow(t *testing.T) {
	var ordinary, settling atomic.Int32
	count := func(runs *atomic.Int32) func(context.Context, *host.Host) error {
		return func(context.Context, *host.Host) error {
			runs.Add(1)
			return nil
		}
	}
	nothing := workflow.Stage{Name: "nothing", Run: func(context.Context, *workflow.Step) error { return nil }}
	units := []unit.Unit{{
		Workflows: []workflow.Definition{{Name: "w", Stages: []workflow.Stage{nothing}, Catch: nothing}},
		Tasks: []unit.Task{
			{Name: "ordinary", Every: time.Hour, After: []string{"w"}, Run: count(&ordinary)},
			{Name: "settling", Every: time.Hour, Settles: true, Run: count(&settling)},
		},
	}}
	runs := func() []int32 { return []int32{ordinary.Swap(0), settling.Swap(0)} }

	h := open(t, local.Options{Units: units})
	require.NoError(t, errors.Join(h.Start(t.Context()), h.Idle(t.Context())))
	assert.Equal(t, []int32{1, 1}, runs())
	require.NoError(t, errors.Join(h.Workflows.Start(t.Context(), "w", "job"), h.Idle(t.Context())))
	assert.Equal(t, []int32{1, 0}, runs())

	h = open(t, local.Options{Units: units, ShortLived: true})
	require.NoError(t, errors.Join(h.Start(t.Context()), h.Workflows.Start(t.Context(), "w", "job"), h.Settle(t.Context())))
	assert.Equal(t, []int32{0, 1}, runs())
}

func TestABurstOfChangesIsOneBatchThatIsRetried(t *testing.T) {
	var sizes []int
	h := open(t, local.Options{Units: []unit.Unit{{Listeners: []unit.Listener{{Name: "l", Run: func(_ context.Context, _ *host.Host, changes []unit.Change) error {
		if sizes = append(sizes, len(changes)); len(sizes) == 1 {
			panic("not yet")
		}
		return nil
	}}}}}})
	for i := range 1000 {
		h.Notify(unit.Change{Object: h.Working.Join(strconv.Itoa(i % 500)), Time: time.Now()})
	}
	require.NoError(t, errors.Join(h.Start(t.Context()), h.Idle(t.Context())))
	assert.Equal(t, []int{500, 500}, sizes)
}
