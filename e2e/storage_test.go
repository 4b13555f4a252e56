package e2e

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// binary puts a file in the allow-list, and returns a job's entry for it.
func (d *deployment) binary(t testing.TB, path, content string) model.Binary {
	t.Helper()
	origin := d.scratch().Join("origin")
	d.put(t, origin, content)
	return model.Binary{
		Resource: model.Resource{ID: names.ID(d.Storage, path), Type: model.TypeBinary},
		Name:     names.Base(path), Origin: origin.String(), ContentType: "text/plain", Size: int64(len(content)), Digest: digest(content),
	}
}

func (d *deployment) folder(path string) model.Container {
	return model.Container{Resource: model.Resource{ID: names.ID(d.Storage, path), Type: model.TypeContainer}, Name: names.Base(path)}
}

// runImport submits a job to the Storage API, and returns its whole result, good or bad.
func (d *deployment) runImport(t testing.TB, job model.ImportJob) model.ImportJobResult {
	t.Helper()
	api := d.http(t)
	result := testhost.JSON[model.ImportJobResult](api.Post(d.Storage+"/import", job), http.StatusCreated)
	assert.Equal(t, model.StatusWaiting, result.Status)
	eventually(t, "the import ends", func() bool {
		result = testhost.JSON[model.ImportJobResult](api.Get(result.ID), http.StatusOK)
		return result.Finished()
	})
	return result
}

// exported has the Storage API export a version, and returns what it wrote.
func (d *deployment) exported(t testing.TB, path, version string) tree {
	t.Helper()
	destination := d.scratch()
	export, err := d.Client.Export(t.Context(), path, version, destination.String())
	require.NoError(t, err)
	_, err = d.Client.AwaitExport(t.Context(), export.ID, nil)
	require.NoError(t, err)
	return d.read(t, destination)
}

func TestStorageAPIKeepsTwoVersions(t *testing.T) {
	t.Parallel()
	d := use(t)
	api, group := d.http(t), d.container(t)+"/letters"
	id := names.ID(d.Storage, group)

	first := d.runImport(t, model.ImportJob{
		ArchivalGroup: id, ArchivalGroupName: new("Letters"),
		ContainersToAdd: []model.Container{d.folder(group + "/in"), d.folder(group + "/empty")},
		BinariesToAdd: []model.Binary{
			d.binary(t, group+"/in/a #1.txt", "first draft"), d.binary(t, group+"/gone.txt", "soon gone"),
			d.binary(t, group+"/same.txt", "never changes"), d.binary(t, group+"/nothing.txt", ""),
		},
	})
	require.Equal(t, model.StatusCompleted, first.Status, "%+v", first.Errors)
	assert.Equal(t, "v1", model.Value(first.NewVersion))
	assert.Len(t, first.BinariesAdded, 4)

	second := d.runImport(t, model.ImportJob{
		ArchivalGroup: id, IsUpdate: true, SourceVersion: &model.Version{OCFLVersion: "v1"},
		BinariesToPatch:    []model.Binary{d.binary(t, group+"/in/a #1.txt", "fair copy")},
		BinariesToAdd:      []model.Binary{d.binary(t, group+"/new.txt", "new")},
		BinariesToDelete:   []model.Binary{{Resource: model.Resource{ID: id + "/gone.txt"}}},
		ContainersToDelete: []model.Container{d.folder(group + "/empty")},
	})
	require.Equal(t, "v2", model.Value(second.NewVersion), "%+v", second.Errors)

	assert.Equal(t, tree{"in/a #1.txt": "first draft", "gone.txt": "soon gone", "same.txt": "never changes", "nothing.txt": "", "empty/": ""}, d.exported(t, group, "v1"))
	assert.Equal(t, tree{"in/a #1.txt": "fair copy", "new.txt": "new", "same.txt": "never changes", "nothing.txt": ""}, d.exported(t, group, ""))

	head := testhost.JSON[model.Container](api.Get(id), http.StatusOK)
	assert.Equal(t, "Letters", head.Name)
	assert.Len(t, head.Versions, 2)
	assert.Equal(t, digest("fair copy"), head.StorageMap.Files["in/a #1.txt"].Hash)
	assert.Equal(t, model.TypeArchivalGroup, api.Do(http.MethodHead, id, nil).Expect(http.StatusOK).Header.Get(model.ResourceTypeHeader))

	content := d.Storage + "/content/" + group + "/in/a%20%231.txt"
	assert.Equal(t, "fair copy", string(api.Get(content).Expect(http.StatusOK).Body))
	assert.Equal(t, "draft", string(api.Get(content+"?version=v1", "Range", "bytes=6-").Expect(http.StatusPartialContent).Body))

	changes, err := d.Client.OnStorage().Changes(t.Context(), group, "", "")
	require.NoError(t, err)
	assert.Equal(t, [][]string{{"new.txt"}, {"in/a #1.txt"}, {"gone.txt"}, {"empty"}}, [][]string{changes.Added, changes.Changed, changes.Removed, changes.FoldersRemoved})

	eventually(t, "both imports are in the stream", func() bool {
		seen := map[string]bool{}
		for activity, err := range d.Client.ImportActivity(t.Context()) {
			require.NoError(t, err)
			seen[activity.Object.ID] = true
		}
		return seen[first.ID] && seen[second.ID]
	})
}

func TestStorageAPIImportIsAllOrNothing(t *testing.T) {
	t.Parallel()
	d := use(t)
	group := d.container(t) + "/ledger"
	job := model.ImportJob{ArchivalGroup: names.ID(d.Storage, group), ArchivalGroupName: new("Ledger"), BinariesToAdd: []model.Binary{d.binary(t, group+"/a.txt", "kept")}}
	require.Equal(t, model.StatusCompleted, d.runImport(t, job).Status)

	wrong, absent := d.binary(t, group+"/wrong.txt", "these bytes"), d.binary(t, group+"/absent.txt", "x")
	wrong.Digest, absent.Origin = digest("other bytes"), d.scratch().Join("nowhere").String()
	job.IsUpdate, job.BinariesToAdd = true, []model.Binary{d.binary(t, group+"/good.txt", "good"), wrong, absent}
	submitted, err := d.Client.Import(t.Context(), &job)
	require.NoError(t, err)
	result, err := d.Client.AwaitImport(t.Context(), submitted.ID, nil)

	var failure *client.JobError
	require.ErrorAs(t, err, &failure)
	assert.ErrorContains(t, failure, "wrong.txt")
	assert.ErrorContains(t, failure, "absent.txt")
	assert.Nil(t, result.NewVersion)
	assert.Equal(t, tree{"a.txt": "kept"}, d.exported(t, group, ""))
}

func TestContainersLeaveTombstonesUntilPurged(t *testing.T) {
	t.Parallel()
	d := use(t)
	api, id := d.http(t), names.ID(d.Storage, d.container(t)+"/shelf")
	api.Put(id, nil).Expect(http.StatusCreated)
	api.Put(id, nil).Expect(http.StatusConflict)
	api.Delete(id).Expect(http.StatusNoContent)
	api.Get(id).Expect(http.StatusGone)
	api.Delete(id + "?purge=true").Expect(http.StatusNoContent)
	api.Get(id).Expect(http.StatusNotFound)
	api.Put(id, nil).Expect(http.StatusCreated)
}
