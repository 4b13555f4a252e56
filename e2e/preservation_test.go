package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

func workspaceOf(t testing.TB, deposit *model.Deposit) blob.URI {
	t.Helper()
	uri, err := blob.Parse(deposit.Files)
	require.NoError(t, err)
	return uri
}

// patiently repeats a request for as long as it is answered with 503.
func patiently(t testing.TB, send func() *testhost.Reply) (reply *testhost.Reply) {
	t.Helper()
	eventually(t, "the server is ready to answer", func() bool {
		reply = send()
		return reply.Status != http.StatusServiceUnavailable
	})
	return reply
}

// TestPreservationAPIKeepsTwoVersions does what a client written for the Leeds stack does.
func TestPreservationAPIKeepsTwoVersions(t *testing.T) {
	t.Parallel()
	d := use(t)
	container := d.container(t)
	depositor, _ := d.newClient(t, []string{"read", "deposit"}, container)
	api, group := d.httpAs(t, depositor), container+"/letters"
	id := names.ID(d.Preservation, group)
	request := map[string]string{"type": "Deposit", "template": "RootLevel", "archivalGroup": id, "archivalGroupName": "Letters"}

	prepare := func(files tree) *model.Deposit {
		deposit := testhost.JSON[*model.Deposit](api.Post("/deposits", request), http.StatusCreated)
		var paths []string
		for path, content := range files {
			d.put(t, workspaceOf(t, deposit).Join(path), content)
			paths = append(paths, path)
		}
		patiently(t, func() *testhost.Reply { return api.Post(deposit.ID+"/mets", paths, "If-Match", *deposit.METSETag) }).Expect(http.StatusOK)
		return deposit
	}
	execute := func(deposit *model.Deposit, job any) (result model.ImportJobResult) {
		result = testhost.JSON[model.ImportJobResult](patiently(t, func() *testhost.Reply { return api.Post(deposit.ID+"/importJobs", job) }), http.StatusCreated)
		eventually(t, "the import ends", func() bool {
			result = testhost.JSON[model.ImportJobResult](api.Get(result.ID), http.StatusOK)
			return result.Finished()
		})
		require.Equal(t, model.StatusCompleted, result.Status, "%+v", result.Errors)
		return result
	}

	v1 := tree{"objects/a letter+1.txt": "Dear Sir", "objects/sub/b.txt": "Yours"}
	first := prepare(v1)
	api.Post("/deposits", request).Expect(http.StatusConflict)
	eventually(t, "S3's events have reached the filesystem view", func() bool {
		return len(testhost.JSON[*model.WorkingDirectory](api.Get(first.ID+"/filesystem"), http.StatusOK).AllFiles()) == 3
	})
	diff := testhost.JSON[model.ImportJob](patiently(t, func() *testhost.Reply { return api.Get(first.ID + "/importjobs/diff") }), http.StatusOK)
	assert.Len(t, diff.BinariesToAdd, 3)
	assert.Equal(t, "v1", model.Value(execute(first, diff).NewVersion))
	closed := testhost.JSON[model.Deposit](api.Get(first.ID), http.StatusOK)
	assert.Equal(t, []any{model.DepositPreserved, false, "v1"}, []any{closed.Status, closed.Active, model.Value(closed.VersionPreserved)})

	second := prepare(tree{"objects/sub/b.txt": "Yours truly"})
	result := execute(second, map[string]string{"id": second.ID + "/importjobs/diff"})
	assert.Equal(t, []any{"v2", 2, 0}, []any{model.Value(result.NewVersion), len(result.BinariesPatched), len(result.BinariesDeleted)})
	assert.Subset(t, d.exported(t, group, "v2"), tree{"objects/a letter+1.txt": "Dear Sir", "objects/sub/b.txt": "Yours truly"})
	assert.Contains(t, string(api.Get(id+"?view=mets").Expect(http.StatusOK).Body), digest("Yours truly"))

	export, err := depositor.ExportToDeposit(t.Context(), model.DepositRequest{ArchivalGroup: id, VersionExported: "v1"})
	require.NoError(t, err)
	export, err = depositor.AwaitDeposit(t.Context(), export.ID)
	require.NoError(t, err)
	assert.Subset(t, d.read(t, workspaceOf(t, export)), v1)

	var stream []string
	for activity, err := range depositor.GroupActivity(t.Context()) {
		require.NoError(t, err)
		stream = append(stream, activity.Type+" "+activity.Object.ID)
	}
	assert.Equal(t, []string{"Update " + id, "Create " + id}, stream)

	api.Get(d.Storage + "/content/" + group + "/objects/sub/b.txt").Expect(http.StatusForbidden)
	api.Put(id+"-shelf", nil).Expect(http.StatusForbidden)
	api.WithToken("").Get(id).Expect(http.StatusUnauthorized)
}

func TestUploadsInPartsAndAJobByReference(t *testing.T) {
	t.Parallel()
	d := use(t)
	c, err := client.New(d.Connection, client.WithTransport(transport), client.WithMultipartFrom(1<<20), client.WithInlineLimit(10))
	require.NoError(t, err)
	group := d.container(t) + "/reel"
	deposit, err := c.CreateDeposit(t.Context(), model.DepositRequest{ArchivalGroup: c.ID(group), ArchivalGroupName: "Reel"})
	require.NoError(t, err)
	var film strings.Builder
	for frame := 0; film.Len() < 7<<20; frame++ {
		fmt.Fprintf(&film, "frame %d\n", frame)
	}
	want := tree{"film #1.txt": film.String(), "empty": ""}
	require.NoError(t, c.Upload(t.Context(), deposit.ID, []client.UploadFile{client.Bytes("film #1.txt", []byte(film.String())), client.Bytes("empty", nil)}, nil))

	job, err := c.Diff(t.Context(), deposit.ID)
	require.NoError(t, err)
	result, err := c.Execute(t.Context(), deposit.ID, job, client.ExecuteOptions{})
	require.NoError(t, err)
	_, err = c.AwaitImport(t.Context(), result.ID, nil)
	require.NoError(t, err)
	assert.Len(t, d.read(t, workspaceOf(t, deposit)), 3, "the job went through the workspace")

	dest := t.TempDir()
	d.remoteCLI(t, "export", group, dest).succeeds(t)
	assert.Equal(t, digestTree(t, want.write(t)), digestTree(t, dest))
}
