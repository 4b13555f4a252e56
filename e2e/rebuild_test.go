package e2e

import (
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

func TestRebuildFromTheStorageRootAlone(t *testing.T) {
	t.Parallel()
	old, data := dataDir(t), dataDir(t)
	files := tree{"a #1.txt": "one", "empty/": ""}
	muniment(t, "ingest", files.write(t), "library/letters", "--data", old).succeeds(t)
	log := muniment(t, "log", "library/letters", "--data", old).succeeds(t)
	require.NoError(t, os.CopyFS(filepath.Join(data, "ocfl"), os.DirFS(filepath.Join(old, "ocfl"))))

	for _, command := range [][]string{{"serve", "--port", "0"}, {"ls"}, {"ingest", files.write(t), "other"}} {
		assert.Contains(t, muniment(t, append(command, "--data", data)...).fails(t), "run `muniment rebuild`")
	}
	assert.Contains(t, muniment(t, "rebuild", "--data", data).succeeds(t), "1 Archival Group with 1 version, 1 container")
	assert.Equal(t, log, muniment(t, "log", "library/letters", "--data", data).succeeds(t))
	dest := t.TempDir()
	muniment(t, "export", "library/letters", dest, "--data", data).succeeds(t)
	assert.Equal(t, files, readTree(t, filepath.Join(dest, "objects")))
}

func TestRebuildAdoptsWhatFedoraWrote(t *testing.T) {
	t.Parallel()
	for sample, want := range map[string]struct {
		group string
		// files are those of each version.
		files [][]string
	}{
		"1-server-ag-prerelease": {"archival-group", [][]string{nil, {"child1/"}}},
		"4-library-ag-binaries":  {"1711.dl:FEG6WWJ664RHQ8X", [][]string{{"DS1"}, {"DS1"}, {"DS1", "RELS-INT"}}},
		"5-library-ag-deleted":   {"fixture:deleted-datastream-1", [][]string{{"AUDIT", "DC"}, {"AUDIT", "DC", "props"}, {"AUDIT", "DC"}}},
	} {
		t.Run(sample, func(t *testing.T) {
			localOnly(t)
			source, data := testenv.Data(t, "fedora-ocfl", sample), t.TempDir()
			root := filepath.Join(data, "ocfl")
			require.NoError(t, os.CopyFS(root, os.DirFS(source)))

			assert.Equal(t, len(want.files), decode[model.Rebuild](t, muniment(t, "rebuild", "--json", "--data", data)).Versions)
			assert.Contains(t, muniment(t, "ls", "--data", data).succeeds(t), want.group)
			for i, files := range want.files {
				dest := t.TempDir()
				muniment(t, "export", want.group, dest, "--version", ocfl.VersionName(i+1), "--data", data).succeeds(t)
				assert.ElementsMatch(t, files, slices.Collect(maps.Keys(readTree(t, dest))))
			}
			muniment(t, "verify", want.group, "--data", data).succeeds(t)
			if whole := muniment(t, "verify", "--data", data); strings.HasPrefix(sample, "1-") {
				whole.fails(t)
				assert.Contains(t, whole.Stdout, "missing 0=ocfl_1.1", "this sample is an object with no storage root around it")
			} else {
				whole.succeeds(t)
			}
			assert.Equal(t, digestTree(t, source), digestTree(t, root), "adopting writes nothing")
		})
	}
}

// On a deployment the catalogue is whole and in use, so a rebuild must read everything and change nothing.
func TestRebuildOfALiveRepositoryChangesNothing(t *testing.T) {
	d := use(t)
	group := d.container(t) + "/letters"
	made := d.runImport(t, model.ImportJob{ArchivalGroup: names.ID(d.Storage, group), ArchivalGroupName: new("Letters"), BinariesToAdd: []model.Binary{d.binary(t, group+"/a", "a")}})
	require.Empty(t, made.Errors)
	replies := func() (bodies []string) {
		for _, address := range []string{"/repository/" + group, "/history/" + group, "/activity/archivalgroups/collection", made.ID} {
			bodies = append(bodies, string(d.http(t).Get(address).Expect(http.StatusOK).Body))
		}
		return bodies
	}
	before := replies()
	assert.Positive(t, decode[model.Rebuild](t, d.cli(t, "rebuild", "--json")).ArchivalGroups)
	assert.Equal(t, before, replies())
}
