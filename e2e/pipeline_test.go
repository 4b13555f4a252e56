package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// runPipeline runs the tools over some files in a new deposit.
func (d *deployment) runPipeline(t *testing.T, group string, files tree) (*model.Deposit, *model.ProcessPipelineResult) {
	t.Helper()
	deposit, err := d.Client.CreateDeposit(t.Context(), model.DepositRequest{Template: model.TemplateRootLevel, ArchivalGroup: d.Client.ID(group)})
	require.NoError(t, err)
	for path, content := range files {
		d.put(t, workspaceOf(t, deposit).Join(path), content)
	}
	job, err := d.Client.RunPipeline(t.Context(), deposit.ID)
	require.NoError(t, err)
	result, err := d.Client.AwaitPipeline(t.Context(), deposit.ID, job)
	require.NotNil(t, result, "%v", err)
	assert.Equal(t, result.Status == model.StatusCompleted, err == nil)
	return deposit, result
}

// TestPipelineDescribesADeposit works with whichever tools and signatures the deployment has.
func TestPipelineDescribesADeposit(t *testing.T) {
	t.Parallel()
	d, ctx := use(t), t.Context()
	group := d.container(t) + "/album"
	const theirs = "metadata/siegfried/siegfried.yaml"
	deposit, result := d.runPipeline(t, group, tree{
		"objects/picture #1": "GIF89a\x03\x00\x02\x00\x00\x00\x00;", "objects/a.txt": "a", "objects/b.txt": "b", "objects/c.txt": "c", theirs: "my own notes",
	})
	require.Len(t, result.Tools, 3, "%+v", result.Errors)
	ran, unusable := map[string]bool{}, 0
	for _, tool := range result.Tools {
		if ran[tool.Name] = tool.Status == "ran"; tool.Status == "unusable" {
			unusable++
		}
	}
	assert.Len(t, result.Errors, unusable)
	jobs, err := d.Client.PipelineJobs(ctx, deposit.ID)
	require.NoError(t, err)
	assert.Equal(t, []model.ProcessPipelineResult{*result}, jobs)
	assert.Equal(t, http.StatusConflict, client.Status(d.Client.StopPipeline(ctx, deposit.ID, result.ID, "")))

	root, err := d.Client.Filesystem(ctx, deposit.ID, true)
	require.NoError(t, err)
	found := map[string]model.Metadata{}
	for _, file := range root.AllFiles() {
		for _, m := range file.Metadata {
			if file.LocalPath == "objects/picture #1" {
				found[m.Type] = m
			}
		}
	}
	assert.Equal(t, "image/gif", found[model.TypeFileFormatMetadata].ContentType)
	assert.Equal(t, ran["Siegfried"], found[model.TypeFileFormatMetadata].PronomKey != "")
	assert.Equal(t, ran["ClamAV"], found[model.TypeVirusScanMetadata].Verdict == "clean")
	assert.Equal(t, ran["ExifTool"], len(found[model.TypeExifMetadata].Tags) > 0)

	imported, err := d.Client.ExecuteDiff(ctx, deposit.ID, client.ExecuteOptions{})
	require.NoError(t, err)
	_, err = d.Client.AwaitImport(ctx, imported.ID, nil)
	require.NoError(t, err)
	preserved := d.exported(t, group, "v1")
	assert.Equal(t, "my own notes", preserved["metadata/siegfried/siegfried.before-"+result.JobID+".yaml"])
	assert.Contains(t, preserved[theirs], digest("a"))
	assert.Contains(t, preserved["mets.xml"], "image/gif")
}

func TestPipelineFindsAVirusThatBlocksImport(t *testing.T) {
	t.Parallel()
	testenv.Tool(t, "clamscan")
	const marker = "MUNIMENT-TEST-MARKER"
	signatures := filepath.Join(t.TempDir(), "test.ndb")
	require.NoError(t, os.WriteFile(signatures, fmt.Appendf(nil, "Test.Marker:0:*:%x\n", marker), 0o600))
	d := serve(t, "--clam-database", signatures)
	deposit, result := d.runPipeline(t, "letters", tree{"objects/bad.txt": "a " + marker})
	assert.Equal(t, model.StatusCompletedWithErrors, result.Status)

	_, err := d.Client.ExecuteDiff(t.Context(), deposit.ID, client.ExecuteOptions{})
	require.ErrorContains(t, err, "objects/bad.txt: infected with Test.Marker")
	imported, err := d.Client.ExecuteDiff(t.Context(), deposit.ID, client.ExecuteOptions{AllowInfected: true})
	require.NoError(t, err)
	imported, err = d.Client.AwaitImport(t.Context(), imported.ID, nil)
	require.NoError(t, err)
	assert.Equal(t, "bad.txt", names.Base(imported.VirusOverride.Files[0].Path))
}
