package e2e

import (
	"bufio"
	"encoding/json"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/cmd/muniment/cli"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/model"
)

func TestConnectionFileHasWhatScriptsRelyOn(t *testing.T) {
	t.Parallel()
	localOnly(t)
	d := use(t)
	data, err := os.ReadFile(d.ConnectionFile)
	require.NoError(t, err)
	var fields map[string]any
	require.NoError(t, json.Unmarshal(data, &fields))
	assert.Subset(t, slices.Collect(maps.Keys(fields)), []string{"preservation", "storage", "tokenUrl", "clientId", "clientSecret", "s3"})
	assert.ElementsMatch(t, []string{"endpoint", "region", "accessKeyId", "secretAccessKey"}, slices.Collect(maps.Keys(fields["s3"].(map[string]any))))
	for _, url := range []string{d.Preservation, d.Storage, d.S3.Endpoint} {
		assert.Regexp(t, `^http://127\.0\.0\.1:\d+$`, url)
	}
	assert.Contains(t, muniment(t, "serve", "--data", d.Data, "--port", "0").fails(t), d.Preservation)
}

func TestNoAuthIsForLoopbackAndTheUsersOwnPrograms(t *testing.T) {
	t.Parallel()
	for _, flags := range [][]string{{"--bind", "0.0.0.0"}, {"--preservation-url", "https://archive.example.org"}} {
		dir := dataDir(t)
		assert.Contains(t, onDir(dir)(t, append([]string{"serve", "--no-auth", "--port", "0"}, flags...)...).fails(t), "refused off loopback")
		assert.NoDirExists(t, dir)
	}
	anybody := serve(t, "--no-auth").http(t).WithToken("")
	testhost.JSON[model.Container](anybody.Put("/repository/shelf", nil), http.StatusCreated)
	anybody.Put("/repository/other", nil, "Origin", "https://site.example.org").Expect(http.StatusForbidden)
}

// TestTheFirstRun follows the commands that `make run` suggests.
func TestTheFirstRun(t *testing.T) {
	t.Parallel()
	dir, home := dataDir(t), t.TempDir()
	for _, news := range []string{"A sample folder has been preserved", "The sample is at"} {
		server := program(t.Context(), "serve", "--data", dir, "--port", "0", "--sample")
		stdout, err := server.StdoutPipe()
		require.NoError(t, err)
		require.NoError(t, server.Start())
		var said []string
		for lines := bufio.NewScanner(stdout); lines.Scan(); {
			if said = append(said, lines.Text()); strings.Contains(lines.Text(), " log ") {
				break
			}
		}
		require.Contains(t, strings.Join(said, "\n"), news)

		if strings.HasPrefix(news, "A sample") {
			shell := program(t.Context())
			shell.Path, shell.Args, shell.Dir = "/bin/sh", []string{"sh", "-ec", strings.Join(said[len(said)-5:], "\n")}, home
			output, err := shell.CombinedOutput()
			require.NoError(t, err, "%s", output)
			assert.Contains(t, string(output), "changed  objects/README.txt")
			assert.FileExists(t, filepath.Join(home, "welcome", "objects", "images", "seal.png"))
		}
		require.NoError(t, server.Process.Signal(syscall.SIGTERM))
		require.NoError(t, server.Wait())
		assert.NoFileExists(t, filepath.Join(dir, model.ConnectionFile))
	}
}

func TestClientsAreManagedFromTheCommandLine(t *testing.T) {
	t.Parallel()
	dir := dataDir(t)
	run := onDir(dir)
	as := func(c model.Client) outcome {
		return munimentWith(t.Context(), map[string]string{"MUNIMENT_CLIENT_SECRET": c.ClientSecret}, "ls", "--data", dir, "--client-id", c.ClientID)
	}
	made := decode[model.Client](t, run(t, "client", "create", "goobi", "--scope", "read,deposit", "--container", "library, old", "--json"))
	as(made).succeeds(t)
	assert.Regexp(t, `goobi +goobi +read,deposit +library, old\n`, run(t, "client", "list").succeeds(t))

	assert.Regexp(t, `Containers +\(all\)`, run(t, "client", "change", "goobi", "--all-containers").succeeds(t))
	rotated := decode[model.Client](t, run(t, "client", "rotate", "goobi", "--json"))
	as(made).fails(t)
	as(rotated).succeeds(t)
	run(t, "client", "change", "goobi", "--scope", "deposit").succeeds(t)
	assert.Contains(t, as(rotated).fails(t), `"read" scope`)

	run(t, "client", "delete", "goobi").succeeds(t)
	gone := run(t, "client", "delete", "goobi", "--json")
	assert.Equal(t, cli.ExitFailure, gone.Status)
	assert.Regexp(t, `"error": "there is no client`, gone.Stdout)
}
