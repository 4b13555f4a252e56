package bagit

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEveryFaultyFileIsNamed(t *testing.T) {
	const each = 300
	bag := newBag("1.0")
	for i := range each {
		bag["manifest-md5.txt"] += listing(contentMD5, fmt.Sprint("data/missing", i), fmt.Sprint("data/changed", i))
		bag[fmt.Sprint("data/changed", i)], bag[fmt.Sprint("data/unlisted", i)] = "other", content
	}
	kinds := map[Kind]int{}
	for _, finding := range bag.check(t).Findings {
		kinds[finding.Kind]++
	}
	assert.Equal(t, map[Kind]int{Missing: each, Changed: each, Unlisted: each}, kinds)
}

func TestAnAbsentDigestIsNeverAPass(t *testing.T) {
	f := newBag("1.0", "data/a")
	bag, err := Read(f.files(), f.open)
	require.NoError(t, err)
	assert.Equal(t, []string{"unchecked data/a"}, summary(bag.Verify(map[string]Digests{"data/a": {SHA256: contentSHA256}}, nil)))
	assert.True(t, bag.Verify(map[string]Digests{"data/a": {MD5: contentMD5}}, nil).Valid())
}

func TestExemptFilesAndTheOxum(t *testing.T) {
	verify := func(oxum string, change func(folder), exempt string) []string {
		f := newBag("1.0", "data/a", "data/mets.xml")
		f["bag-info.txt"] = "payload-oxum: " + oxum
		change(f)
		bag, err := Read(f.files(), f.open)
		require.NoError(t, err)
		digests := map[string]Digests{"data/a": {MD5: contentMD5}, "data/mets.xml": {MD5: contentMD5}}
		delete(digests, exempt)
		return summary(bag.Verify(digests, map[string]bool{exempt: true}))
	}
	add := func(f folder) { f["data/report"] = "new" }
	edit := func(f folder) { f["data/mets.xml"] = "much longer than it was" }
	remove := func(f folder) { delete(f, "data/mets.xml") }
	wrong := []string{"malformed bag-info.txt"}
	assert.Empty(t, verify("14.2", add, "data/report"))
	assert.Empty(t, verify("14.2", edit, "data/mets.xml"))
	assert.Empty(t, verify("14.2", remove, "data/mets.xml"))
	assert.Equal(t, []string{"unlisted data/report"}, verify("14.2", add, "data/mets.xml"))
	assert.Equal(t, wrong, verify("15.2", add, "data/report"))
	assert.Equal(t, wrong, verify("14.3", edit, "data/mets.xml"))
	assert.Equal(t, wrong, verify("14", add, "data/report"))
}

func TestVersionOneIsStricter(t *testing.T) {
	for version, want := range map[string][]string{"0.93": nil, "1.0": {"unlisted data/b", "malformed manifest-sha256.txt"}} {
		bag := newBag(version, "data/a", "data/b")
		bag["manifest-sha256.txt"] = listing(contentSHA256, "data/a", "data/a")
		assert.Equal(t, want, summary(bag.check(t)), version)
	}
}

func TestAHoleIsMissing(t *testing.T) {
	bag := newBag("1.0", "data/a b")
	delete(bag, "data/a b")
	bag["fetch.txt"] = "https://example.org/a - data/a b\n"
	report := bag.check(t)
	assert.Equal(t, []string{"missing data/a b"}, summary(report))
	assert.ErrorContains(t, report.Err(), "never fetches")
}

func TestABagNeedsAManifestThatCanBeChecked(t *testing.T) {
	bag := newBag("1.0", "data/a")
	bag["manifest-blake2b.txt"] = "anything"
	assert.True(t, bag.check(t).Valid())
	assert.Len(t, bag.check(t).Warnings, 1)
	delete(bag, "manifest-md5.txt")
	assert.Equal(t, []string{"malformed manifest-sha256.txt"}, summary(bag.check(t)))
}
