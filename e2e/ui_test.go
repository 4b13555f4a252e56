package e2e

import (
	"archive/zip"
	"bytes"
	"image/jpeg"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/image/tiff"

	"github.com/muniment-archive/muniment/cmd/muniment/sample"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// hostileName would be markup, and hostilePage would run, if either were ever taken for a page.
const (
	hostileName = `<img src=x onerror=alert(1)> & "so".html`
	hostilePage = `<!doctype html><script>throw new Error("a preserved page ran")</script>`
)

// pictures returns a JPEG, a PNG and a TIFF.
func pictures(t *testing.T) tree {
	dir := t.TempDir()
	require.NoError(t, sample.Write(dir))
	files := readTree(t, filepath.Join(dir, "images"))
	picture, err := jpeg.Decode(strings.NewReader(files["hills.jpg"]))
	require.NoError(t, err)
	var master bytes.Buffer
	require.NoError(t, tiff.Encode(&master, picture, &tiff.Options{Compression: tiff.Deflate}))
	files["hills.tif"] = master.String()
	return files
}

func unzip(t *testing.T, data string) tree {
	archive, err := zip.NewReader(strings.NewReader(data), int64(len(data)))
	require.NoError(t, err)
	files := tree{}
	for _, file := range archive.File {
		body, err := file.Open()
		require.NoError(t, err)
		content, err := io.ReadAll(body)
		require.NoError(t, err)
		files[file.Name] = digest(string(content))
	}
	return files
}

func (b *tab) block(patterns ...*network.BlockPattern) {
	_, err := chromedp.Call(b.ctx, network.SetBlockedURLs, network.SetBlockedURLsParams{URLPatterns: append(patterns, &network.BlockPattern{URLPattern: "*://*:*/*"})})
	require.NoError(b.t, err)
}

// runImport goes from a deposit's page to its group's.
func (b *tab) runImport(version string) {
	b.t.Helper()
	b.follow("Preview the import")
	b.await("Run the import")
	b.follow("Run the import")
	b.await("Preserved as " + version)
	b.follow("Go to the Archival Group")
}

// The whole job is done with the keyboard, apart from the drag.
func TestUITakesAnArchivistFromSignInToDownload(t *testing.T) {
	t.Parallel()
	d := use(t)
	b, container, marker := d.openTab(t), d.container(t), names.Mint()
	b.open("deposits")
	b.sees("Sign in")
	b.audit("sign-in")
	b.signIn("archivist-"+marker, "read", "deposit", "containers", "storage")

	b.open("repository/" + container)
	b.audit("container-empty")
	b.follow("New container")
	b.fill("Name", "Estate papers")
	b.audit("container-new")
	b.follow("Create container")
	b.follow("New deposit")
	b.fill("Name", "Letters & <maps>")
	b.audit("deposit-new")
	b.follow("Create deposit")
	b.audit("deposit-empty")

	film := make([]byte, 16<<20+4000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(film) // it never fails
	box := pictures(t).under("images")
	maps.Copy(box, tree{
		hostileName: hostilePage, "drawing.svg": `<svg xmlns="http://www.w3.org/2000/svg" onload="throw 1"/>`, "film.bin": string(film), "empty folder/": "", "zero": "",
		"café 100% #1 " + marker + "?.txt": "first", "a+b/日本語🙂": "two", "car\rriage": "return", ".hidden": "dot", "draft.txt": "to be deleted",
	})
	b.block(&network.BlockPattern{URLPattern: `*://*:*/*\?*partNumber=2*`, Block: true})
	b.drop(filepath.Join(box.under("Box 1").write(t), "Box 1"))
	b.await("1 item did not arrive")
	b.sees("objects/Box 1/film.bin")
	b.audit("deposit-upload-failed")
	b.block()
	b.follow("Try again")
	b.sees(hostileName, "car␍riage", "In METS")
	assert.NotContains(t, b.text(), "Not in METS")
	b.mu.Lock()
	assert.Len(t, slices.DeleteFunc(slices.Clone(b.puts), func(url string) bool { return !strings.Contains(url, "partNumber=1") }), 1, "a part that arrived is not sent again")
	b.mu.Unlock()

	more := tree{`back\slash`: "picked", "line\nfeed/ spaces ": "picked too"}
	b.press("Add them to the METS", " ")
	b.navigate(func() {
		b.do(chromedp.SetUploadFiles(chromedp.CSS("#directory"), []string{filepath.Join(more.under("Box 2").write(t), "Box 2")}))
	})
	b.follow("Preview the import")
	b.sees(`objects/Box 2/back\slash`, "Nothing has been imported")
	b.audit("import-refused")
	b.follow("Back to the deposit")
	b.follow("Add all to the METS")
	b.await("added to the METS")
	b.fill("Name of a new folder", "Later")
	b.follow("Make folder")
	b.follow("Lock")
	b.sees("You have locked this deposit")
	b.follow("Rights and access")
	b.press("Staff", " ")
	b.fill("Rights statement", "http://rightsstatements.org/vocab/InC/1.0/")
	b.follow("Save")
	b.sees("have been saved", "vocab/InC/1.0")
	b.audit("deposit-access")
	b.follow("Letters & <maps>")
	b.follow("Run the pipeline")
	b.await("ExifTool")
	b.audit("deposit")

	b.follow("Preview the import")
	b.await("Run the import")
	b.audit("import-preview")
	b.follow("Run the import")
	b.await("Preserved as v1")
	b.audit("import-done")
	b.follow("Go to the Archival Group")
	b.sees(digest("first"), hostileName)
	b.audit("group-awkward")

	b.follow("New version")
	b.follow("Box 1")
	changed := "café 100% #1 " + marker + "?.txt"
	b.navigate(func() {
		b.do(chromedp.SetUploadFiles(chromedp.CSS("#files"), []string{filepath.Join(tree{changed: "second"}.write(t), changed)}))
	})
	b.press("Choose objects/Box 1/draft.txt", " ")
	b.follow("Delete")
	b.audit("deposit-delete-items")
	b.follow("Delete 1 item")
	b.runImport("v2")
	b.follow("Versions")
	b.sees("From v1 to v2", "objects/Box 1/draft.txt", "objects/Box 1/"+changed)
	b.audit("group-versions")

	b.fill("Search by name", "#1 "+marker)
	b.follow("Search")
	eventually(t, "search has the new version", func() bool {
		b.do(chromedp.Reload())
		return strings.Contains(b.text(), "6 bytes")
	})
	b.audit("search")
	b.follow(changed)
	_, content := b.download("Download")
	assert.Equal(t, "second", content)

	b.follow("Box 1")
	_, content = b.download("Download film.bin")
	assert.Equal(t, digest(string(film)), digest(content))
	b.follow(hostileName)
	b.sees(hostilePage)
	b.audit("file-text")
	_, content = b.download("Download")
	assert.Equal(t, hostilePage, content)

	b.follow("objects")
	name, content := b.download("Download this folder as a ZIP")
	box[changed] = "second"
	delete(box, "draft.txt")
	want := tree{"objects/Later/": digest("")}
	for folder, files := range map[string]tree{"objects/Box 1": box, "objects/Box 2": more} {
		for path, content := range files.under(folder) {
			want[path] = digest(content)
		}
	}
	assert.Equal(t, "objects-v2.zip", name)
	assert.Equal(t, want, unzip(t, content))

	b.follow("Sign out")
	b.until("the sign-in page is back", "() => document.title.startsWith('Sign in')")
	b.open("repository")
	assert.NotContains(t, b.text(), container)
}

func TestUIUploadsABagAsItIs(t *testing.T) {
	t.Parallel()
	d := use(t)
	b, container := d.openTab(t), d.container(t)
	b.signIn("bagger-"+names.Mint(), "read", "deposit")
	b.open("deposits/new?in=" + container)
	b.fill("Name", "Bag")
	b.press("A finished package", " ")
	b.follow("Create deposit")
	dir := filepath.Join(t.TempDir(), "a bag")
	require.NoError(t, os.Mkdir(dir, 0o777))
	amBag(t, "bagged").writeTo(t, dir)
	b.navigate(func() { b.drop(dir) })
	b.runImport("v1")
	b.sees("a b.txt", digest("bagged"), "ask an administrator")
	kind, err := d.Client.Type(t.Context(), container+"/bag/objects/a b.txt")
	require.NoError(t, err)
	assert.Equal(t, model.TypeBinary, kind, "it was read as a bag, so data/ is dropped")
}
