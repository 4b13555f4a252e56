package e2e

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testimage"
)

func TestIIIFIsPublishedBeforeIngestExits(t *testing.T) {
	dir := dataDir(t)
	packs := func() []string {
		found, err := filepath.Glob(filepath.Join(dir, "state", "iiif", "*", "*", "pack"))
		require.NoError(t, err)
		return found
	}
	source := tree{"1.tif": testimage.TIFF(40, 30)}.write(t)
	onDir(dir).ingest(t, source, "books/one", "--iiif", "books")
	assert.Len(t, packs(), 1)
	onDir(dir).ingest(t, source, "books/two")
	assert.Len(t, packs(), 1, "a command with no list publishes nothing, and erases nothing")
}
