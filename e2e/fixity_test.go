package e2e

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/cmd/muniment/cli"
	"github.com/muniment-archive/muniment/internal/ocflcheck"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

func TestVerifyNamesDamageAndRepairsItInEitherDirection(t *testing.T) {
	t.Parallel()
	d := use(t)
	if d.Replica.IsZero() {
		t.Skip("the deployment has no replica")
	}
	container := d.container(t)
	path := container + "/group"
	runner(d.cli).ingest(t, tree{"a.txt": "one", "b.txt": "two"}.write(t), path)
	object := ocfl.ObjectPath(ocfl.ObjectID(path))
	eventually(t, "the replica has the group", func() bool {
		_, err := d.Blobs.Stat(t.Context(), d.Replica.Join(object, "inventory.json.sha256"))
		return err == nil
	})
	good := d.read(t, d.Root.Join(object))
	assert.Equal(t, good, d.read(t, d.Replica.Join(object)))
	assert.Contains(t, d.cli(t, "verify", container).succeeds(t), "2 intact")

	for _, root := range []blob.URI{d.Root, d.Replica} {
		content := root.Join(object, "v1/content/objects")
		d.put(t, content.Join("a.txt"), "ONE")
		d.put(t, content.Join("stray.txt"), "stray")
		require.NoError(t, d.Blobs.Delete(t.Context(), content.Join("b.txt")))

		damaged := d.cli(t, "verify", path)
		assert.Equal(t, cli.ExitFailure, damaged.Status)
		for _, line := range []string{"changed v1/content/objects/a.txt", "missing v1/content/objects/b.txt", "unexpected v1/content/objects/stray.txt"} {
			assert.Contains(t, damaged.Stdout, line+" in "+root.String())
		}
		summary, err := d.Client.Fixity(t.Context())
		require.NoError(t, err)
		assert.True(t, slices.ContainsFunc(summary.Problems, func(e model.FixityEvent) bool { return e.Path == path }))

		assert.Contains(t, d.cli(t, "verify", path, "--repair").succeeds(t), "1 repaired")
		assert.Equal(t, good, d.read(t, root.Join(object)))
	}
	history, err := d.Client.FixityHistory(t.Context(), path)
	require.NoError(t, err)
	assert.Len(t, history.Events, 5)
	assert.Contains(t, d.cli(t, "verify", container+"/nothing").fails(t), "nothing")
}

func TestACommandHasReplicatedByTheTimeItExits(t *testing.T) {
	t.Parallel()
	data, replica := dataDir(t), filepath.Join(t.TempDir(), "replica")
	run := func(args ...string) outcome {
		return muniment(t, append(args, "--data", data, "--replica", replica)...)
	}
	mirrored := func() {
		assert.Equal(t, readTree(t, filepath.Join(data, "ocfl")), readTree(t, replica))
		_, err := ocflcheck.Folder(t.Context(), replica)
		assert.NoError(t, err)
	}

	// A file is where the replica's folder should be.
	require.NoError(t, os.WriteFile(replica, nil, 0o666))
	assert.Contains(t, run("ingest", tree{"a": "one"}.write(t), "library/first").fails(t), "is not up to date")
	require.NoError(t, os.Remove(replica))
	run("ingest", tree{"b": "two"}.write(t), "library/second").succeeds(t)
	mirrored()

	muniment(t, "ingest", tree{"c": "three"}.write(t), "other/third", "--data", data).succeeds(t)
	assert.Contains(t, run("replicas").succeeds(t), "is up to date")
	mirrored()

	require.NoError(t, os.RemoveAll(replica))
	assert.Contains(t, run("verify").fails(t), "damage in 6 objects")
	run("verify", "--repair").succeeds(t)
	mirrored()
}
