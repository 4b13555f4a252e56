package bagit

import (
	"crypto/md5"
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/fault"
)

// folder is a bag in memory.
type folder map[string]string

const content = "content"

var (
	contentMD5    = fmt.Sprintf("%x", md5.Sum([]byte(content)))
	contentSHA256 = fmt.Sprintf("%x", sha256.Sum256([]byte(content)))
)

func declaration(version, encoding string) string {
	return "BagIt-Version: " + version + "\nTag-File-Character-Encoding: " + encoding + "\n"
}

func listing(digest string, paths ...string) (manifest string) {
	for _, path := range paths {
		manifest += digest + "  " + path + "\n"
	}
	return manifest
}

func newBag(version string, paths ...string) folder {
	bag := folder{"bagit.txt": declaration(version, "UTF-8"), "manifest-md5.txt": listing(contentMD5, paths...)}
	for _, path := range paths {
		bag[path] = content
	}
	return bag
}

func (f folder) files() (files []File) {
	for _, path := range slices.Sorted(maps.Keys(f)) {
		files = append(files, File{Path: path, Size: int64(len(f[path]))})
	}
	return files
}

func (f folder) open(path string) (io.ReadCloser, error) {
	if _, ok := f[path]; !ok {
		return nil, fs.ErrNotExist
	}
	return io.NopCloser(strings.NewReader(f[path])), nil
}

func (f folder) check(t *testing.T) Report {
	t.Helper()
	report, err := Check(t.Context(), f.files(), f.open)
	require.NoError(t, err)
	return report
}

func summary(r Report) (lines []string) {
	for _, finding := range r.Findings {
		lines = append(lines, string(finding.Kind)+" "+finding.Path)
	}
	return lines
}

func TestWhatMakesABag(t *testing.T) {
	for _, name := range []string{"bagit.txt", "bag-info.txt", "manifest-md5.txt", "tagmanifest-SHA-256.txt"} {
		assert.True(t, IsBag([]string{"data", name}), name)
	}
	assert.False(t, IsBag([]string{"data/a", "data/bagit.txt", "fetch.txt", "manifest-notes.txt", "manifest-a/md5.txt"}))
	assert.True(t, IsTagFile("database/notes.txt"))
	assert.False(t, IsTagFile("data/bagit.txt"))
}

func TestReadOpensOnlyTagFiles(t *testing.T) {
	f := newBag("1.0", "data/a")
	f["manifest-sha256.txt"] = listing(strings.ToUpper(contentSHA256), "data/a")
	f["bag-info.txt"] = "Title : one\r\n\ttwo\r\nnonsense\r\nTitle: again\r\n"
	files := f.files()
	delete(f, "data/a")
	bag, err := Read(files, f.open)
	require.NoError(t, err)
	assert.Equal(t, []Algorithm{MD5, SHA256}, bag.Needs("data/a"))
	assert.Empty(t, bag.Needs("bagit.txt"))
	assert.Equal(t, contentSHA256, bag.SHA256("data/a"))
	assert.Equal(t, []Field{{"Title", "one two"}, {"Title", "again"}}, bag.Info)
}

func TestLimits(t *testing.T) {
	f := newBag("1.0")
	_, err := Read([]File{{Path: "manifest-md5.txt", Size: MaxManifestSize + 1}}, f.open)
	assert.True(t, fault.Is(err, fault.TooLarge))

	f["manifest-md5.txt"] = strings.Repeat("x", MaxLine+1)
	assert.ErrorContains(t, f.check(t).Err(), "longer than the limit")
	f["manifest-md5.txt"] = strings.Repeat("x\n", 10*maxBadLines)
	assert.Len(t, f.check(t).Findings, maxBadLines+1)
}

func TestATagFileCutShortIsMalformed(t *testing.T) {
	for _, path := range []string{"bagit.txt", "bag-info.txt", "manifest-md5.txt", "fetch.txt"} {
		bag := newBag("1.0")
		bag[path] = "\x00\x00" // half of a UTF-32 character
		assert.Contains(t, summary(bag.check(t)), "malformed "+path)
	}
}

func FuzzRead(f *testing.F) {
	f.Add(declaration("1.0", "UTF-8"), listing(contentMD5, "data/a%25"), "Payload-Oxum: 7.1\n more", "http://example.org/a - data/a%25")
	f.Add(declaration("0.97", "Shift_JIS"), listing(contentMD5, `*.\data\a%`, "../x"), "\xff\xfeA\x00", "")
	f.Fuzz(func(t *testing.T, declared, manifest, info, fetch string) {
		bag := folder{"bagit.txt": declared, "manifest-md5.txt": manifest, "bag-info.txt": info, "fetch.txt": fetch, "data/a%": content}
		if bag.check(t).Valid() {
			bag["data/a%"] = "changed"
			require.False(t, bag.check(t).Valid())
		}
	})
}
