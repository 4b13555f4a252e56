package e2e

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/cmd/muniment/server"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// edition is the files of one version: some that stay, some that change, and some that come and go.
func edition(n int) tree {
	files := tree{"same": "never changes", "large": strings.Repeat(fmt.Sprintf("%08d", n), 1<<17)}
	for i := range 60 {
		files[fmt.Sprintf("folder-%d/%d-%d", i%5, i, n*(i%2))] = fmt.Sprint(n, " ", i)
	}
	return files
}

// victim is a server in a process of its own, on a data directory that outlives it.
type victim struct {
	t             *testing.T
	data, allowed string
	process       *exec.Cmd
	api           *client.Client
	// The APIs' URLs change with each start.
	preservation, storage string
}

func (v *victim) start() {
	var log syncBuffer
	v.process = program(v.t.Context(), "serve", "--data", v.data, "--port", "0", "--allow", v.allowed)
	v.process.Stderr = &log
	require.NoError(v.t, v.process.Start())
	eventually(v.t, "the server is ready", func() bool {
		require.NotContains(v.t, log.String(), "muniment:")
		connection, running, err := server.Running(v.data)
		if require.NoError(v.t, err); running {
			v.preservation, v.storage = connection.Preservation, connection.Storage
			v.api, err = client.New(connection)
			require.NoError(v.t, err)
		}
		return running
	})
}

func (v *victim) kill() {
	require.NoError(v.t, v.process.Process.Kill())
	require.ErrorContains(v.t, v.process.Wait(), "killed")
}

// job turns the group from one set of files into another. It gives no digest for every third file, so that measuring is killed too.
func (v *victim) job(group string, from, to tree) *model.ImportJob {
	origins := filepath.Join(v.allowed, "origins")
	require.NoError(v.t, os.RemoveAll(origins))
	to.writeTo(v.t, origins)
	j := &model.ImportJob{ArchivalGroup: names.ID("", group), ArchivalGroupName: &group, IsUpdate: from != nil}
	for path, content := range to {
		b := model.Binary{Resource: model.Resource{ID: names.ID("", group+"/"+path)}, Origin: blob.File(origins).Join(path).String()}
		if len(content)%3 != 0 {
			b.Digest = digest(content)
		}
		if _, had := from[path]; had {
			j.BinariesToPatch = append(j.BinariesToPatch, b)
		} else {
			j.BinariesToAdd = append(j.BinariesToAdd, b)
		}
	}
	for path := range from {
		if _, kept := to[path]; !kept {
			j.BinariesToDelete = append(j.BinariesToDelete, model.Binary{Resource: model.Resource{ID: names.ID("", group+"/"+path)}})
		}
	}
	return j
}

func (v *victim) export(group string, version int) tree {
	dest := filepath.Join(v.allowed, names.Mint())
	export, err := v.api.Export(v.t.Context(), group, ocfl.VersionName(version), blob.File(dest).String())
	require.NoError(v.t, err)
	_, err = v.api.AwaitExport(v.t.Context(), export.ID, nil)
	require.NoError(v.t, err)
	defer func() { require.NoError(v.t, os.RemoveAll(dest)) }()
	return digestTree(v.t, dest)
}

func digests(files tree) tree {
	sums := tree{}
	for path, content := range files {
		sums[path] = digest(content)
	}
	return sums
}

// A job that was accepted must be completed by the restarted server, whenever the kill came. Each
// group gets four versions, so first versions are killed as well as later ones. `make soak` kills 200 times.
func TestServerKilledDuringAnImport(t *testing.T) {
	t.Parallel()
	const versions = 4
	kills, err := strconv.Atoi(cmp.Or(os.Getenv("MUNIMENT_TEST_KILLS"), "8"))
	require.NoError(t, err)
	v := &victim{t: t, data: dataDir(t), allowed: t.TempDir()}
	v.start()
	submit := func(group string, from, to tree) (id string) {
		accepted, err := v.api.Import(t.Context(), v.job(group, from, to))
		require.NoError(t, err, "no lock is left")
		return strings.SplitN(accepted.ID, "/", 4)[3]
	}
	await := func(id string) *model.ImportJobResult {
		result, err := v.api.AwaitImport(t.Context(), v.storage+"/"+id, nil)
		require.NoError(t, err)
		return result
	}
	unharmed := await(submit("unharmed", nil, edition(0)))
	usual := unharmed.DateFinished.Sub(unharmed.Created.Time)

	moments, interrupted := rand.New(rand.NewPCG(20240314, 0)), 0
	var files tree
	for n := range kills {
		group, version := strconv.Itoa(n/versions), n%versions+1
		if version == 1 {
			files = nil
		}
		id := submit(group, files, edition(n))
		time.Sleep(time.Duration(moments.Float64() * float64(usual)))
		v.kill()
		killed := time.Now()
		v.start()

		result := await(id)
		// The span of the kills follows the machine's speed, so that about one in five comes too late.
		if files = edition(n); result.DateFinished.After(killed) {
			interrupted, usual = interrupted+1, usual*21/20
		} else {
			usual = usual * 4 / 5
		}
		require.Equal(t, ocfl.VersionName(version), model.Value(result.NewVersion))
		require.Equal(t, digests(files), v.export(group, version))
	}
	t.Logf("%d of %d kills came before the job had ended", interrupted, kills)

	for n := range kills {
		require.Equal(t, digests(edition(n)), v.export(strconv.Itoa(n/versions), n%versions+1), "what was reported complete is still there")
	}
	stream := testhost.JSON[model.OrderedCollection](v.get("/activity/archivalgroups/collection"), http.StatusOK)
	assert.Equal(t, 1+kills, stream.TotalItems)
	v.kill()
}

func (v *victim) get(path string) *testhost.Reply {
	token, err := v.api.Token(v.t.Context())
	require.NoError(v.t, err)
	return testhost.NewCaller(v.t, http.DefaultClient, v.preservation).WithToken(token).Get(path)
}
