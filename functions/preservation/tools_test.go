package preservation_test

import (
	"net/http"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/tooloutput"
)

const formatReport = "metadata/siegfried/siegfried.csv"

func siegfried(text string) string {
	return "filename,filesize,modified,errors,sha256,namespace,id,format,version,mime,basis,warning\r\n" +
		`D:\in\objects\a.tif,4,,,` + digest(text) + ",pronom,fmt/353,Tagged Image File Format,,image/tiff,,\r\n"
}

func metadataOf(file model.WorkingFile) map[string]model.Metadata {
	byType := map[string]model.Metadata{}
	for _, m := range file.Metadata {
		byType[m.Type] = m
	}
	return byType
}

func TestToolOutputsAreShownAndFlowIntoMETS(t *testing.T) {
	s := start(t)
	const report = "<html><title>Brunnhilde report</title><script>1</script></html>"
	w := s.deposit(model.TemplateRootLevel, book).write(tree{
		"objects/a.tif": "tiff", "objects/unscanned": "u", formatReport: siegfried("tiff"),
		tooloutput.VirusLog:               "/in/objects/a.tif: OK\n",
		tooloutput.ExifReport:             "======== /in/objects/a.tif\nImage Width                     : 640\n",
		tooloutput.FormatReport:           "\x00 not a report",
		"metadata/brunnhilde/report.html": report,
	})
	root, files := w.filesystem("")
	a := metadataOf(files["objects/a.tif"])
	assert.Equal(t, []string{"image/tiff", digest("tiff")}, []string{files["objects/a.tif"].ContentType, *files["objects/a.tif"].Digest})
	assert.Equal(t, "fmt/353", a[model.TypeFileFormatMetadata].PronomKey)
	assert.Equal(t, new(false), a[model.TypeVirusScanMetadata].HasVirus)
	assert.Equal(t, []model.ExifTag{{TagName: "Image Width", TagValue: "640"}}, a[model.TypeExifMetadata].Tags)
	assert.Empty(t, files["objects/unscanned"].Metadata)
	assert.Equal(t, report, metadataOf(files["metadata/brunnhilde/report.html"])[model.TypeToolOutput].Content)
	assert.Contains(t, named(model.Problem{Errors: root.Warnings}), tooloutput.FormatReport)

	assert.NotEmpty(t, w.add(keys(files)...).Warnings)
	_, listed := w.document()
	described := listed["objects/a.tif"]
	assert.Equal(t, []any{"fmt/353", "image/tiff", false, "640"}, []any{described.Format.PronomKey, described.ContentType, described.Virus.Infected, described.Exif[0].Value})
	assert.Nil(t, listed["objects/unscanned"].Virus)

	w.write(tree{formatReport: siegfried("TIFF")}).add(formatReport)
	message := named(w.tryDiff().Problem(http.StatusBadRequest))["objects/a.tif"]
	for _, part := range []string{formatReport, digest("tiff"), digest("TIFF")} {
		assert.Contains(t, message, part)
	}
	w.tryDelete(true, formatReport).Expect(http.StatusOK)
	w.succeed()
}

func TestFileReplacedSinceItsScanIsNotClean(t *testing.T) {
	s := start(t)
	w := s.deposit(model.TemplateRootLevel, book).write(tree{"objects/a": "old"})
	w.write(tree{tooloutput.VirusLog: tooloutput.ScannedLine(digest("old"), 3) + "\nobjects/a: OK\n"}).add("objects/a")
	_, listed := w.document()
	require.NotNil(t, listed["objects/a"].Virus)

	_, files := w.write(tree{"objects/a": "new"}).filesystem("?refresh=true")
	scan := metadataOf(files["objects/a"])[model.TypeVirusScanMetadata]
	assert.Equal(t, "notScanned", scan.Verdict)
	assert.Nil(t, scan.HasVirus)
	w.add("objects/a")
	_, listed = w.document()
	assert.Nil(t, listed["objects/a"].Virus)
}

func TestInfectedFileBlocksImportUnlessAllowed(t *testing.T) {
	s := start(t)
	w := s.deposit(model.TemplateRootLevel, book).write(tree{"objects/bad": "x", tooloutput.VirusLog: "/in/objects/bad: Test.Signature FOUND\n"})
	w.add("objects/bad", tooloutput.VirusLog)
	for _, job := range []any{w.diffID(), w.diff()} {
		assert.Contains(t, named(s.Post(w.ID+"/importjobs", job).Problem(http.StatusUnprocessableEntity))["objects/bad"], "Test.Signature")
	}
	w.tryDelete(true, tooloutput.VirusLog).Expect(http.StatusOK)
	s.Post(w.ID+"/importjobs", w.diffID()).Problem(http.StatusUnprocessableEntity)
	s.Get(s.id(book)).Problem(http.StatusNotFound)

	result := w.run("?allowInfected=true", w.diffID())
	assert.Equal(t, []string{model.StatusCompleted, *result.CreatedBy, "objects/bad"}, []string{result.Status, result.VirusOverride.By, result.VirusOverride.Files[0].Path})
	assert.Nil(t, s.deposit(model.TemplateNone, book).succeed().VirusOverride, "what is already preserved blocks nothing")
}

func TestRealBitCuratorReportsAreMatched(t *testing.T) {
	s := start(t)
	const path = "data/objects/IMAGE-2.tiff"
	w := s.deposit(model.TemplateBagIt, book).write(readTree(t, testenv.Data(t, "tools", "bitcurator-bag-without-payload"))).write(tree{path: ""})
	require.NoError(t, os.Truncate(w.dir+"/"+path, 4360016))
	_, files := w.filesystem("")
	found := metadataOf(files[path])
	assert.Equal(t, "fmt/353", found[model.TypeFileFormatMetadata].PronomKey)
	assert.Equal(t, []string{"BagIt", found[model.TypeFileFormatMetadata].Digest}, []string{found[model.TypeDigestMetadata].Source, found[model.TypeDigestMetadata].Digest})
}
