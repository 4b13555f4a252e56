package enginetest

import (
	"cmp"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/ocflcheck"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/folder"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// Subject is an engine and the places that it works with.
type Subject struct {
	// Engine is called for every call of the engine, so that none can rely on memory.
	Engine func() engine.Engine
	Blobs  blob.Store
	// Root may hold other objects, but nothing else may write there meanwhile. Origins is a folder for the test's files.
	Root, Origins blob.URI
}

// Folders returns a store over a new temporary folder and any others given, and that folder.
func Folders(t testing.TB, others ...string) (blob.Store, blob.URI) {
	t.Helper()
	dir := t.TempDir()
	require.NoError(t, os.Mkdir(filepath.Join(dir, "ocfl"), 0o777))
	store, err := folder.New(folder.Options{Roots: append(others, dir, filepath.Join(dir, "ocfl")), Temp: filepath.Join(dir, "temp")})
	require.NoError(t, err)
	return store, blob.File(dir)
}

// Bench drives a subject as the import workflow does, and fails the test on any surprise.
type Bench struct {
	Subject
	// Top is a new container for the test's own objects.
	Top string

	t *testing.T
	// objects maps repository paths to object paths.
	objects map[string]string
}

// NewBench makes the test's container.
func NewBench(t *testing.T, subject Subject) *Bench {
	t.Helper()
	b := &Bench{Subject: subject, Top: "test-" + names.Mint(), t: t, objects: map[string]string{}}
	b.Create(engine.Container{Path: b.Top, Name: t.Name(), Agent: "tester"})
	return b
}

// Create makes a container, and returns it as it is read back.
func (b *Bench) Create(container engine.Container) *ocfl.Tree {
	b.t.Helper()
	objectPath, err := b.Engine().CreateContainer(b.t.Context(), container)
	require.NoError(b.t, err)
	b.objects[container.Path] = objectPath
	return b.Head(container.Path)
}

// Item is a file, or with Folder a folder. Name and Type may be left out.
type Item struct {
	Folder              bool
	Content, Name, Type string
}

// Items is all that a version holds, by path.
type Items map[string]Item

// Dir is a folder with no name of its own.
var Dir = Item{Folder: true}

// Text is a file with no name or content type of its own.
func Text(content string) Item { return Item{Content: content} }

func (items Items) complete() Items {
	all := Items{}
	for path, item := range items {
		if item.Name = cmp.Or(item.Name, names.Base(path)); !item.Folder {
			item.Type = cmp.Or(item.Type, "text/plain")
		}
		all[path] = item
		for parent := names.Parent(path); parent != "" && !items[parent].Folder; parent = names.Parent(parent) {
			all[parent] = Item{Folder: true, Name: names.Base(parent)}
		}
	}
	return all
}

// Plan writes the origins, and returns the plan that turns a group's head into the given items.
func (b *Bench) Plan(group string, items Items) *engine.Plan {
	b.t.Helper()
	plan := &engine.Plan{Job: names.Mint(), Agent: "depositor", Group: group, Name: "A group", ObjectPath: b.objects[group]}
	base := &ocfl.Tree{}
	if plan.ObjectPath != "" {
		base = b.Head(group)
		plan.Base = base.Version
	}
	var job imports.Job
	items = items.complete()
	for _, file := range base.Files {
		if item, ok := items[file.Path]; !ok || item.Folder {
			job.BinariesToDelete = append(job.BinariesToDelete, imports.Item{Path: file.Path})
		}
	}
	for _, folder := range base.Folders {
		if !items[folder.Path].Folder {
			job.ContainersToDelete = append(job.ContainersToDelete, imports.Item{Path: folder.Path})
		}
	}
	for path, item := range items {
		change := imports.Item{Path: path, Name: item.Name, ContentType: item.Type, Digest: ocfl.Digest([]byte(item.Content)), Size: int64(len(item.Content))}
		change.Origin = b.Origins.Join(plan.Job, ocfl.Digest([]byte(path)))
		switch _, had := base.File(path); {
		case item.Folder:
			job.ContainersToAdd = append(job.ContainersToAdd, change)
		case had:
			job.BinariesToPatch = append(job.BinariesToPatch, change)
		default:
			job.BinariesToAdd = append(job.BinariesToAdd, change)
		}
	}
	ops, problems := job.Ops(base)
	require.Empty(b.t, problems)
	for _, op := range ops {
		if op.HasContent() {
			b.Write(op.Origin, items[op.Path].Content)
		}
	}
	plan.Ops = ops
	return plan
}

// Write puts a file in the store.
func (b *Bench) Write(uri blob.URI, content string) {
	b.t.Helper()
	_, err := b.Blobs.Put(b.t.Context(), uri, strings.NewReader(content), blob.PutOptions{})
	require.NoError(b.t, err)
}

func (b *Bench) read(uri blob.URI) string {
	b.t.Helper()
	data, _, err := blob.ReadAll(b.t.Context(), b.Blobs, uri)
	require.NoError(b.t, err)
	return string(data)
}

// Begin opens a transaction.
func (b *Bench) Begin(plan *engine.Plan) string {
	b.t.Helper()
	tx, err := b.Engine().Begin(b.t.Context(), plan)
	require.NoError(b.t, err)
	require.NotEmpty(b.t, tx)
	return tx
}

// Apply applies some ops, all of which must be sound.
func (b *Bench) Apply(tx string, plan *engine.Plan, from, to int) {
	b.t.Helper()
	if from < to {
		progress, err := b.Engine().Apply(b.t.Context(), tx, plan, engine.Batch{From: from, To: to})
		require.NoError(b.t, err)
		require.Equal(b.t, engine.Progress{Next: to}, progress)
	}
}

// Stage begins a plan and applies all of it.
func (b *Bench) Stage(plan *engine.Plan) (tx string) {
	b.t.Helper()
	tx = b.Begin(plan)
	b.Apply(tx, plan, 0, len(plan.Ops))
	return tx
}

// Commit commits a plan, and returns the version as it is read back.
func (b *Bench) Commit(tx string, plan *engine.Plan) *ocfl.Tree {
	b.t.Helper()
	objectPath, err := b.Engine().Commit(b.t.Context(), tx, plan)
	require.NoError(b.t, err)
	b.Adopt(plan.Group, objectPath)
	b.Validate(plan.Group)
	tree := b.Head(plan.Group)
	require.Equal(b.t, []any{ocfl.KindGroup, plan.Group, plan.Name, plan.Base + 1, plan.Job, plan.Agent},
		[]any{tree.Kind, tree.Path, tree.Name, tree.Version, tree.Job, tree.Modified.Agent})
	return tree
}

// Rollback rolls back a plan that has not been committed.
func (b *Bench) Rollback(tx string, plan *engine.Plan) {
	b.t.Helper()
	committed, err := b.Engine().Rollback(b.t.Context(), tx, plan)
	require.NoError(b.t, err)
	require.Empty(b.t, committed)
}

// Import makes a group's next version hold exactly the given items, and proves that it does.
func (b *Bench) Import(group string, items Items) *ocfl.Tree {
	b.t.Helper()
	plan := b.Plan(group, items)
	tree := b.Commit(b.Stage(plan), plan)
	b.Expect(tree, items)
	return tree
}

// Adopt tells the bench where an object is.
func (b *Bench) Adopt(path, objectPath string) { b.objects[path] = objectPath }

// Open opens the object at a repository path.
func (b *Bench) Open(path string) *ocfl.Object {
	b.t.Helper()
	object, err := ocfl.Reader{Blobs: b.Blobs, Root: b.Root}.Open(b.t.Context(), b.objects[path])
	require.NoError(b.t, err)
	return object
}

// Head reads an object's latest version, which must come out the same with and without the help of the one before.
func (b *Bench) Head(path string) *ocfl.Tree {
	b.t.Helper()
	object := b.Open(path)
	tree, err := object.Tree(b.t.Context(), object.HeadNumber(), nil)
	require.NoError(b.t, err)
	if tree.Version > 1 {
		previous, err := object.Tree(b.t.Context(), tree.Version-1, nil)
		require.NoError(b.t, err)
		again, err := object.Tree(b.t.Context(), tree.Version, previous)
		require.NoError(b.t, err)
		require.Equal(b.t, tree, again)
	}
	return tree
}

// Expect compares a version, and the bytes that it points to, with the items that it should hold.
func (b *Bench) Expect(tree *ocfl.Tree, items Items) {
	b.t.Helper()
	got := Items{}
	for _, folder := range tree.Folders {
		got[folder.Path] = Item{Folder: true, Name: folder.Name}
	}
	for _, file := range tree.Files {
		data, _, err := blob.ReadAll(b.t.Context(), b.Blobs, b.Root.Join(b.objects[tree.Path], file.ContentPath))
		require.NoError(b.t, err)
		require.Equal(b.t, blob.Sum{SHA256: ocfl.Digest(data), Size: int64(len(data))}, file.Sum, file.Path)
		got[file.Path] = Item{Content: string(data), Name: file.Name, Type: file.ContentType}
	}
	require.Equal(b.t, items.complete(), got)
	require.Len(b.t, got, len(tree.Folders)+len(tree.Files))
}

// Validate checks an object with a validator that shares no code with Muniment.
func (b *Bench) Validate(path string) {
	b.t.Helper()
	files := fstest.MapFS{}
	for _, name := range b.list(b.objects[path]) {
		files[name] = &fstest.MapFile{Data: []byte(b.read(b.Root.Join(name)))}
	}
	require.NoError(b.t, ocflcheck.Object(b.t.Context(), files, b.objects[path]))
}

// Stored lists every file in the storage root.
func (b *Bench) Stored() []string { return b.list("") }

func (b *Bench) list(folder string) []string {
	b.t.Helper()
	found := map[string]bool{}
	for info, err := range b.Blobs.List(b.t.Context(), b.Root.Join(folder), blob.ListOptions{}) {
		require.NoError(b.t, err)
		if name, _ := b.Root.Rel(info.URI); info.Kind != blob.KindFolder {
			found[name] = true
		}
	}
	return slices.Sorted(maps.Keys(found))
}
