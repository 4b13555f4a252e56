package ocflcheck_test

import (
	"crypto/sha256"
	"fmt"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/ocflcheck"
)

func root() fstest.MapFS {
	inventory := fmt.Sprintf(`{"id": "urn:x", "type": "https://ocfl.io/1.1/spec/#inventory", "digestAlgorithm": "sha256", "head": "v1",
		"manifest": {"%x": ["v1/content/a"]}, "versions": {"v1": {"created": "2024-01-01T00:00:00Z", "state": {"%[1]x": ["a"]}}}}`, sha256.Sum256([]byte("a")))
	return fstest.MapFS{
		"0=ocfl_1.1":              {Data: []byte("ocfl_1.1\n")},
		"x/0=ocfl_object_1.1":     {Data: []byte("ocfl_object_1.1\n")},
		"x/inventory.json":        {Data: []byte(inventory)},
		"x/inventory.json.sha256": {Data: fmt.Appendf(nil, "%x inventory.json\n", sha256.Sum256([]byte(inventory)))},
		"x/v1/content/a":          {Data: []byte("a")},
	}
}

func TestTheCheckCanFail(t *testing.T) {
	objects, err := ocflcheck.Root(t.Context(), root())
	require.NoError(t, err)
	assert.Equal(t, 1, objects)

	for _, path := range []string{"x/v1/content/a", "x/v1/content/unlisted", "x/inventory.json.sha256", "y/stray"} {
		damaged := root()
		damaged[path] = &fstest.MapFile{Data: []byte("b")}
		_, err := ocflcheck.Root(t.Context(), damaged)
		assert.Error(t, err, path)
	}
}
