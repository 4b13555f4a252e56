package e2e

import (
	"maps"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/cmd/muniment/ingest"
	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// runner runs the CLI on some server.
type runner func(t testing.TB, args ...string) outcome

// onDir runs the CLI on a data directory that no server is serving.
func onDir(dir string) runner {
	return func(t testing.TB, args ...string) outcome { return muniment(t, append(args, "--data", dir)...) }
}

func (run runner) ingest(t testing.TB, source, path string, flags ...string) ingest.Result {
	t.Helper()
	return decode[ingest.Result](t, run(t, append([]string{"ingest", source, path, "--json"}, flags...)...))
}

// export returns the folder that a version was written to.
func (run runner) export(t testing.TB, path string, flags ...string) string {
	t.Helper()
	dest := filepath.Join(t.TempDir(), "out")
	run(t, append([]string{"export", path, dest}, flags...)...).succeeds(t)
	return dest
}

// objects returns what a version has of a plain folder.
func (run runner) objects(t testing.TB, path, version string) tree {
	t.Helper()
	return readTree(t, filepath.Join(run.export(t, path, "--version", version), "objects"))
}

// everyWay runs a test by each of the three ways in which a command reaches a server.
func everyWay(t *testing.T, test func(t *testing.T, run runner, container string)) {
	t.Parallel()
	t.Run("own server", func(t *testing.T) { test(t, onDir(dataDir(t)), "top") })
	t.Run("running server", func(t *testing.T) {
		localOnly(t)
		test(t, use(t).cli, use(t).container(t))
	})
	t.Run("remote server", func(t *testing.T) { test(t, use(t).remoteCLI, use(t).container(t)) })
}

func TestIngestMirrorsAFolder(t *testing.T) {
	everyWay(t, func(t *testing.T, run runner, container string) {
		path := container + "/new shelf/letters #1"
		v1 := tree{
			"same.txt": "never changes", "edited.txt": "draft", "gone/deep/file.txt": "bye", "nothing": "", "was empty/": "", "stays empty/": "",
			"file then folder": "f", "folder then file/x": "x", "emptied/y": "y", "moved.txt": "on the move",
		}
		v2 := tree{
			"same.txt": "never changes", "edited.txt": "final", "nothing": "", "was empty/z": "z", "stays empty/": "", "new/empty/": "",
			"file then folder/f": "f", "folder then file": "x", "emptied/": "", "new/moved.txt": "on the move",
		}
		assert.Contains(t, run(t, "ingest", v1.write(t), path).succeeds(t), "as v1: 8 files")

		source := v2.write(t)
		dry := run.ingest(t, source, path, "--dry-run")
		assert.Equal(t, []any{true, false, "v1"}, []any{dry.Differs, dry.NewVersion, dry.Version})
		assert.Equal(t, ingest.Result{
			Path: path, Kind: ingest.Plain, Version: "v2", NewVersion: true, Differs: true, Files: 7, Bytes: 32,
			Added: 4, Changed: 1, Removed: 5, SentFiles: 5, SentBytes: 19,
		}, run.ingest(t, source, path))
		assert.Contains(t, run(t, "ingest", source, path).succeeds(t), "Nothing has changed, so no version was made")

		assert.Equal(t, v1, run.objects(t, path, "v1"))
		assert.Equal(t, v2, run.objects(t, path, "v2"))
		described := readTree(t, run.export(t, path))["mets.xml"]
		assert.Contains(t, described, digest("final"))
		assert.NotContains(t, described, "gone")

		log := run(t, "log", path).succeeds(t)
		assert.Regexp(t, `(?s)^v2 .*removed  objects/gone/deep/file.txt.*changed  objects/edited.txt.*\nv1 `, log)
		assert.Regexp(t, `group .* letters #1\n`, run(t, "ls", container+"/new shelf").succeeds(t))
		assert.Regexp(t, `file +3 B .* objects/gone/deep/file.txt\n`, run(t, "ls", path, "--version", "v1").succeeds(t))
		assert.Contains(t, run(t, "ls", "-r", container).succeeds(t), "new shelf/letters #1/objects/new/empty/\n")

		assert.Equal(t, "v3", run.ingest(t, t.TempDir(), path, "--name", "No letters").Version)
		assert.Empty(t, run.objects(t, path, "v3"))
		assert.Contains(t, run(t, "ls", container+"/new shelf").succeeds(t), "(No letters)")
	})
}

func TestAwkwardNamesRoundTrip(t *testing.T) {
	everyWay(t, func(t *testing.T, run runner, container string) {
		files := tree{}
		for _, name := range testenv.AwkwardNames {
			files[name] = name
		}
		path := container + "/awkward"
		run.ingest(t, files.write(t), path)
		assert.Equal(t, files, run.objects(t, path, "v1"))
		for _, shown := range []string{run(t, "ls", path).succeeds(t), run(t, "log", path, "--all").succeeds(t)} {
			assert.Contains(t, shown, `"objects/bell\a"`)
			assert.False(t, strings.ContainsAny(shown, "\a\r\t\u202e"), "a name reached the terminal raw")
		}
	})
}

func TestIngestRefusesWhatItCannotKeepBeforeStoringAnything(t *testing.T) {
	t.Parallel()
	dir, source := dataDir(t), tree{"fine.txt": "fine", "sub/": ""}.write(t)
	require.NoError(t, os.Symlink("../fine.txt", filepath.Join(source, "sub", "link")))
	require.NoError(t, syscall.Mkfifo(filepath.Join(source, "pipe"), 0o666))
	named := []string{"sub/link: it is a symbolic link", "pipe: it is a special file"}
	// Some filesystems take only UTF-8.
	if os.WriteFile(filepath.Join(source, "caf\xe9"), nil, 0o666) == nil {
		named = append(named, `"caf\xe9": `)
	}
	complaint := onDir(dir)(t, "ingest", source, "a/b").fails(t)
	for _, line := range named {
		assert.Contains(t, complaint, line)
	}
	assert.NoDirExists(t, dir)

	source = tree{"a": "a"}.write(t)
	assert.Contains(t, onDir(filepath.Join(source, "archive"))(t, "ingest", source, "a").fails(t), "overlap")
	assert.Contains(t, onDir(dir)(t, "ingest", filepath.Join(source, "a"), "a").fails(t), "is not a folder")
	assert.Equal(t, tree{"a": "a"}, readTree(t, source))
}

func TestIngestNeedsAPlaceForAGroup(t *testing.T) {
	t.Parallel()
	d := use(t)
	container, source := d.container(t), tree{"a": "a"}.write(t)
	runner(d.cli).ingest(t, source, container+"/group")
	assert.Contains(t, d.cli(t, "ingest", source, container).fails(t), "not an Archival Group")
	assert.Contains(t, d.cli(t, "ingest", source, container+"/group/inner").fails(t), "cannot hold")
	assert.Contains(t, d.cli(t, "ingest", source, container+"/group/objects/inner").fails(t), "Archival Group")

	list, err := d.Client.Deposits(t.Context(), url.Values{"showAll": {"true"}, "archivalGroupPathParent": {container}})
	require.NoError(t, err)
	assert.Empty(t, list.Deposits, "no deposit, and so no workspace, is left behind")
}

func TestIngestLeavesSomebodyElsesDepositAlone(t *testing.T) {
	t.Parallel()
	d := use(t)
	path, source := d.container(t)+"/busy", tree{"a": "a"}.write(t)
	theirs, err := d.Client.CreateDeposit(t.Context(), model.DepositRequest{ArchivalGroup: d.Client.ID(path), SubmissionText: "half done"})
	require.NoError(t, err)
	d.put(t, workspaceOf(t, theirs).Join("work.txt"), "hours of it")

	assert.Contains(t, d.cli(t, "ingest", source, path).fails(t), theirs.ID)
	assert.Contains(t, d.cli(t, "ingest", source, path, "--discard-deposit", "another").fails(t), theirs.ID)
	assert.Equal(t, tree{"work.txt": "hours of it"}, d.read(t, workspaceOf(t, theirs)))
	assert.Equal(t, "v1", runner(d.cli).ingest(t, source, path, "--discard-deposit", names.Base(theirs.ID)).Version)
}

func TestADepositorNeedsOnlyTheURLAndCredentials(t *testing.T) {
	t.Parallel()
	d := use(t)
	container, source := d.container(t), tree{"a": "a"}.write(t)
	_, connection := d.newClient(t, []string{"read", "deposit"}, container)
	env := map[string]string{
		"MUNIMENT_URL": d.Preservation, "MUNIMENT_TOKEN_URL": d.TokenURL, "MUNIMENT_CLIENT_ID": connection.ClientID, "MUNIMENT_CLIENT_SECRET": connection.ClientSecret,
	}
	run := runner(func(t testing.TB, args ...string) outcome { return munimentWith(t.Context(), env, args...) })
	run.ingest(t, source, container+"/mine")
	assert.Equal(t, "v2", run.ingest(t, tree{"a": "b"}.write(t), container+"/mine").Version)
	assert.Contains(t, run(t, "log", container+"/mine").succeeds(t), " e2e-")
	assert.Contains(t, run(t, "ingest", source, container+"/shelf/mine").fails(t), `"containers" scope`)
	assert.Contains(t, run(t, "ingest", source, d.container(t)+"/theirs").fails(t), "403")
	assert.Contains(t, run(t, "export", container+"/mine", t.TempDir()).fails(t), "storage")

	env = maps.Clone(env)
	env["MUNIMENT_CLIENT_SECRET"] = "wrong"
	assert.Contains(t, run(t, "ls").fails(t), "invalid_client")
}

// With its own server an ingest reads its source in place, which takes the storage scope.
func TestADepositorWithoutTheStorageScopeCanIngestToADataDirectory(t *testing.T) {
	t.Parallel()
	dir, files := dataDir(t), tree{"a": "a", "b/c": "c"}
	admin := onDir(dir)
	admin.ingest(t, tree{"x": "x"}.write(t), "shelf/first")
	added := decode[model.Client](t, admin(t, "client", "create", "depositor", "--scope", "read,deposit", "--json"))
	env := map[string]string{"MUNIMENT_CLIENT_SECRET": added.ClientSecret}
	munimentWith(t.Context(), env, "ingest", files.write(t), "shelf/second", "--data", dir, "--client-id", added.ClientID).succeeds(t)
	assert.Equal(t, files, admin.objects(t, "shelf/second", "v1"))
}
