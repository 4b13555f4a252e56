package enginetest

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/names"
)

func versions(t *testing.T, b *Bench) {
	group := b.Top + "/book"
	all := []Items{{
		"pages/1.tif": {Content: "one", Type: "image/tiff", Name: "First page"}, "pages/2.tif": Text("two"), "pages/copy.tif": Text("two"),
		"empty": Text(""), "blank": Dir, "notes/old/a.txt": Text("a"), "graph.ttl": {Content: "not RDF at all", Type: "text/turtle"},
		"large": Text(strings.Repeat("0123456789abcdef", 1<<16)),
	}, {
		"pages": {Folder: true, Name: "The pages"}, "pages/1.tif": {Content: "one", Type: "image/tiff", Name: "Title page"},
		"pages/2.tif": Text("two, again"), "pages/copy.tif": {Content: "two", Type: "image/png"}, "moved/a.txt": Text("a"),
		"empty": Text("full"), "graph.ttl": {Type: "text/turtle"},
	}, {}}
	for _, items := range all {
		b.Import(group, items)
	}
	object := b.Open(group)
	for i, items := range all {
		tree, err := object.Tree(t.Context(), i+1, nil)
		require.NoError(t, err)
		b.Expect(tree, items)
	}
}

func agents(t *testing.T, b *Bench) {
	group := b.Top + "/book"
	first := b.Import(group, Items{"kept": Text("1"), "patched": Text("2"), "renamed": Text("3"), "a folder": Dir})
	plan := b.Plan(group, Items{"kept": Text("1"), "patched": Text("4"), "renamed": {Content: "3", Name: "New"}, "a folder": {Folder: true, Name: "New"}, "added": Text("5")})
	plan.Agent, plan.Begun = "editor", time.Date(2025, 3, 11, 11, 19, 13, 123456000, time.UTC)
	tree := b.Commit(b.Stage(plan), plan)
	assert.Equal(t, plan.Begun, tree.Begun)
	assert.Zero(t, first.Begun)

	got := map[string]string{"": tree.Created.Agent + ", " + tree.Modified.Agent, "a folder": tree.Folders[0].Created.Agent + ", " + tree.Folders[0].Modified.Agent}
	for _, file := range tree.Files {
		got[file.Path] = file.Created.Agent + ", " + file.Modified.Agent
		if old, ok := first.File(file.Path); ok {
			assert.Equal(t, old.Created, file.Created, file.Path)
			assert.Equal(t, file.Path == "kept", old.Modified == file.Modified, file.Path)
		}
	}
	assert.Equal(t, map[string]string{
		"": "depositor, editor", "kept": "depositor, depositor", "patched": "depositor, editor", "renamed": "depositor, editor",
		"a folder": "depositor, editor", "added": "editor, editor",
	}, got)
	assert.Equal(t, first.Created, tree.Created)
	assert.False(t, first.Created.Time.IsZero())
	assert.False(t, tree.Modified.Time.Before(first.Modified.Time))
}

func onlyName(t *testing.T, b *Bench) {
	group, items := b.Top+"/book", Items{"a": Text("a")}
	b.Import(group, Items{})
	b.Import(group, items)
	plan := b.Plan(group, items)
	require.Empty(t, plan.Ops)
	plan.Name = "Another name"
	b.Expect(b.Commit(b.Begin(plan), plan), items)
}

func comeBack(t *testing.T, b *Bench) {
	group := b.Top + "/book"
	b.Import(group, Items{"a/b/c": {Content: "old", Name: "Old", Type: "old/type"}, "a/b": {Folder: true, Name: "Old"}, "d e": Text("old")})
	b.Import(group, Items{})
	plan := b.Plan(group, Items{"a/b/c": Text("new"), "d e": Text("old")})
	plan.Agent = "editor"
	tree := b.Commit(b.Stage(plan), plan)
	b.Expect(tree, Items{"a/b/c": Text("new"), "d e": Text("old")})
	assert.Equal(t, "editor", tree.Files[0].Created.Agent)
}

func changeKind(_ *testing.T, b *Bench) {
	for _, items := range []Items{
		{"x": Text("file"), "y/in": Text("in y")},
		{"x/in": Text("in x"), "y": Text("file")},
		{"x/in": Text("patched"), "x/more": Dir, "y": Text("patched")},
		{"x": Text("file again"), "y/in/deeper": Text("in y again")},
		{"x/in": Text("in x again")},
	} {
		b.Import(b.Top+"/book", items)
	}
}

func awkwardNames(_ *testing.T, b *Bench) {
	group := b.Top + "/book"
	// The extra names look like what an engine might turn the others into.
	all := append([]string{"with~20space.txt", "x~n1", "x~2Ejson", "fcr-root.json", "hash-_-percent-23-_-tag", "with%20space.txt"}, testenv.AwkwardNames...)
	files, patched, folders := Items{}, Items{}, Items{}
	for _, name := range all {
		files[name], patched[name] = Text("in "+name), Text("now in "+name)
		folders[name+"/"+name] = Text("below " + name)
	}
	for _, items := range []Items{files, patched, folders} {
		b.Import(group, items)
	}
	b.Import(b.Top+"/mixed", Items{"x": Text("x"), "x.json/y": Text("y"), "z": Dir, "z.json/y": Text("y")})
}

func awkwardText(t *testing.T, b *Bench) {
	for i, text := range []string{
		`" . <> <http://example.org/p> "x" } ; DELETE WHERE { ?s ?p ?o`,
		`\u0022 \\u0022 \U00000022 \n \`,
		"a\r\nX-Injected: 1\r\n\r\n\x00\x07\x7f\u0085\u2028\uffff 🙂 ",
		strings.Repeat("é", names.MaxLabel/2),
	} {
		path := b.Top + "/" + string(rune('a'+i))
		container := b.Create(engine.Container{Path: path, Name: text, Agent: text, Note: text})
		assert.Equal(t, []string{text, text, text}, []string{container.Name, container.Created.Agent, container.Note})

		contentType := []string{`Text/Plain; charset="no such"; x=\u0022`, "message/external-body", "multipart/form-data", "*/* <>"}[i]
		for _, name := range []string{text, text[:len(text)/4*2] + "."} {
			name = strings.ToValidUTF8(name, "")
			items := Items{"file": {Content: "bytes", Name: name, Type: contentType}, "folder": {Folder: true, Name: name}}
			plan := b.Plan(path+"/book", items)
			plan.Name, plan.Agent = name, name
			tree := b.Commit(b.Stage(plan), plan)
			b.Expect(tree, items)
			assert.Equal(t, name, tree.Files[0].Modified.Agent)
		}
	}
}

func longestPaths(t *testing.T, b *Bench) {
	for _, letter := range []string{"n", " "} {
		parent := b.Top + "/" + strings.Repeat(letter, names.MaxName)
		group := parent + "/" + strings.Repeat(letter, names.MaxRepositoryPath-len(parent)-1)
		require.NoError(t, names.CheckRepositoryPath(group))
		b.Create(engine.Container{Path: parent, Name: "Long", Agent: "tester"})

		long := strings.Repeat(strings.Repeat(letter, 224)+"/", 3) + strings.Repeat(letter, 224)
		deep := strings.Repeat(letter+"/", names.MaxDepth-1)
		require.Len(t, long+"a", names.MaxPath)
		b.Import(group, Items{long + "a": Text("a"), long + "b": Text("b"), deep + "c": Text("c")})
		b.Import(group, Items{long + "a": Text("patched"), long + "b": Dir})
	}
}
