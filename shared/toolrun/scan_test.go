package toolrun

import (
	"archive/zip"
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/tooloutput"
)

// marker is harmless text that the test's own signature matches.
const marker = "MUNIMENT-TEST-MARKER"

func withClamAV(t *testing.T) Options {
	options := noTools(t)
	options.ClamScan, options.ClamDatabase = testenv.Tool(t, "clamscan"), filepath.Join(t.TempDir(), "test.ndb")
	require.NoError(t, os.WriteFile(options.ClamDatabase, fmt.Appendf(nil, "Test.Marker:0:*:%x\n", marker), 0o600))
	return options
}

func zipped(t *testing.T, content string, flags uint16) string {
	var archive bytes.Buffer
	writer := zip.NewWriter(&archive)
	member, err := writer.CreateHeader(&zip.FileHeader{Name: "member", Method: zip.Deflate, Flags: flags})
	require.NoError(t, err)
	_, err = member.Write([]byte(content))
	require.NoError(t, err)
	require.NoError(t, writer.Close())
	return archive.String()
}

func TestClamAV(t *testing.T) {
	const encrypted = 1
	options := withClamAV(t)
	options.MaxScanSize = 1 << 20
	large := strings.Repeat("x", 2<<20) + marker
	result, facts := run(t, options, append(local(t,
		"objects/clean", "nothing here", "objects/empty", "", "objects/bad", "a "+marker,
		"objects/bad.zip", zipped(t, strings.Repeat("x", 500)+marker, 0),
		"objects/large", large, "objects/large.zip", zipped(t, large, 0), "objects/large-again.zip", zipped(t, large, 0),
		"objects/locked.zip", zipped(t, strings.Repeat("secret ", 50), encrypted),
	), File{Path: "objects/far", Size: 1000}))

	assert.Equal(t, Ran, result.Tools[1].Status, result.Tools[1].Problem)
	assert.Equal(t, []fault.Item{{Path: "objects/bad", Message: "Test.Marker.UNOFFICIAL"}, {Path: "objects/bad.zip", Message: "Test.Marker.UNOFFICIAL"}}, result.Infected)
	assert.Equal(t, "Test.Marker.UNOFFICIAL", facts["objects/bad.zip"].Virus.Found)
	assert.Equal(t, tooloutput.Clean, facts["objects/clean"].Virus.Verdict)
	assert.Equal(t, tooloutput.Clean, facts["objects/empty"].Virus.Verdict)
	assert.Regexp(t, `^ClamAV \d.*, 1 signatures$`, facts["objects/clean"].Virus.Definitions)
	reasons := map[string]string{"large": "larger than", "large.zip": "limits", "large-again.zip": "limits", "locked.zip": "encrypted", "far": "too large"}
	for name, reason := range reasons {
		assert.Equal(t, tooloutput.NotScanned, facts["objects/"+name].Virus.Verdict, name)
		assert.Contains(t, facts["objects/"+name].Virus.Reason, reason)
	}
	assert.Len(t, result.NotScanned, len(reasons))
}

func TestClamAVWithNothingToScan(t *testing.T) {
	result, facts := run(t, withClamAV(t), []File{{Path: "objects/far", Size: 1 << 40}})
	assert.Equal(t, Ran, result.Tools[1].Status, result.Tools[1].Problem)
	assert.Equal(t, tooloutput.NotScanned, facts["objects/far"].Virus.Verdict)
}

func TestClamAVWithoutSignatures(t *testing.T) {
	options := withClamAV(t)
	options.ClamDatabase = t.TempDir()
	result, facts := run(t, options, local(t, "objects/a", "some text"))
	assert.Equal(t, Unusable, result.Tools[1].Status)
	assert.Contains(t, result.Tools[1].Problem, "run freshclam")
	assert.Nil(t, facts["objects/a"].Virus)
}

func TestAScanThatDiesKeepsItsFindings(t *testing.T) {
	options := noTools(t)
	options.ClamScan = script(t, "echo 'files/f00000: Test.Marker FOUND'; exit 137")
	result, facts := run(t, options, local(t, "objects/a", "a", "objects/b", "b"))
	assert.Equal(t, Unusable, result.Tools[1].Status)
	assert.Equal(t, tooloutput.Infected, facts["objects/a"].Virus.Verdict)
	assert.Equal(t, tooloutput.NotScanned, facts["objects/b"].Virus.Verdict)
}
