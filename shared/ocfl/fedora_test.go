package ocfl_test

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/folder"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

func openFedoraObject(t *testing.T, root, id string) *ocfl.Object {
	t.Helper()
	store, err := folder.New(folder.Options{Roots: []string{root}, Temp: t.TempDir()})
	require.NoError(t, err)
	object, err := ocfl.Reader{Blobs: store, Root: blob.File(root)}.Open(t.Context(), ocfl.ObjectPath(id))
	require.NoError(t, err)
	return object
}

// fedoraHistory reads every version, with and without the one before, and checks each file's SHA-256.
func fedoraHistory(t *testing.T, object *ocfl.Object) (trees []*ocfl.Tree) {
	t.Helper()
	var previous *ocfl.Tree
	for version := 1; version <= object.HeadNumber(); version++ {
		tree, err := object.Tree(t.Context(), version, previous)
		require.NoError(t, err)
		alone, err := object.Tree(t.Context(), version, nil)
		require.NoError(t, err)
		require.Equal(t, alone, tree)
		for _, file := range tree.Files {
			data, err := os.ReadFile(object.URI.Join(file.ContentPath).Path())
			require.NoError(t, err)
			assert.Equal(t, blob.Sum{SHA256: ocfl.Digest(data), Size: int64(len(data))}, file.Sum, file.Path)
		}
		trees, previous = append(trees, tree), tree
	}
	return trees
}

func TestFedoraServersGroup(t *testing.T) {
	trees := fedoraHistory(t, openFedoraObject(t, testenv.Data(t, "fedora-ocfl", "1-server-ag-prerelease"), "info:fedora/archival-group"))
	require.Len(t, trees, 2)
	assert.Equal(t, []any{ocfl.KindGroup, "archival-group", "archival-group"}, []any{trees[0].Kind, trees[0].Path, trees[0].Name})
	assert.Empty(t, trees[0].Folders)
	assert.Equal(t, ocfl.Difference{FoldersAdded: []string{"child1"}}, ocfl.Compare(trees[0], trees[1]))
	assert.Equal(t, "2020-12-04T19:36:03.171366Z", trees[1].Created.Time.Format(time.RFC3339Nano))
	assert.Equal(t, "2020-12-04T19:37:24.418639Z", trees[1].Modified.Time.Format(time.RFC3339Nano))
}

func TestFedoraMigratedBinaries(t *testing.T) {
	trees := fedoraHistory(t, openFedoraObject(t, testenv.Data(t, "fedora-ocfl", "4-library-ag-binaries"), "info:fedora/1711.dl:FEG6WWJ664RHQ8X"))
	require.Len(t, trees, 3)
	file, ok := trees[0].File("DS1")
	require.True(t, ok)
	assert.Equal(t, []any{"Example inline XML datastream", "text/xml", int64(34), "fedoraAdmin"}, []any{file.Name, file.ContentType, file.Size, file.Created.Agent})
	assert.Equal(t, ocfl.Difference{Changed: []string{"DS1"}}, ocfl.Compare(trees[0], trees[1]))
	assert.Equal(t, []string{"RELS-INT"}, ocfl.Compare(trees[1], trees[2]).Added)
}

const deletedSample = "info:fedora/fixture:deleted-datastream-1"

func TestFedoraDeletedBinary(t *testing.T) {
	trees := fedoraHistory(t, openFedoraObject(t, testenv.Data(t, "fedora-ocfl", "5-library-ag-deleted"), deletedSample))
	require.Len(t, trees, 3)
	assert.Equal(t, []string{"A test object", "fedoraAdmin"}, []string{trees[2].Name, trees[2].Modified.Agent})
	assert.Equal(t, ocfl.Difference{Added: []string{"AUDIT", "DC"}}, ocfl.Compare(nil, trees[0]))
	assert.Equal(t, ocfl.Difference{Added: []string{"props"}}, ocfl.Compare(trees[0], trees[1]))
	assert.Equal(t, ocfl.Difference{Removed: []string{"props"}}, ocfl.Compare(trees[1], trees[2]))
}

// With only SHA-512 stored, a damaged file must not lend its SHA-256 to the catalogue.
func TestFedoraDamageIsNamed(t *testing.T) {
	for _, path := range []string{"DC", ".fcrepo/DC.json", "DC~fcr-desc.nt", "fcr-container.nt"} {
		root := t.TempDir()
		require.NoError(t, os.CopyFS(root, os.DirFS(testenv.Data(t, "fedora-ocfl", "5-library-ag-deleted"))))
		object := openFedoraObject(t, root, deletedSample)
		file := object.URI.Join("v1/content", path).Path()
		for _, damage := range []func() error{func() error { return os.WriteFile(file, []byte("{}"), 0o666) }, func() error { return os.Remove(file) }} {
			require.NoError(t, damage())
			_, err := object.Tree(t.Context(), 1, nil)
			assert.Equal(t, fault.Damaged, fault.KindOf(err))
			assert.ErrorContains(t, err, "v1/content/"+path)
		}
	}
}

// fedoraObject writes an inventory for versions that are given as their logical files.
func fedoraObject(t *testing.T, id string, versions ...map[string]string) *ocfl.Object {
	t.Helper()
	root := t.TempDir()
	write := func(path, content string) {
		path = filepath.Join(root, ocfl.ObjectPath(id), path)
		require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o777))
		require.NoError(t, os.WriteFile(path, []byte(content), 0o666))
	}
	inv := ocfl.Inventory{ID: id, DigestAlgorithm: "sha256", Manifest: ocfl.DigestMap{}, Versions: map[string]ocfl.InventoryVersion{}}
	for i, files := range versions {
		inv.Head = ocfl.VersionName(i + 1)
		state := ocfl.DigestMap{}
		for logical, content := range files {
			digest := ocfl.Digest([]byte(content))
			state[digest], inv.Manifest[digest] = append(state[digest], logical), []string{inv.Head + "/content/" + digest}
			write(inv.Manifest[digest][0], content)
		}
		inv.Versions[inv.Head] = ocfl.InventoryVersion{Created: time.Unix(int64(i), 0), State: state.Encode()}
	}
	write(ocfl.InventoryName, string(inv.Encode()))
	write(inv.SidecarName(), string(ocfl.Sidecar(inv.Encode())))
	return openFedoraObject(t, root, id)
}

func TestFedoraRebuildFixtures(t *testing.T) {
	fixture := func(path string) map[string]string {
		files, dir := map[string]string{}, os.DirFS(testenv.Data(t, "fedora-ocfl", "3-rebuild-fixtures-no-inventory", path))
		require.NoError(t, fs.WalkDir(dir, ".", func(name string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return err
			}
			data, err := fs.ReadFile(dir, name)
			files[name] = string(data)
			return err
		}))
		return files
	}
	group := fedoraHistory(t, fedoraObject(t, "info:fedora/archival-group", fixture("archival-group/v1")))[0]
	assert.Equal(t, ocfl.Difference{Added: []string{"binary"}, FoldersAdded: []string{"container", "test"}}, ocfl.Compare(nil, group), "%+v", group)

	trees := fedoraHistory(t, fedoraObject(t, "info:fedora/test/deleted-child", fixture("deleted-child/v1"), fixture("deleted-child/v2")))
	assert.Equal(t, []any{ocfl.KindContainer, ocfl.KindTombstone, "test/deleted-child", "deleted-child", "fedoraAdmin"},
		[]any{trees[0].Kind, trees[1].Kind, trees[1].Path, trees[1].Name, trees[1].Modified.Agent})
}

const (
	fedoraGroup  = `{"id":"info:fedora/g","archivalGroup":true,"createdBy":"ann","lastModifiedBy":"ann","lastModifiedDate":"2024-01-01T00:00:00Z"}`
	fedoraBinary = `{"id":"info:fedora/g/f","interactionModel":"http://www.w3.org/ns/ldp#NonRDFSource","lastModifiedBy":"bob","lastModifiedDate":"2024-02-01T00:00:00Z"%s}`
)

func TestFedoraVersionIsCreditedToItsLatestChange(t *testing.T) {
	first := map[string]string{".fcrepo/fcr-root.json": fedoraGroup}
	second := map[string]string{".fcrepo/fcr-root.json": fedoraGroup, ".fcrepo/f.json": fmt.Sprintf(fedoraBinary, ""), "f": "bytes", ".fcrepo/f~fcr-acl.json": "{}", "f~fcr-acl.nt": ""}
	trees := fedoraHistory(t, fedoraObject(t, "info:fedora/g", first, second))
	assert.Equal(t, []string{"ann", "ann", "bob"}, []string{trees[0].Modified.Agent, trees[1].Created.Agent, trees[1].Modified.Agent})
	assert.Equal(t, ocfl.Difference{Added: []string{"f"}}, ocfl.Compare(trees[0], trees[1]))
}

func TestFedoraNothingIsLeftOutSilently(t *testing.T) {
	binary := fmt.Sprintf(fedoraBinary, "")
	withPath := func(path string) map[string]string {
		return map[string]string{".fcrepo/f.json": binary, "f": "bytes", "f~fcr-desc.nt": `<info:fedora/g/f> <info:muniment/terms#path> "` + path + `" .`, ".fcrepo/h.json": binary, "h": "more"}
	}
	for want, files := range map[string]map[string]string{
		"no Fedora header":           {"stray": "bytes"},
		"but not the file":           {".fcrepo/f.json": binary},
		"only a link":                {".fcrepo/f.json": fmt.Sprintf(fedoraBinary, `,"externalUrl":"https://example.org/f"`)},
		"not that of a file":         {".fcrepo/f.json": "{}", "f": "bytes"},
		"is not a Fedora header":     {".fcrepo/f.json": "[", "f": "bytes"},
		"outside any Archival Group": {".fcrepo/fcr-root.json": binary, "g": "bytes"},
		"upgrade Muniment":           {"fcr-container.nt": `<info:fedora/g> <info:muniment/terms#format> "2" .`},
		`the name ".."`:              withPath("../f"),
		"only 1 paths":               withPath("h"),
		"both a file and a folder":   withPath("h/f"),
	} {
		if files[".fcrepo/fcr-root.json"] == "" {
			files[".fcrepo/fcr-root.json"] = fedoraGroup
		}
		_, err := fedoraObject(t, "info:fedora/g", files).Tree(t.Context(), 1, nil)
		assert.ErrorContains(t, err, want)
		assert.NotEmpty(t, fault.KindOf(err), want)
	}
}

func FuzzFedoraMember(f *testing.F) {
	f.Add(fedoraGroup, fmt.Sprintf(fedoraBinary, `,"contentSize":5`), `<info:fedora/g/f> <info:muniment/terms#path> "a/b" .`)
	f.Fuzz(func(t *testing.T, root, header, triples string) {
		files := map[string]string{".fcrepo/fcr-root.json": root, ".fcrepo/f.json": header, "f": "bytes", "f~fcr-desc.nt": triples}
		tree, err := fedoraObject(t, "info:fedora/g", files).Tree(t.Context(), 1, nil)
		if err != nil {
			require.NotEmpty(t, fault.KindOf(err), err)
			return
		}
		if tree.Kind == ocfl.KindGroup {
			require.Len(t, tree.Files, 1)
			require.Len(t, tree.Folders, strings.Count(tree.Files[0].Path, "/"))
		}
		_, err = json.Marshal(tree)
		require.NoError(t, err)
	})
}
