package fixity_test

import (
	"maps"
	"net/http"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/functions/replicate"
	"github.com/muniment-archive/muniment/internal/faulty"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/copies"
	"github.com/muniment-archive/muniment/shared/fixity"
	"github.com/muniment-archive/muniment/shared/host/local"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/unit"
)

func (s *server) requireNoOpenJob() {
	s.t.Helper()
	for item, err := range s.Table.Query(s.t.Context(), table.Query{Table: table.Jobs, Partition: "open"}) {
		require.NoError(s.t, err)
		require.Fail(s.t, "a job has not reached an end", item.Sort)
	}
}

// byHand leaves the tasks to the test, so that every write it counts belongs to the work in hand.
var byHand = testhost.Options(func(o *local.Options) {
	for i := range o.Units {
		o.Units[i].Tasks = slices.Clone(o.Units[i].Tasks)
		for j := range o.Units[i].Tasks {
			task := &o.Units[i].Tasks[j]
			*task = unit.Task{Name: task.Name, Every: 1 << 60, Needs: task.Needs, Run: task.Run}
		}
	}
})

func TestAFaultAtEveryWriteOfReplication(t *testing.T) {
	t.Parallel()
	faulty.Each(t, func(t *testing.T, f *faulty.Injector) func(faulty.Kind, int) string {
		s := start(t, append(f.Options(), byHand)...)
		const group = book
		s.Run(replicate.Task)
		position, err := s.Table.Get(t.Context(), table.Key{Table: table.Audit, Partition: "positions", Sort: "replica:" + copies.ID(s.Replicas[0])})
		require.NoError(t, err)
		s.add(group, map[string]string{"a": "one"})
		s.add(group, map[string]string{"b": "two"})
		source, object := objectIn(s.Root, group), objectIn(s.Replicas[0], group)
		return func(kind faulty.Kind, n int) string {
			// Each try starts from a replica that has yet to hear of the group.
			require.NoError(t, os.RemoveAll(object))
			rewind := table.Op{Action: table.ActionPut, Item: position, If: table.Always}
			require.NoError(t, s.Table.Write(t.Context(), rewind, table.Delete(copies.MarkKey(s.Replicas[0], group), table.Always)))

			f.Arm(kind, n)
			_ = s.RunTask(t.Context(), replicate.Task) // It may be the task's own write that fails.
			s.WaitIdle()
			struck := f.Heal()
			s.Run("sweep-jobs")
			s.requireNoOpenJob()
			// Whatever the replica's root inventory names is there, and lag is owned up to.
			if _, err := os.Stat(object + "/inventory.json"); err == nil {
				opened, err := ocfl.Reader{Blobs: s.Blobs, Root: s.Replicas[0]}.Open(t.Context(), s.node(group).ObjectPath)
				require.NoError(t, err, struck)
				for digest := range opened.Manifest {
					_, err := opened.Read(t.Context(), digest)
					require.NoError(t, err, struck)
				}
			}
			if get[[]model.Replica](s, "/replicas")[0].InSync {
				require.Equal(t, readFolder(t, source), readFolder(t, object), struck)
			} else {
				require.Empty(t, s.check(group, false).Problems, struck)
				s.Post("/replicas/retry", nil).Expect(http.StatusOK)
				s.WaitIdle()
				s.Run(replicate.Task)
			}
			require.Equal(t, readFolder(t, source), readFolder(t, object), struck)
			require.True(t, get[[]model.Replica](s, "/replicas")[0].InSync, struck)
			return struck
		}
	})
}

func TestAFaultAtEveryWriteOfARepair(t *testing.T) {
	t.Parallel()
	faulty.Each(t, func(t *testing.T, f *faulty.Injector) func(faulty.Kind, int) string {
		s := start(t, append(f.Options(), byHand)...)
		s.twoVersions()
		s.Run(replicate.Task)
		s.check(book, false)
		root, replica := objectIn(s.Root, book), objectIn(s.Replicas[0], book)
		good := readFolder(t, root)
		return func(kind faulty.Kind, n int) string {
			mark, began := names.Mint(), time.Now()
			bad := map[string]string{root + "/v1/content/a.txt": "content " + mark, replica + "/inventory.json": "inventory " + mark, root + "/stray": "stray " + mark}
			for path, text := range bad {
				write(t, path, text)
			}
			f.Arm(kind, n)
			reply := s.Post("/fixity/checks", model.FixityRequest{Path: book, Repair: true})
			s.WaitIdle()
			struck := f.Heal()
			s.Run("sweep-jobs")
			s.requireNoOpenJob()
			require.Empty(t, s.node(book).Lock, struck)

			repaired := false
			if reply.Status == http.StatusCreated {
				check := get[model.FixityCheck](s, testhost.JSON[model.FixityCheck](reply, http.StatusCreated).ID)
				require.True(t, check.Finished(), struck)
				require.Zero(t, check.Intact, struck)
				repaired = check.Repaired == 1
				require.True(t, repaired || kind == faulty.FullDisk, "%s: %+v", struck, check)
			}
			if !repaired {
				require.Zero(t, s.check(book, true).Damaged, struck)
			}
			require.Equal(t, good, readFolder(t, root), struck)
			require.Equal(t, good, readFolder(t, replica), struck)
			aside := fixity.Folder(s.Host.Host.Host, book)
			assert.Subset(t, slices.Collect(maps.Values(readFolder(t, aside.Path()))), slices.Collect(maps.Values(bad)), struck)
			require.NoError(t, os.RemoveAll(aside.Join("aside").Path()))
			events := get[model.FixityHistory](s, "/fixity/history/"+book+"?limit=2").Events
			assert.True(t, slices.ContainsFunc(events, func(e model.FixityEvent) bool { return e.Time.After(began) && len(e.Findings) == len(bad) }), "%s: the damage is on record", struck)
			return struck
		}
	})
}
