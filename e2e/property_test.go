package e2e

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/muniment-archive/muniment/cmd/muniment/ingest"
	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/names"
)

// edit makes one random change. Few names are in play at once, so that files and folders often take each other's places.
func (files tree) edit(t *rapid.T, pool []string) {
	remove := func(path string) {
		maps.DeleteFunc(files, func(other, _ string) bool { return names.Within(path, strings.TrimSuffix(other, "/")) })
	}
	path := strings.Join(rapid.SliceOfN(rapid.SampledFrom(pool), 1, 3).Draw(t, "path"), "/")
	content := rapid.OneOf(rapid.SampledFrom([]string{"", "twin", "twit"}), rapid.StringN(0, 20, -1)).Draw(t, "content")
	action := rapid.SampledFrom([]string{"write", "write", "folder", "delete", "change", "move"}).Draw(t, "action")
	if len(files) > 0 && action != "write" && action != "folder" {
		old := rapid.SampledFrom(slices.Sorted(maps.Keys(files))).Draw(t, "old")
		if action == "move" {
			content = files[old]
		} else {
			path = strings.TrimSuffix(old, "/")
		}
		delete(files, old)
	}
	remove(path)
	for parent := names.Parent(path); parent != ""; parent = names.Parent(parent) {
		delete(files, parent)
		delete(files, parent+"/")
	}
	if action == "folder" {
		files[path+"/"] = ""
	} else if action != "delete" {
		files[path] = content
	}
}

func TestEveryVersionExportsAsItWentIn(t *testing.T) {
	d := use(t)
	checks := "25"
	if isRemote() {
		checks = "2"
	}
	testenv.SeedRapid(checks)
	t.Parallel()
	container := d.container(t)
	rapid.Check(t, func(rt *rapid.T) {
		run := rapid.SampledFrom([]runner{d.cli, d.remoteCLI}).Draw(rt, "way")
		pool := rapid.SliceOfN(rapid.SampledFrom(testenv.AwkwardNames), 3, 6).Draw(rt, "names")
		path := container + "/" + names.Mint() + rapid.SampledFrom([]string{"", " #?", "%41", "é"}).Draw(rt, "group")
		files := tree{}
		var versions []tree
		for range rapid.IntRange(2, 4).Draw(rt, "rounds") {
			for range rapid.IntRange(0, 8).Draw(rt, "edits") {
				files.edit(rt, pool)
			}
			result := decode[ingest.Result](rt, run(t, "ingest", files.write(t), path, "--json"))
			differs := len(versions) == 0 || !maps.Equal(files, versions[len(versions)-1])
			if differs {
				versions = append(versions, maps.Clone(files))
			}
			require.Equal(rt, []any{differs, fmt.Sprint("v", len(versions))}, []any{result.NewVersion, result.Version})
		}
		for i, want := range versions {
			dest := t.TempDir()
			run(t, "export", path, dest, "--version", fmt.Sprint("v", i+1)).succeeds(rt)
			require.Equal(rt, want, readTree(rt, dest+"/objects"), "v%d", i+1)
		}
	})
}
