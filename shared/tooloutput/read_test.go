package tooloutput

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/muniment-archive/muniment/internal/testenv"
)

const (
	csvReport     = "metadata/siegfried/siegfried.csv"
	brunnhildeCSV = "metadata/brunnhilde/siegfried.csv"
	htmlReport    = "metadata/brunnhilde/report.html"
)

var (
	uploaded = time.Date(2024, 3, 14, 12, 0, 0, 0, time.UTC)
	digestA  = strings.Repeat("a1", 32)
	digestB  = strings.Repeat("02", 32)
)

// reports holds the content of each report in a workspace.
type reports map[string]string

func sized(size int64, paths ...string) (files []File) {
	for _, path := range paths {
		files = append(files, File{Path: path, Size: size})
	}
	return files
}

func (r reports) read(t testing.TB, files ...File) Result {
	t.Helper()
	for path, content := range r {
		files = append(files, File{Path: path, Size: int64(len(content)), Modified: uploaded})
	}
	result, err := Read(files, func(path string) (io.ReadCloser, error) {
		require.Contains(t, r, path)
		return io.NopCloser(strings.NewReader(r[path])), nil
	})
	require.NoError(t, err)
	return result
}

// resaved returns a report as other systems and editors would save it.
func resaved(t *testing.T, content string) map[string]string {
	crlf := strings.ReplaceAll(content, "\n", "\r\n")
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(crlf)
	require.NoError(t, err)
	return map[string]string{
		"CRLF": crlf, "CR": strings.ReplaceAll(content, "\n", "\r"), "UTF-16": wide, "mark": "\xef\xbb\xbf" + content,
		"Windows-1252": strings.ReplaceAll(content, "é", "\xe9"), "decomposed": strings.ReplaceAll(content, "é", "e\u0301"),
		"no last line end": strings.TrimSuffix(content, "\n"), "blank lines": "\n" + content + "\n\n",
	}
}

func TestReportsFromBitCurator(t *testing.T) {
	bag := os.DirFS(testenv.Data(t, "tools", "bitcurator-bag-without-payload"))
	r := reports{}
	for _, path := range Locations() {
		if content, err := fs.ReadFile(bag, path); err == nil {
			r[path] = string(content)
		}
	}
	// The payload is absent, so its sizes come from the report and its digests from the manifest.
	var payload []File
	manifest, err := fs.ReadFile(bag, "manifest-sha256.txt")
	require.NoError(t, err)
	for line := range strings.Lines(string(manifest)) {
		digest, path, _ := strings.Cut(strings.TrimSpace(line), "  ")
		if _, row, ok := strings.Cut(r["data/"+brunnhildeCSV], strings.TrimPrefix(path, "data")+","); ok {
			file := File{Path: path, SHA256: digest}
			_, err := fmt.Sscanf(row, "%d", &file.Size)
			require.NoError(t, err)
			payload = append(payload, file)
		}
	}
	require.Len(t, payload, 13)
	result := r.read(t, payload...)
	assert.Empty(t, result.Warnings)
	for _, file := range payload {
		facts := result.Files[file.Path]
		require.Len(t, facts.Formats, 2, file.Path)
		for _, format := range facts.Formats {
			assert.Equal(t, file.SHA256, format.Digest)
			assert.Equal(t, file.Size, *format.Size)
		}
		assert.Equal(t, Clean, facts.Virus.Verdict)
	}
	tiff := result.Files["data/objects/IMAGE-2.tiff"]
	assert.Equal(t, "fmt/353", tiff.Formats[0].PronomKey)
	assert.Equal(t, "Siegfried 2025-04-25 14:14:41", tiff.Formats[0].Source+" "+tiff.Formats[0].Timestamp.Format(time.DateTime))
	assert.Equal(t, "Brunnhilde 2025-04-25 13:57:58", tiff.Formats[1].Source+" "+tiff.Formats[1].Timestamp.Format(time.DateTime))
	assert.Equal(t, "ClamAV 1.0.8, 8706378 signatures", tiff.Virus.Definitions)
	assert.Equal(t, r["data/"+htmlReport], result.Files["data/"+htmlReport].Output.Content)

	saved, err := json.Marshal(result)
	require.NoError(t, err)
	var loaded Result
	require.NoError(t, json.Unmarshal(saved, &loaded))
	assert.Equal(t, result, loaded)
}

func TestAnUnreadableReportIsAWarning(t *testing.T) {
	for _, path := range Locations() {
		assert.True(t, IsReport(path))
		for _, content := range []string{"", "\x89PNG\r\n\x1a\n", "some: words\n", strings.Repeat("x", MaxRecord+1)} {
			if strings.HasSuffix(path, VirusDefinitions) {
				continue // any text will do there
			}
			result := reports{path: content}.read(t, File{Path: "objects/a"})
			require.NotEmpty(t, result.Warnings, "%s %.20q", path, content)
			assert.Equal(t, path, result.Warnings[0].Path)
			assert.Empty(t, result.Files)
		}
	}
	assert.Contains(t, reports{}.read(t, File{Path: VirusLog, Size: MaxReportSize + 1}).Warnings[0].Message, "the limit is")
}

func TestAFailureOfStorageIsAnError(t *testing.T) {
	failure := errors.New("storage is down")
	for _, path := range Locations() {
		_, err := Read(sized(1, path), func(string) (io.ReadCloser, error) { return nil, failure })
		assert.ErrorIs(t, err, failure)
		_, err = Read(sized(1, path), func(string) (io.ReadCloser, error) { return io.NopCloser(iotest.ErrReader(failure)), nil })
		assert.ErrorIs(t, err, failure)
		_, err = Read(sized(1, path), func(string) (io.ReadCloser, error) { return nil, fs.ErrNotExist })
		assert.NoError(t, err)
	}
}

// fuzz checks that whatever a report holds, the result is about real files and can be stored.
func fuzz(f *testing.F, path string, seeds ...string) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, content string) {
		result := reports{path: content}.read(t, sized(1200, "objects/café.tif", "objects/b")...)
		for known, facts := range result.Files {
			require.Contains(t, []string{"objects/café.tif", "objects/b", path}, known)
			for _, format := range facts.Formats {
				require.Contains(t, []int{0, 64}, len(format.Digest))
			}
		}
		_, err := json.Marshal(result)
		require.NoError(t, err)
	})
}

func FuzzSiegfriedCSV(f *testing.F)  { fuzz(f, csvReport, sampleCSV) }
func FuzzSiegfriedYAML(f *testing.F) { fuzz(f, FormatReport, sampleYAML) }
func FuzzClamAV(f *testing.F) {
	fuzz(f, VirusLog, sampleLog, ScannedLine(digestA, 1200)+"\n\"objects/b\": OK")
}
func FuzzExifTool(f *testing.F) { fuzz(f, ExifReport, sampleExif, sampleExifJSON) }
func FuzzBrunnhilde(f *testing.F) {
	fuzz(f, htmlReport, "<h1>Brunnhilde</h1><strong>Scan started:</strong> 2024-01-02 03:04:05.678</p>")
}

func BenchmarkRead(b *testing.B) {
	for _, count := range []int{1000, 10_000} {
		var files []File
		var csv, yaml, log strings.Builder
		csv.WriteString("filename,filesize,sha256,id\n")
		for i := range count {
			path := fmt.Sprintf("objects/box %d/page %d.tif", i/100, i)
			files = append(files, File{Path: path, Size: 1})
			fmt.Fprintf(&csv, "/home/a/%s,1,%s,fmt/353\n", path, digestA)
			fmt.Fprintf(&yaml, "---\nfilename : '%s'\nsha256 : %s\nmatches :\n  - id : 'fmt/353'\n", path, digestA)
			fmt.Fprintf(&log, "/home/a/%s: OK\n", path)
		}
		b.Run(fmt.Sprint(count), func(b *testing.B) {
			for b.Loop() {
				reports{csvReport: csv.String(), FormatReport: yaml.String(), VirusLog: log.String()}.read(b, files...)
			}
		})
	}
}
