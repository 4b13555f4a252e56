package ocfl

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/fault"
)

const sampleInventory = `{"id":"info:fedora/a","type":"https://ocfl.io/1.1/spec/#inventory","digestAlgorithm":"sha256","head":"v01",
"manifest":{"aa":["v01/content/<a>"],"bb":["v01/../../b"]},"versions":{"v01":{"created":"2024-03-14T14:58:46Z","user":{"name":"\"é\""},"state":{"aa":["<a>","copy"]}}}}`

func TestInventoryWithPaddedVersions(t *testing.T) {
	inv, err := ParseInventory([]byte(sampleInventory))
	require.NoError(t, err)
	state, err := inv.State(1)
	require.NoError(t, err)
	assert.Equal(t, map[string]string{"<a>": "aa", "copy": "aa"}, state)
	assert.JSONEq(t, sampleInventory, string(inv.Encode()))

	_, err = (&Object{Inventory: inv}).ContentPath("bb")
	assert.True(t, fault.Is(err, fault.Damaged), "no content path leaves its object")
}

func TestObjectPathFollowsTheLayout(t *testing.T) {
	// The example in the layout extension's text.
	assert.Equal(t, "3c0/ff4/240/3c0ff4240c1e116dba14c7627f2319b58aa3d77606d0d90dfc6161608ac987d4", ObjectPath("object-01"))
}

func TestLogicalPathKeepsUsersFilesOutOfReservedFolders(t *testing.T) {
	for path, want := range map[string]string{".muniment/a": ".muniment_/a", ".muniment_": ".muniment__", ".fcrepo": ".fcrepo_", "a/.muniment": "a/.muniment", ".munimental": ".munimental"} {
		assert.Equal(t, want, LogicalPath(path))
	}
}

func FuzzInventory(f *testing.F) {
	f.Add([]byte(sampleInventory))
	f.Fuzz(func(t *testing.T, data []byte) {
		inv, err := ParseInventory(data)
		if err != nil {
			return
		}
		state, err := inv.State(inv.HeadNumber())
		if err != nil {
			return
		}
		for _, digest := range state {
			if path, err := (&Object{Inventory: inv}).ContentPath(digest); err == nil {
				require.True(t, filepath.IsLocal(path), path)
			}
		}
	})
}
