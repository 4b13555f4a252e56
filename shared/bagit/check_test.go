package bagit

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/fault"
)

func TestConformanceSuite(t *testing.T) {
	causes := map[string]string{
		"baginfo-missing-encoding": "malformed bagit.txt", "bom-in-bagit.txt": "malformed bagit.txt",
		"invalid-version-number": "malformed bagit.txt", "missing-bagit.txt": "malformed bagit.txt",
		"corrupt-data-file": "changed data/bare-filename", "corrupt-tag-file": "changed bag-info.txt",
		"extra-file-in-bag": "unlisted data/bar", "missing-baginfo": "missing bag-info.txt",
		"same-filename-listed-twice-with-different-hashes": "malformed manifest-sha256.txt",
	}
	for _, verdict := range []string{"valid", "invalid"} {
		folder := testenv.Data(t, "bagit", verdict)
		bags, err := os.ReadDir(folder)
		require.NoError(t, err)
		require.NotEmpty(t, bags)
		for _, bag := range bags {
			report, err := CheckFS(t.Context(), os.DirFS(filepath.Join(folder, bag.Name())))
			require.NoError(t, err)
			if verdict == "valid" {
				assert.Equal(t, Report{}, report, bag.Name())
			} else {
				assert.Contains(t, summary(report), causes[bag.Name()], bag.Name())
			}
		}
	}
}

func TestArchivematicaBags(t *testing.T) {
	report, err := CheckFS(t.Context(), os.DirFS(testenv.Data(t, "archivematica", "working_bag")))
	require.NoError(t, err)
	require.NoError(t, report.Err())

	report, err = CheckFS(t.Context(), os.DirFS(testenv.Data(t, "archivematica", "broken_bag")))
	require.NoError(t, err)
	require.Equal(t, []string{"missing data/dne.txt", "changed data/test.txt", "changed manifest-md5.txt"}, summary(report))
	changed := report.Findings[1]
	assert.Equal(t, MD5, changed.Algorithm)
	assert.Equal(t, "badf6bcd4621d373cade4e832627b4f6", changed.Expected)
	assert.Equal(t, "098f6bcd4621d373cade4e832627b4f6", changed.Actual)
	assert.True(t, fault.Is(report.Err(), fault.Unprocessable))
	assert.ErrorContains(t, report.Err(), "data/dne.txt")
}

func TestCheckFSRefusesLinks(t *testing.T) {
	folder := t.TempDir()
	require.NoError(t, os.Symlink("elsewhere", filepath.Join(folder, "link")))
	_, err := CheckFS(t.Context(), os.DirFS(folder))
	assert.ErrorContains(t, err, "link: is a link")
}

func TestAFailedReadIsNoVerdict(t *testing.T) {
	bag, failure := newBag("1.0", "data/a"), errors.New("storage is down")
	for broken := range bag {
		_, err := Check(t.Context(), bag.files(), func(path string) (io.ReadCloser, error) {
			if path == broken {
				return nil, failure
			}
			return bag.open(path)
		})
		assert.ErrorIs(t, err, failure, broken)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := Check(ctx, bag.files(), bag.open)
	assert.ErrorIs(t, err, context.Canceled)
}
