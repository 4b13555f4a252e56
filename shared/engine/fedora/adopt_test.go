package fedora_test

import (
	"cmp"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/engine/enginetest"
	"github.com/muniment-archive/muniment/shared/engine/fedora/fedoratest"
	"github.com/muniment-archive/muniment/shared/engine/native"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/ocfl/fcrepo"
)

// do is another client of the same Fedora. The path is percent-encoded, and headers are names and values in turn.
func (r *rig) do(t *testing.T, method, path, body string, headers ...string) (status int, reply string) {
	t.Helper()
	req, err := http.NewRequestWithContext(t.Context(), method, r.server.URL+"/"+path, strings.NewReader(body))
	require.NoError(t, err)
	req.SetBasicAuth(fedoratest.Admin, fedoratest.Admin)
	for i := 0; i < len(headers); i += 2 {
		req.Header.Add(headers[i], headers[i+1])
	}
	response, err := http.DefaultClient.Do(req)
	require.NoError(t, err)
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	return response.StatusCode, string(data)
}

func (r *rig) put(t *testing.T, path, body string, headers ...string) {
	t.Helper()
	status, reply := r.do(t, http.MethodPut, path, body, headers...)
	require.Equal(t, http.StatusCreated, status, reply)
}

var (
	asGroup = []string{"Content-Type", "text/turtle", "Link", "<" + fcrepo.ArchivalGroup + `>; rel="type"`}
	asFile  = []string{"Content-Type", "text/plain", "Link", "<" + fcrepo.Binary + `>; rel="type"`}
)

func titled(title string) string { return "<> <" + fcrepo.Title + `> "` + title + `" .` }

// The Leeds stack percent-encodes each name, but for "#", which becomes a token.
func TestAdoptWhatLeedsWrote(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	const container, group = "Special%20Collections", "Special%20Collections/MS-_-percent-23-_-1"
	r.put(t, container, titled("Special Collections"), "Content-Type", "text/turtle")
	r.put(t, group, titled("Manuscript 1")+` <> <http://example.org/shelf> "7" .`, asGroup...)
	r.put(t, group+"/my%20objects", titled("Objects"), "Content-Type", "text/turtle")
	r.put(t, group+"/my%20objects/caf%C3%A9%20-_-percent-23-_-2.txt", "coffee", append(asFile, "Content-Disposition", "attachment; filename*=UTF-8''Caf%C3%A9")...)
	r.put(t, group+"/old%20one", "old", asFile...)
	r.put(t, group+"/a~20b", "not ours", asFile...)

	const path = "Special Collections/MS#1"
	r.Adopt(path, ocfl.ObjectPath("info:fedora/Special Collections/MS-_-percent-23-_-1"))
	items := enginetest.Items{
		"my objects": {Folder: true, Name: "Objects"}, "my objects/café #2.txt": {Content: "coffee", Name: "Café"},
		"old one": text("old"), "a~20b": text("not ours"),
	}
	tree := r.Head(path)
	r.Expect(tree, items)
	assert.Equal(t, []any{ocfl.KindGroup, path, "Manuscript 1", 5, fedoratest.Admin, ""}, []any{tree.Kind, tree.Path, tree.Name, tree.Version, tree.Modified.Agent, tree.Job})
	file, _ := tree.File("my objects/café #2.txt")
	assert.Equal(t, "v3/content/my%20objects/café%20-_-percent-23-_-2.txt", file.ContentPath)

	// Its resources keep their ids and their other triples, and a new name that escapes to one of them goes beside it.
	items["my objects/café #2.txt"], items["my objects/new one"], items["a b"] = text("tea"), text("new"), text("ours")
	delete(items, "old one")
	r.Import(path, items)
	items["a b"], items["a~20b"] = text("still ours"), text("still not ours")
	r.Import(path, items)
	_, reply := r.do(t, http.MethodGet, group+"/my%20objects/caf%C3%A9%20-_-percent-23-_-2.txt", "")
	assert.Equal(t, "tea", reply)
	_, reply = r.do(t, http.MethodGet, group, "")
	assert.Contains(t, reply, `<http://example.org/shelf> "7"`)

	// A version that another client makes next is not credited to the job before it.
	r.put(t, group+"/later", "later", asFile...)
	tree = r.Head(path)
	assert.Equal(t, []string{"", fedoratest.Admin}, []string{tree.Job, tree.Modified.Agent})

	r.Import("Special Collections/MS#2", three)
	assert.Equal(t, "info:fedora/Special Collections/MS~232", r.Open("Special Collections/MS#2").ID)
	for _, path := range []string{path, "Special Collections/MS#2"} {
		require.NoError(t, r.Engine().PurgeGroup(t.Context(), path))
	}
	require.NoError(t, r.Engine().DeleteContainer(t.Context(), engine.Container{Path: "Special Collections", Agent: "registrar"}))
	r.Adopt("Special Collections", ocfl.ObjectPath("info:fedora/Special Collections"))
	tree = r.Head("Special Collections")
	assert.Equal(t, []any{ocfl.KindTombstone, "Special Collections", "registrar"}, []any{tree.Kind, tree.Name, tree.Modified.Agent})
}

func TestAnotherClientsContainerLooksEscaped(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.put(t, "a~20b", titled("Theirs"), "Content-Type", "text/turtle")
	assert.Equal(t, "Ours", r.Create(engine.Container{Path: "a b", Name: "Ours", Agent: "curator"}).Name)
	require.NoError(t, r.Engine().PurgeContainer(t.Context(), "a b"))
	assert.Equal(t, "Theirs", r.Create(engine.Container{Path: "a~20b", Name: "Again", Agent: "curator"}).Name)
}

func TestGhostNodes(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.put(t, "the%20ghost/book", "", asGroup...)
	r.put(t, "the%20ghost/book/never%20made/file", "bytes", asFile...)
	r.Adopt("the ghost/book", ocfl.ObjectPath("info:fedora/the ghost/book"))
	r.Expect(r.Head("the ghost/book"), enginetest.Items{"never made/file": text("bytes")})
	for _, items := range []enginetest.Items{{"never made/file": text("patched"), "never made/new": text("new")}, {}, {"never made": text("a file")}, {"never made/back": text("back")}} {
		r.Import("the ghost/book", items)
	}

	r.put(t, "ghost/child", "", "Content-Type", "text/turtle")
	_, err := r.Engine().CreateContainer(t.Context(), engine.Container{Path: "ghost", Name: "Ghost", Agent: "curator"})
	assert.Equal(t, fault.Conflict, fault.KindOf(err))
	assert.ErrorContains(t, err, "ghost node")
	plan := r.Plan("ghost", three)
	assert.Equal(t, fault.Conflict, fault.KindOf(r.apply(t, r.Begin(plan), plan, 0)))
}

func TestTombstonesAreOverwritten(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.Import(r.group, enginetest.Items{"a/b": text("old")})
	r.Import(r.group, enginetest.Items{})
	status, _ := r.do(t, http.MethodPut, r.group+"/a", "", "Content-Type", "text/turtle")
	require.Equal(t, http.StatusGone, status)
	r.Import(r.group, enginetest.Items{"a/b": text("new")})
	_, reply := r.do(t, http.MethodGet, r.group+"/a/b", "")
	assert.Equal(t, "new", reply)
}

// Fedora's DELETE takes everything below, so the engine checks for itself.
func TestNothingBelowIsDeletedUnseen(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.put(t, r.group, "", asGroup...)
	stored := r.Stored()
	for _, err := range []error{
		r.Engine().DeleteContainer(t.Context(), engine.Container{Path: r.Top, Agent: "registrar"}),
		r.Engine().PurgeContainer(t.Context(), r.Top),
		r.Engine().PurgeGroup(t.Context(), r.Top),
	} {
		assert.Equal(t, fault.Conflict, fault.KindOf(err), err)
	}
	assert.Equal(t, fault.Invalid, fault.KindOf(r.Engine().PurgeGroup(t.Context(), "")))
	assert.Equal(t, stored, r.Stored())

	r.do(t, http.MethodDelete, r.group, "")
	r.Adopt(r.group, ocfl.ObjectPath("info:fedora/"+r.group))
	assert.Equal(t, ocfl.KindTombstone, r.Head(r.group).Kind)
	assert.Equal(t, fault.Conflict, fault.KindOf(r.Engine().PurgeContainer(t.Context(), r.group)), "a deleted group still has its history")
	require.NoError(t, r.Engine().PurgeGroup(t.Context(), r.group))
}

func TestEachEngineRefusesTheOthersGroups(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.Import(r.group, three)
	other := r.Subject
	other.Engine = func() engine.Engine { return native.New(r.Blobs, r.Root, r.Origins.Join("staging")) }
	b := enginetest.NewBench(t, other)
	b.Import(b.Top+"/book", three)

	_, err := b.Engine().Begin(t.Context(), r.Plan(r.group, nil))
	assert.ErrorContains(t, err, "was written by Fedora")
	_, err = r.Engine().Begin(t.Context(), b.Plan(b.Top+"/book", nil))
	assert.ErrorContains(t, err, "was not written by Fedora")
}

// The contract's awkward names prove something only if the stand-in refuses them unescaped.
func TestStandInRefusesWhatFedoraDoes(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.put(t, r.group, "", asGroup...)
	r.put(t, r.group+"/x", "x", asFile...)
	r.put(t, r.group+"/x.json", "", "Content-Type", "text/turtle")
	for name, want := range map[string]int{
		"fcr:x": 409, ".fcrepo": 400, "fcr-root": 400, "y~fcr-desc": 400, "a%2Fb": 400, "what%3F": 409, "dot.": 409,
		"x/below": 409, "x.json/y": 409, strings.Repeat("n", 255): 409, strings.Repeat("n/", 250) + "n": 400,
	} {
		status, reply := r.do(t, http.MethodPut, r.group+"/"+name, "bytes", asFile...)
		assert.Equal(t, want, status, cmp.Or(reply, name))
	}
}

func TestPurgeNeedsAnInventory(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.Import(r.group, three)
	r.Write(r.Open(r.group).URI.Join(ocfl.InventoryName), "damaged")
	err := r.Engine().PurgeGroup(t.Context(), r.group)
	assert.Equal(t, fault.Damaged, fault.KindOf(err))
	assert.ErrorContains(t, err, "verify --repair")
}
