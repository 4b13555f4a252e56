package e2e

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/client"
)

func TestExportReplacesNothingAndCanBeRunAgain(t *testing.T) {
	everyWay(t, func(t *testing.T, run runner, container string) {
		path := container + "/group"
		run.ingest(t, tree{"a": "one", "b": "two", "c/d": "three"}.write(t), path)
		whole := readTree(t, run.export(t, path))

		partial := tree{"objects/a": "one", "mine.txt": "mine"}.write(t)
		run(t, "export", path, partial).succeeds(t)
		whole["mine.txt"] = "mine"
		assert.Equal(t, whole, readTree(t, partial))

		for named, inTheWay := range map[string]tree{"objects/a": {"objects/a": "ONE"}, "objects/c": {"objects/c": "a file"}} {
			dest := inTheWay.write(t)
			assert.Contains(t, run(t, "export", path, dest).fails(t), named)
			assert.Equal(t, inTheWay, readTree(t, dest))
		}

		linked, elsewhere := t.TempDir(), t.TempDir()
		require.NoError(t, os.Symlink(elsewhere, filepath.Join(linked, "objects")))
		run(t, "export", path, linked).fails(t)
		assert.Empty(t, readTree(t, elsewhere))

		dest := filepath.Join(t.TempDir(), "out")
		assert.Contains(t, run(t, "export", path, dest, "--version", "v9").fails(t), "v9")
		assert.Contains(t, run(t, "export", container, dest).fails(t), "only an Archival Group")
		assert.Contains(t, run(t, "export", path+"x", dest).fails(t), "groupx")
		assert.NoDirExists(t, dest)
	})
}

func TestExportNeverPassesOnDamage(t *testing.T) {
	t.Parallel()
	d := serve(t)
	d.SkipValidation = true
	files := tree{"good": "good", "small": "small", "large": string(make([]byte, 2<<20))}
	runner(d.cli).ingest(t, files.write(t), "group")
	group, err := d.Client.Group(t.Context(), "group", "")
	require.NoError(t, err)
	for _, binary := range group.AllBinaries() {
		if path, _ := client.Path(binary.ID); path == "group/objects/small" || path == "group/objects/large" {
			origin, err := blob.Parse(binary.Origin)
			require.NoError(t, err)
			require.NoError(t, os.WriteFile(origin.Path(), []byte("x"+files[binary.Name][1:]), 0o666))
		}
	}
	for way, dest := range map[string]string{"downloaded": t.TempDir(), "written by the server": d.scratch().Path()} {
		complaint := d.cli(t, "export", "group", dest, "--bag").fails(t)
		assert.Contains(t, complaint, "objects/small", way)
		assert.Contains(t, complaint, "objects/large", way)
		assert.Equal(t, tree{"good": "good"}, readTree(t, filepath.Join(dest, "data", "objects")), way)
		assert.NoFileExists(t, filepath.Join(dest, "bagit.txt"), way)
	}
}
