package enginetest

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

func containers(t *testing.T, b *Bench) {
	ctx, stored := t.Context(), b.Stored()
	container := engine.Container{Path: b.Top + "/maps and plans", Name: "Maps", Agent: "curator", Note: "A note"}
	assert.Equal(t, fault.NotFound, fault.KindOf(b.Engine().DeleteContainer(ctx, container)))
	require.NoError(t, b.Engine().PurgeContainer(ctx, container.Path))

	made := b.Create(container)
	assert.Equal(t, []any{ocfl.KindContainer, container.Path, "Maps", "A note", "curator"}, []any{made.Kind, made.Path, made.Name, made.Note, made.Created.Agent})
	assert.Equal(t, made, b.Create(engine.Container{Path: container.Path, Name: "Other", Agent: "other"}), "one that is there is left as it is")

	for _, note := range []string{"Withdrawn", ""} {
		require.NoError(t, b.Engine().DeleteContainer(ctx, engine.Container{Path: container.Path, Agent: "registrar", Note: note}))
		gone := b.Head(container.Path)
		want := map[string]string{"Withdrawn": "Withdrawn", "": "A note"}[note]
		assert.Equal(t, []any{ocfl.KindTombstone, container.Path, "Maps", want, "curator", "registrar"},
			[]any{gone.Kind, gone.Path, gone.Name, gone.Note, gone.Created.Agent, gone.Modified.Agent})
		require.NoError(t, b.Engine().DeleteContainer(ctx, engine.Container{Path: container.Path, Agent: "other", Note: "Other"}))
		assert.Equal(t, gone, b.Head(container.Path))
		b.Validate(container.Path)

		_, err := b.Engine().CreateContainer(ctx, container)
		assert.Equal(t, fault.Conflict, fault.KindOf(err), err)
		for range 2 {
			require.NoError(t, b.Engine().PurgeContainer(ctx, container.Path))
			assert.Equal(t, stored, b.Stored())
		}
		assert.Equal(t, 1, b.Create(container).Version)
	}
	require.NoError(t, b.Engine().PurgeContainer(ctx, container.Path), "one with no tombstone can be purged too")
	assert.Equal(t, stored, b.Stored())
}

func awkwardContainers(t *testing.T, b *Bench) {
	objects := map[string]bool{}
	all := append([]string{"with~20space.txt", "hash-_-percent-23-_-tag"}, testenv.AwkwardNames...)
	for _, name := range all {
		path := b.Top + "/" + name
		made := b.Create(engine.Container{Path: path, Name: name, Agent: "curator"})
		assert.Equal(t, []string{path, name}, []string{made.Path, made.Name})
		objects[b.Open(path).Path] = true
	}
	assert.Len(t, objects, len(all))
	b.Import(b.Top+"/hash#tag/fcr:metadata", Items{"a": Text("a")})
	b.Import(b.Top+"/hash#tag/fcr:metadata", Items{"a": Text("b")})

	require.NoError(t, b.Engine().PurgeContainer(t.Context(), b.Top+"/with~20space.txt"))
	require.NoError(t, b.Engine().PurgeContainer(t.Context(), b.Top+"/hash-_-percent-23-_-tag"))
	b.Validate(b.Top + "/with space.txt")
	b.Validate(b.Top + "/hash#tag")
}

func groupsAreNotContainers(t *testing.T, b *Bench) {
	ctx, group := t.Context(), engine.Container{Path: b.Top + "/book", Name: "Book", Agent: "curator"}
	b.Import(group.Path, Items{"a": Text("a")})
	refused := func() {
		stored := b.Stored()
		_, err := b.Engine().CreateContainer(ctx, group)
		assert.Equal(t, fault.Conflict, fault.KindOf(err), err)
		assert.NotEmpty(t, fault.KindOf(b.Engine().DeleteContainer(ctx, group)))
		assert.Equal(t, fault.Conflict, fault.KindOf(b.Engine().PurgeContainer(ctx, group.Path)))
		assert.Equal(t, stored, b.Stored())
	}
	refused()

	// A container is never given a version as if it were a group.
	plan := b.Plan(b.Top, Items{"a": Text("a")})
	_, err := b.Engine().Begin(ctx, plan)
	assert.Equal(t, fault.Conflict, fault.KindOf(err), err)

	// A group that has lost its inventory is still not to be written over.
	inventory := b.Open(group.Path).URI.Join(ocfl.InventoryName)
	saved := b.read(inventory)
	require.NoError(t, b.Blobs.Delete(ctx, inventory))
	refused()
	_, err = b.Engine().Begin(ctx, &engine.Plan{Job: plan.Job, Agent: "depositor", Group: group.Path, Name: "Again"})
	assert.Equal(t, fault.Conflict, fault.KindOf(err), err)
	b.Write(inventory, saved)
}

func purgeGroup(t *testing.T, b *Bench) {
	group := b.Top + "/a book"
	b.Import(b.Top+"/a book 2", before)
	stored := b.Stored()
	b.Import(group, before)
	damaged := b.Import(group, after).Files
	b.Write(b.Open(group).URI.Join(damaged[0].ContentPath), "damaged")
	require.NoError(t, b.Blobs.Delete(t.Context(), b.Open(group).URI.Join(damaged[1].ContentPath)))
	for range 2 {
		require.NoError(t, b.Engine().PurgeGroup(t.Context(), group))
		assert.Equal(t, stored, b.Stored())
	}
	// The path is free, for the container that will be its tombstone.
	container := engine.Container{Path: group, Name: "Removed", Agent: "registrar", Note: "[" + strings.Repeat(`{"reason":"a \"court\" order\u003c"},`, 1000) + "0]"}
	b.Create(container)
	require.NoError(t, b.Engine().DeleteContainer(t.Context(), engine.Container{Path: group, Agent: "registrar"}))
	gone := b.Head(group)
	assert.Equal(t, []any{ocfl.KindTombstone, container.Note}, []any{gone.Kind, gone.Note})
	b.Validate(group)
}
