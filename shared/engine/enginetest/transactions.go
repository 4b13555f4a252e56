package enginetest

import (
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/fault"
)

// From before to after takes every kind of op.
var (
	before = Items{"gone/a": Text("a"), "patched": Text("b"), "renamed": Text("c"), "kept": Dir}
	after  = Items{"new/d": Text("d"), "gone": Text("e"), "patched": Text("f"), "renamed": {Content: "c", Name: "C"}, "kept": {Folder: true, Name: "K"}}
)

func repeated(t *testing.T, b *Bench) {
	group := b.Top + "/book"
	var first *engine.Plan
	var firstTx string
	for _, items := range []Items{before, after, before} {
		plan := b.Plan(group, items)
		b.Begin(plan) // Its reply was lost.
		tx := b.Begin(plan)
		for i := range plan.Ops {
			b.Apply(tx, plan, i, i+1)
			b.Apply(tx, plan, i, i+1)
		}
		b.Apply(tx, plan, 0, len(plan.Ops))
		if plan.Base > 0 {
			require.Equal(t, plan.Base, b.Head(group).Version, "readers see nothing until the commit")
		} else {
			first, firstTx = plan, tx
		}
		b.Commit(tx, plan)
		b.Expect(b.Commit(tx, plan), items)

		kept, err := b.Engine().Rollback(t.Context(), tx, plan)
		require.NoError(t, err)
		assert.Equal(t, b.Open(group).Path, kept)
		b.Expect(b.Head(group), items)
	}
	objectPath, err := b.Engine().Commit(t.Context(), firstTx, first)
	require.NoError(t, err)
	assert.Equal(t, b.Open(group).Path, objectPath)
	assert.Equal(t, 3, b.Head(group).Version)
	b.Validate(group)
}

func deadline(t *testing.T, b *Bench) {
	b.Import(b.Top+"/book", before)
	plan := b.Plan(b.Top+"/book", after)
	var mu sync.Mutex
	var done []engine.Op
	tx, batch := b.Begin(plan), engine.Batch{To: len(plan.Ops), Until: time.Now().Add(-time.Hour), Done: func(op engine.Op) {
		mu.Lock()
		defer mu.Unlock()
		done = append(done, op)
	}}
	for batch.From < batch.To {
		progress, err := b.Engine().Apply(t.Context(), tx, plan, batch)
		require.NoError(t, err)
		require.Equal(t, engine.Progress{Next: batch.From + 1}, progress, "past its deadline, a call does one op")
		batch.From = progress.Next
	}
	assert.Equal(t, plan.Ops, done)
	b.Expect(b.Commit(tx, plan), after)
}

func parts(t *testing.T, b *Bench) {
	b.Import(b.Top+"/book", before)
	plan := b.Plan(b.Top+"/book", after)
	tx := b.Begin(plan)
	var calls errgroup.Group
	require.Positive(t, b.Engine().Limits().Parts)
	calls.SetLimit(b.Engine().Limits().Parts)
	for i := range plan.Ops {
		subject := b.Engine()
		calls.Go(func() error {
			_, err := subject.Apply(t.Context(), tx, plan, engine.Batch{From: i, To: i + 1})
			return err
		})
	}
	require.NoError(t, calls.Wait())
	b.Expect(b.Commit(tx, plan), after)
}

func rollback(t *testing.T, b *Bench) {
	for _, items := range []Items{before, after} {
		stored := b.Stored()
		plan := b.Plan(b.Top+"/book", items)
		b.Rollback("", plan)
		tx := b.Stage(plan)
		b.Rollback(tx, plan)
		b.Rollback(tx, plan)
		require.Equal(t, stored, b.Stored())

		_, err := b.Engine().Commit(t.Context(), tx, plan)
		require.Error(t, err, "what was rolled back cannot be committed")
		require.Equal(t, stored, b.Stored())
		b.Expect(b.Commit(b.Stage(plan), plan), items)
	}
}

func badOrigins(t *testing.T, b *Bench) {
	group := b.Top + "/book"
	b.Import(group, Items{"held": Text("held")})
	stored := b.Stored()
	spoilt := map[string]string{"changed": "CHANGED", "short": "sho", "long": "longer", "not empty": "x", "same as held": "HELD", "missing": ""}
	items := Items{
		"a good one": Text("good"), "changed": Text("changed"), "short": Text("short"), "long": Text("long"), "not empty": Text(""),
		"held": Text("held"), "same as held": Text("held"), "missing": Text("missing"), "z good one": Text("also good"),
	}
	plan := b.Plan(group, items)
	var bad []string
	for _, op := range plan.Ops {
		if content, ok := spoilt[op.Path]; ok {
			bad = append(bad, op.Path)
			if b.Write(op.Origin, content); op.Path == "missing" {
				require.NoError(t, b.Blobs.Delete(t.Context(), op.Origin))
			}
		}
	}
	require.Len(t, bad, len(spoilt))
	faults := func(tx string, batch engine.Batch) []string {
		progress, err := b.Engine().Apply(t.Context(), tx, plan, batch)
		require.NoError(t, err)
		require.Equal(t, batch.To, progress.Next)
		paths := []string{}
		for _, item := range progress.Faults {
			assert.Contains(t, item.Message, "origin")
			paths = append(paths, item.Path)
		}
		return paths
	}
	// Each is found when it is the first that the engine meets, and all are found together.
	for i, op := range plan.Ops {
		if slices.Contains(bad, op.Path) {
			tx := b.Begin(plan)
			assert.Equal(t, []string{op.Path}, faults(tx, engine.Batch{From: i, To: i + 1}))
			b.Rollback(tx, plan)
		}
	}
	tx := b.Begin(plan)
	assert.ElementsMatch(t, bad, faults(tx, engine.Batch{To: len(plan.Ops), CheckOnly: true}))
	assert.Equal(t, stored, b.Stored(), "a check writes nothing")
	assert.ElementsMatch(t, bad, faults(tx, engine.Batch{To: len(plan.Ops)}))
	b.Rollback(tx, plan)
	assert.Equal(t, stored, b.Stored())
	b.Import(group, items)
}

func stalePlan(t *testing.T, b *Bench) {
	group := b.Top + "/book"
	for _, items := range []Items{before, after} {
		stale := b.Plan(group, Items{"other": Text("other")})
		tx := b.Begin(stale)
		b.Import(group, items)
		stored := b.Stored()

		_, err := b.Engine().Begin(t.Context(), stale)
		assert.Equal(t, fault.Conflict, fault.KindOf(err), err)
		_, err = b.Engine().Apply(t.Context(), tx, stale, engine.Batch{To: len(stale.Ops)})
		assert.Equal(t, fault.Conflict, fault.KindOf(err), err)
		_, err = b.Engine().Commit(t.Context(), tx, stale)
		assert.Equal(t, fault.Conflict, fault.KindOf(err), err)
		b.Rollback(tx, stale)
		assert.Equal(t, stored, b.Stored())
	}
}
