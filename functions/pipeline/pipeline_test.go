package pipeline_test

import (
	"context"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/tooloutput"
	"github.com/muniment-archive/muniment/shared/workspace"
)

func TestRealToolsFindAVirusThatBlocksImportUntilOverridden(t *testing.T) {
	only(t, "clamscan", "exiftool")
	w := start(t, model.TemplateRootLevel, signatures(t), smallBatches)
	w.write("objects/bad: \"one\".txt", "a "+marker, "objects/empty", "", "objects/sub/é.gif", gif, "objects/x.txt", "x", "objects/y.txt", "y")
	result, errors := w.run()
	assert.Equal(t, "objects/bad: \"one\".txt: infected with Test.Marker.UNOFFICIAL\n", errors)
	assert.Equal(t, []string{"Siegfried missing", "ClamAV ran", "ExifTool ran"}, statuses(result))
	assert.Equal(t, 1, strings.Count(w.read(tooloutput.VirusDefinitions), "\n"))

	image := w.metadata("objects/sub/é.gif")
	assert.Equal(t, "clean", image[model.TypeVirusScanMetadata].Verdict)
	assert.Contains(t, image[model.TypeExifMetadata].Tags, model.ExifTag{TagName: "Image Width", TagValue: "3"})
	mets := w.read("mets.xml")
	assert.Equal(t, []int{4, 1}, []int{strings.Count(mets, ">Pass<"), strings.Count(mets, ">Fail<")})
	assert.Contains(t, mets, "Image Width")

	assert.Contains(t, w.tryImport("").Problem(http.StatusUnprocessableEntity).Detail, "Test.Marker")
	override := w.preserve("?allowInfected=true").VirusOverride
	require.NotNil(t, override)
	assert.Equal(t, []string{w.PreservationURL + "/agents/admin", "objects/bad: \"one\".txt"}, []string{override.By, override.Files[0].Path})
	assert.Contains(t, w.Post(w.url+"/pipeline", nil).Problem(http.StatusConflict).Detail, "no longer active")
}

func TestWithoutToolsNothingIsGuessedOrCalledClean(t *testing.T) {
	only(t)
	w := start(t, model.TemplateRootLevel)
	_, errors := w.run()
	assert.Contains(t, errors, "no files to examine")

	w.write("objects/picture", gif)
	for _, name := range testenv.AwkwardNames {
		w.write("objects/odd/"+name, name)
	}
	result, errors := w.run()
	assert.Empty(t, errors)
	assert.Equal(t, []string{"Siegfried missing", "ClamAV missing", "ExifTool missing"}, statuses(result))
	found := w.metadata("objects/picture")
	assert.Equal(t, []string{"image/gif", ""}, []string{found[model.TypeFileFormatMetadata].ContentType, found[model.TypeFileFormatMetadata].PronomKey})
	assert.NotContains(t, found, model.TypeVirusScanMetadata)
	assert.NotContains(t, w.read("mets.xml"), "virus check")
	assert.Len(t, w.preserve("").BinariesAdded, len(testenv.AwkwardNames)+3)
}

func TestClamAVWithoutSignaturesIsAnError(t *testing.T) {
	only(t, "clamscan")
	w := start(t, model.TemplateNone, testhost.Settings(func(s *host.Settings) { s.ClamDatabase = t.TempDir() }))
	w.write("a.txt", marker)
	result, errors := w.run()
	assert.Contains(t, statuses(result), "ClamAV unusable")
	assert.Contains(t, errors, "ClamAV did not do its work")
	assert.NotEqual(t, "clean", w.metadata("a.txt")[model.TypeVirusScanMetadata].Verdict)
}

func TestABagStaysValidAndKeepsItsOwnReport(t *testing.T) {
	only(t, "clamscan")
	w := start(t, model.TemplateNone, signatures(t))
	log, theirs := "data/"+tooloutput.VirusLog, "/home/x/objects/a.txt: Old.Signature FOUND\n/home/x/objects/b.txt: Old.Signature FOUND\n"
	// ClamAV cannot see into this archive, whose one member is marked as encrypted.
	files := []string{"data/objects/a.txt", "a", "data/objects/b.txt", encryptedZip(t), log, theirs}
	manifest := ""
	for i := 0; i < len(files); i += 2 {
		manifest += ocfl.Digest([]byte(files[i+1])) + "  " + files[i] + "\n"
	}
	w.write(append(files, "bagit.txt", "BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n", "manifest-sha256.txt", manifest)...)

	result, errors := w.run()
	kept := workspace.KeptAs(log, result.JobID)
	assert.Equal(t, theirs, w.read(kept))
	assert.Contains(t, result.Tools[1].Detail, kept)
	assert.Contains(t, errors, "a.txt: the earlier virus log had Old.Signature here")
	assert.Contains(t, errors, "b.txt: not scanned for viruses")

	again, _ := w.run()
	_, err := w.Blobs.Stat(t.Context(), w.uri(workspace.KeptAs(log, again.JobID)))
	require.ErrorIs(t, err, blob.ErrNotFound, "the pipeline's own report is just replaced")
	assert.Equal(t, []model.FileProblem{{Path: "data/objects/b.txt", Message: "infected with Old.Signature"}}, w.preserve("?allowInfected=true").VirusOverride.Files)
}

func TestThirdPartyMETSIsNotRewritten(t *testing.T) {
	only(t)
	const theirs = `<mets xmlns="http://www.loc.gov/METS/"><metsHdr><agent ROLE="CREATOR"><name>Goobi</name></agent></metsHdr><structMap><div/></structMap></mets>`
	w := start(t, model.TemplateNone)
	w.write("mets.xml", theirs, "a.txt", "a")
	_, errors := w.run()
	assert.Empty(t, errors)
	assert.Equal(t, theirs, w.read("mets.xml"))
	assert.Len(t, w.preserve("").BinariesAdded, 3)
}

func TestWhatTheDepositorPutInTheMETSStays(t *testing.T) {
	only(t)
	w := start(t, model.TemplateRootLevel)
	w.write("objects/a.txt", "a", "objects/b.txt", "b")
	items := []model.METSItem{{Path: "objects/a.txt", Name: "First page", ContentType: "text/x-own"}, {Path: "objects/b.txt"}}
	w.Post(w.url+"/mets", items, "If-Match", "*").Expect(http.StatusOK)
	w.write("objects/b.txt", "c")
	require.NoError(t, os.Symlink("a.txt", filepath.Join(w.Layout.Working(), w.uri("objects/link").Key)))
	_, errors := w.run()
	assert.Contains(t, errors, "objects/b.txt: its METS entry was not updated")
	assert.Contains(t, errors, "objects/link: not examined")
	for _, text := range []string{"First page", "text/x-own", ocfl.Digest([]byte("b"))} {
		assert.Contains(t, w.read("mets.xml"), text)
	}
}

// gate holds up the reading of a file called "slow".
type gate struct {
	blob.Store
	once          sync.Once
	reached, open chan struct{}
}

func (g *gate) Open(ctx context.Context, uri blob.URI, part blob.Range) (io.ReadCloser, blob.Info, error) {
	if names.Base(uri.Key) == "slow" {
		g.once.Do(func() { close(g.reached) })
		select {
		case <-g.open:
		case <-ctx.Done():
			return nil, blob.Info{}, ctx.Err()
		}
	}
	return g.Store.Open(ctx, uri, part)
}

// held returns a deposit whose pipeline job is in the middle of its work.
func held(t *testing.T) (w *work, job string, release func()) {
	only(t)
	g := &gate{reached: make(chan struct{}), open: make(chan struct{})}
	w = start(t, model.TemplateRootLevel, testhost.WrapBlobs(func(store blob.Store) blob.Store {
		g.Store = store
		return g
	}))
	w.write("objects/a", "a", "objects/slow", "slow")
	job = w.begin()
	<-g.reached
	return w, job, func() { close(g.open) }
}

func TestARunningJobHoldsTheDepositUntilItIsStopped(t *testing.T) {
	w, job, release := held(t)
	assert.Equal(t, model.StatusProcessing, testhost.JSON[model.ProcessPipelineResult](w.Get(job), http.StatusOK).Status)
	for _, reply := range []*testhost.Reply{w.tryImport(""), w.Post(w.url+"/pipeline", nil)} {
		assert.Contains(t, reply.Problem(http.StatusConflict).Detail, names.Base(job))
	}
	const url = "/deposits/pipeline-status"
	stop := model.PipelineStatus{ID: names.Base(job), DepositID: names.Base(w.url), Status: model.StatusCompleted, Errors: "It is stuck."}
	w.Post(url, stop).Problem(http.StatusBadRequest)
	stop.Status = model.StatusCompletedWithErrors
	w.As(auth.Principal{Agent: "other", Scopes: []auth.Scope{auth.Deposit}, Containers: []string{"elsewhere"}}).Post(url, stop).Problem(http.StatusNotFound)
	w.Post(url, stop).Expect(http.StatusOK)
	_, errors := w.await(job)
	assert.Contains(t, errors, "stopped by admin, and its work may be incomplete. It is stuck.")
	w.Post(url, stop).Problem(http.StatusConflict)

	release()
	w.Post(w.url+"/lock", nil).Expect(http.StatusNoContent)
	w.As(auth.Principal{Agent: "other", Scopes: []auth.Scope{auth.Deposit}}).Post(w.url+"/pipeline", nil).Problem(http.StatusConflict)
	_, errors = w.run()
	assert.Empty(t, errors)
}

func TestFilesThatChangeDuringAJobAreNamed(t *testing.T) {
	w, job, release := held(t)
	w.write("objects/slow", "changed", "objects/late", "late")
	release()
	_, errors := w.await(job)
	assert.Equal(t, "objects/late: it arrived while the pipeline ran, and was not examined; run the pipeline again\n"+
		"objects/slow: it was changed or deleted while the pipeline ran; run the pipeline again\n", errors)
	assert.NotContains(t, w.read("mets.xml"), "objects/slow")
}

func TestAJobResumesAfterARestart(t *testing.T) {
	w, job, release := held(t)
	w.Stop()
	release()
	w.Restart()
	_, errors := w.await(job)
	assert.Empty(t, errors)
	assert.Len(t, w.preserve("").BinariesAdded, 4)
}

func TestADepositDeletedDuringAJobLeavesNothing(t *testing.T) {
	w, job, release := held(t)
	w.Delete(w.url).Expect(http.StatusNoContent)
	release()
	w.WaitIdle()
	w.checkTidy(job)
	assert.NoDirExists(t, filepath.Join(w.Layout.Working(), w.uri("").Key))
}
