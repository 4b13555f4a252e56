package pipeline_test

import (
	"archive/zip"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/functions/depositevents"
	"github.com/muniment-archive/muniment/functions/importjob"
	"github.com/muniment-archive/muniment/functions/pipeline"
	"github.com/muniment-archive/muniment/functions/preservation"
	"github.com/muniment-archive/muniment/functions/repository"
	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/unit"
)

// marker is harmless text that the tests' own signature matches.
const marker = "MUNIMENT-TEST-MARKER"

// gif is an image of 3 by 2 pixels.
const gif = "GIF89a\x03\x00\x02\x00\x00\x00\x00;"

// work is a host with one deposit, for the group "book".
type work struct {
	*testhost.Host
	t   *testing.T
	url string
}

func start(t *testing.T, template string, options ...testhost.Option) *work {
	units := []unit.Unit{repository.Unit(), importjob.Unit(), preservation.Unit(), depositevents.Unit(), pipeline.Unit()}
	w := &work{Host: testhost.New(t, units, options...), t: t}
	request := model.DepositRequest{Template: template, ArchivalGroup: names.ID(w.PreservationURL, "book")}
	w.url = testhost.JSON[model.Deposit](w.Post("/deposits", request), http.StatusCreated).ID
	return w
}

// only leaves just some real tools on PATH.
func only(t *testing.T, tools ...string) {
	folder := t.TempDir()
	for _, tool := range tools {
		require.NoError(t, os.Symlink(testenv.Tool(t, tool), filepath.Join(folder, tool)))
	}
	t.Setenv("PATH", folder)
}

func signatures(t *testing.T) testhost.Option {
	path := filepath.Join(t.TempDir(), "test.ndb")
	require.NoError(t, os.WriteFile(path, fmt.Appendf(nil, "Test.Marker:0:*:%x\n", marker), 0o600))
	return testhost.Settings(func(s *host.Settings) { s.ClamDatabase = path })
}

var smallBatches = testhost.Settings(func(s *host.Settings) { s.BatchSize, s.Parts = 2, 2 })

func (w *work) uri(path string) blob.URI { return w.Working.Join("deposits", names.Base(w.url), path) }

// write takes paths and contents in turn.
func (w *work) write(files ...string) {
	for i := 0; i < len(files); i += 2 {
		_, err := w.Blobs.Put(w.t.Context(), w.uri(files[i]), strings.NewReader(files[i+1]), blob.PutOptions{})
		require.NoError(w.t, err)
	}
}

func (w *work) read(path string) string {
	data, _, err := blob.ReadAll(w.t.Context(), w.Blobs, w.uri(path))
	require.NoError(w.t, err)
	return string(data)
}

func (w *work) begin() (job string) {
	return w.Post(w.url+"/pipeline", nil).Expect(http.StatusNoContent).Header.Get("Location")
}

// await returns a job's result, having checked that the job left nothing behind.
func (w *work) await(job string) (result model.ProcessPipelineResult, errors string) {
	w.WaitIdle()
	w.checkTidy(job)
	result = testhost.JSON[model.ProcessPipelineResult](w.Get(job), http.StatusOK)
	for _, e := range result.Errors {
		errors += e.Message + "\n"
	}
	assert.Equal(w.t, map[bool]string{true: model.StatusCompleted, false: model.StatusCompletedWithErrors}[errors == ""], result.Status)
	return result, errors
}

func (w *work) checkTidy(job string) {
	assert.NoDirExists(w.t, w.State.Join("jobs", names.Base(w.url)+"-"+names.Base(job)).Path())
	for item, err := range w.Table.Query(w.t.Context(), table.Query{Table: table.Jobs, Partition: "open"}) {
		require.NoError(w.t, err)
		assert.Fail(w.t, "a job is still open", item.Sort)
	}
}

func (w *work) run() (model.ProcessPipelineResult, string) { return w.await(w.begin()) }

func statuses(result model.ProcessPipelineResult) (list []string) {
	for _, tool := range result.Tools {
		list = append(list, tool.Name+" "+tool.Status)
	}
	return list
}

// metadata returns what the filesystem view says of a file, by type.
func (w *work) metadata(path string) map[string]model.Metadata {
	found := map[string]model.Metadata{}
	for _, file := range testhost.JSON[*model.WorkingDirectory](w.Get(w.url+"/filesystem?refresh=true"), http.StatusOK).AllFiles() {
		for _, m := range file.Metadata {
			if file.LocalPath == path {
				found[m.Type] = m
			}
		}
	}
	return found
}

func (w *work) tryImport(query string) (reply *testhost.Reply) {
	for range 5 {
		if reply = w.Post(w.url+"/importjobs"+query, map[string]string{"id": w.url + "/importjobs/diff"}); reply.Status != http.StatusServiceUnavailable {
			break
		}
		w.WaitIdle()
	}
	return reply
}

func (w *work) preserve(query string) model.ImportJobResult {
	result := testhost.JSON[model.ImportJobResult](w.tryImport(query), http.StatusCreated)
	w.WaitIdle()
	result = testhost.JSON[model.ImportJobResult](w.Get(result.ID), http.StatusOK)
	require.Equal(w.t, model.StatusCompleted, result.Status, "%v", result.Errors)
	return result
}

func encryptedZip(t *testing.T) string {
	var archive strings.Builder
	writer := zip.NewWriter(&archive)
	member, err := writer.CreateHeader(&zip.FileHeader{Name: "member", Method: zip.Deflate, Flags: 1})
	require.NoError(t, err)
	_, err = member.Write([]byte(strings.Repeat("secret ", 50)))
	require.NoError(t, err)
	require.NoError(t, writer.Close())
	return archive.String()
}
