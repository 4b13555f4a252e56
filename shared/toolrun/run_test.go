package toolrun

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/tooloutput"
)

// noTools names programs that do not exist. Each test puts in those it wants.
func noTools(t *testing.T) Options {
	absent := filepath.Join(t.TempDir(), "absent")
	return Options{Siegfried: absent, ClamScan: absent, ExifTool: absent, TempDir: t.TempDir()}
}

// script makes a stand-in for a tool.
func script(t *testing.T, body string) string {
	path := filepath.Join(t.TempDir(), "tool")
	require.NoError(t, os.WriteFile(path, []byte("#!"+testenv.Tool(t, "sh")+"\n"+body), 0o700))
	return path
}

// local makes files from pairs of workspace path and content.
func local(t *testing.T, pairs ...string) (files []File) {
	folder := t.TempDir()
	for i := 0; i < len(pairs); i += 2 {
		file := File{Path: pairs[i], Local: filepath.Join(folder, strconv.Itoa(i)), Size: int64(len(pairs[i+1]))}
		require.NoError(t, os.WriteFile(file.Local, []byte(pairs[i+1]), 0o600))
		files = append(files, file)
	}
	return files
}

func run(t *testing.T, options Options, files []File) (Result, map[string]tooloutput.Facts) {
	t.Helper()
	result, err := Run(t.Context(), options, files)
	require.NoError(t, err)
	return result, readBack(t, result, files)
}

func readBack(t *testing.T, result Result, files []File) map[string]tooloutput.Facts {
	t.Helper()
	var listing []tooloutput.File
	for _, file := range files {
		listing = append(listing, tooloutput.File{Path: file.Path, Size: file.Size})
	}
	for path := range result.Reports {
		listing = append(listing, tooloutput.File{Path: path})
	}
	read, err := tooloutput.Read(listing, func(path string) (io.ReadCloser, error) {
		return io.NopCloser(bytes.NewReader(result.Reports[path])), nil
	})
	require.NoError(t, err)
	assert.Empty(t, read.Warnings)
	return read.Files
}

func TestWithoutTools(t *testing.T) {
	files := append(local(t, "objects/a.dat", "%PDF-1.4\n"), File{Path: "objects/huge", Size: 1 << 40, Head: []byte("GIF89a")})
	options := noTools(t)
	result, facts := run(t, options, files)
	require.Len(t, result.Tools, 3)
	for _, tool := range result.Tools {
		assert.Equal(t, Missing, tool.Status)
		assert.Contains(t, tool.Problem, "is not installed")
	}
	format := facts["objects/a.dat"].Formats[0]
	assert.Equal(t, tooloutput.SourceBuiltIn, format.Source)
	assert.Equal(t, "application/pdf", format.ContentType)
	assert.Equal(t, fmt.Sprintf("%x", sha256.Sum256([]byte("%PDF-1.4\n"))), format.Digest)
	assert.Empty(t, format.PronomKey)
	assert.Nil(t, facts["objects/a.dat"].Virus)
	assert.Equal(t, "image/gif", facts["objects/huge"].Formats[0].ContentType)
	left, err := os.ReadDir(options.TempDir)
	require.NoError(t, err)
	assert.Empty(t, left)
}

func TestAnyNameInJoinedBatches(t *testing.T) {
	options := withClamAV(t)
	options.ExifTool, options.Siegfried = testenv.Tool(t, "exiftool"), script(t, standInSiegfried)
	var pairs []string
	awkward := []string{"x: OK", "x: Bad FOUND", "a\nobjects/x: OK", "a\n======== objects/x", "a\n---\nb", "--remove", "a\r\nb", "a.-@", "x#1", "SCAN SUMMARY"}
	for i, name := range append(awkward, testenv.AwkwardNames...) {
		content := fmt.Sprintf("file %d\n", i)
		if i%3 == 1 {
			content += marker
		}
		pairs = append(pairs, "objects/"+name, content)
	}
	for _, name := range []string{"WARNING: root", `"root"`, "# sha256", "null", "plain.txt", `C:\root`} {
		pairs = append(pairs, name, "in the root\n")
	}
	files := local(t, pairs...)
	var all Result
	for _, part := range [][]File{files[:1], files[1:20], files[20:]} {
		result, err := Run(t.Context(), options, part)
		require.NoError(t, err)
		all.Add(result)
	}
	for _, tool := range all.Tools {
		assert.Equal(t, Ran, tool.Status, tool.Problem)
		assert.NotEmpty(t, tool.Version)
	}
	facts := readBack(t, all, files)
	for i, file := range files {
		got, want := facts[file.Path], tooloutput.Clean
		if bytes.Contains([]byte(pairs[2*i+1]), []byte(marker)) {
			want = tooloutput.Infected
		}
		require.NotNil(t, got.Virus, "%q", file.Path)
		assert.Equal(t, want, got.Virus.Verdict, "%q", file.Path)
		assert.Equal(t, fmt.Sprintf("%x", sha256.Sum256([]byte(pairs[2*i+1]))), got.Virus.Digest, "%q", file.Path)
		require.Len(t, got.Formats, 1, "%q", file.Path)
		assert.Equal(t, file.Size, *got.Formats[0].Size, "%q", file.Path)
		require.NotNil(t, got.Exif, "%q", file.Path)
		assert.Contains(t, got.Exif.Tags, tooloutput.Tag{Name: "File Size", Value: fmt.Sprintf("%d bytes", file.Size)})
	}
	for path, report := range all.Reports {
		assert.NotContains(t, string(report), "f0000", path)
	}
}

func TestRefusals(t *testing.T) {
	files := local(t, "objects/a", "a")
	link := filepath.Join(t.TempDir(), "link")
	require.NoError(t, os.Symlink(files[0].Local, link))
	_, err := Run(t.Context(), noTools(t), []File{{Path: "objects/link", Local: link}})
	assert.True(t, fault.Is(err, fault.Invalid))
	_, err = Run(t.Context(), noTools(t), []File{{Path: "objects/gone", Local: link + "x"}})
	assert.ErrorIs(t, err, os.ErrNotExist)
	_, err = Run(t.Context(), noTools(t), make([]File, MaxBatch+1))
	assert.True(t, fault.Is(err, fault.TooLarge))
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = Run(ctx, noTools(t), files)
	assert.ErrorIs(t, err, context.Canceled)
}

func TestAToolRanOnlyIfItRanOnEveryBatch(t *testing.T) {
	var all Result
	for _, status := range []Status{Ran, Unusable, Ran} {
		all.Add(Result{Tools: []Tool{{Name: "ClamAV", Status: status, Version: "1"}}})
	}
	assert.Equal(t, []Tool{{Name: "ClamAV", Status: Unusable, Version: "1"}}, all.Tools)
}
