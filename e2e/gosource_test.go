package e2e

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
)

func TestTheGoSourceTreeRoundTrips(t *testing.T) {
	if testing.Short() {
		t.Skip("this test copies over 10,000 files several times")
	}
	t.Parallel()
	run := onDir(dataDir(t))
	goRoot, err := exec.Command(testenv.Tool(t, "go"), "env", "GOROOT").Output()
	require.NoError(t, err)
	original, err := filepath.EvalSymlinks(filepath.Join(strings.TrimSpace(string(goRoot)), "src"))
	require.NoError(t, err)
	// The copy leaves out the links that some distributions add.
	source := t.TempDir()
	require.NoError(t, filepath.WalkDir(original, func(path string, entry fs.DirEntry, err error) error {
		copied := source + strings.TrimPrefix(path, original)
		if err != nil || entry.IsDir() {
			require.NoError(t, err)
			return os.MkdirAll(copied, 0o777)
		} else if !entry.Type().IsRegular() {
			return nil
		}
		content, err := os.ReadFile(path)
		require.NoError(t, err)
		return os.WriteFile(copied, content, 0o666)
	}))

	v1 := digestTree(t, source)
	require.Greater(t, run.ingest(t, source, "go/src").Files, 10_000)

	require.NoError(t, os.RemoveAll(filepath.Join(source, "net")))
	require.NoError(t, os.Rename(filepath.Join(source, "sort", "sort.go"), filepath.Join(source, "sort", "sorted.go")))
	tree{"net": "now a file", "fmt/print.go": "package fmt\n", "new/empty/": ""}.writeTo(t, source)
	assert.Equal(t, 3, run.ingest(t, source, "go/src").SentFiles)

	for version, want := range map[string]tree{"v1": v1, "v2": digestTree(t, source)} {
		assert.Equal(t, want, digestTree(t, filepath.Join(run.export(t, "go/src", "--version", version), "objects")), version)
	}
}
