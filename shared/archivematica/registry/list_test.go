package registry_test

import (
	"fmt"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
)

func TestPagesAgreeWithTheWholeListAcrossTallies(t *testing.T) {
	h, ctx := testhost.New(t, nil).Host.Host, t.Context()
	var ids, uploaded []string
	for range 15 {
		require.NoError(t, registry.Change(ctx, h, func(tx *registry.Tx) error {
			for range 40 {
				p := tx.Package(uuid.NewString())
				p.Type, p.Status, ids = registry.AIP, registry.Pending, append(ids, p.UUID)
			}
			return nil
		}))
	}
	require.NoError(t, registry.Change(ctx, h, func(tx *registry.Tx) error {
		for i := 0; i < len(ids); i += 14 {
			tx.Package(ids[i]).Status, uploaded = registry.Uploaded, append(uploaded, ids[i])
		}
		return nil
	}))
	byClass := func(c registry.Class) (bool, error) { return c.Status == registry.Uploaded, nil }
	for _, selection := range []registry.Selection{{Class: byClass}, {Class: byClass, Package: func(*registry.Package) (bool, error) { return true, nil }}} {
		var listed []string
		for offset := 0; offset < len(uploaded)+10; offset += 10 {
			page, total, err := registry.ListPackages(ctx, h, selection, offset, 10)
			require.NoError(t, err)
			assert.Equal(t, len(uploaded), total)
			for _, p := range page {
				listed = append(listed, p.UUID)
			}
		}
		assert.Equal(t, uploaded, listed)
	}
}

func TestEveryIndexedFileIsFound(t *testing.T) {
	h, ctx := testhost.New(t, nil).Host.Host, t.Context()
	var files []registry.Content
	for i := range 300 {
		files = append(files, registry.Content{Path: fmt.Sprint("objects/", i), FileUUID: uuid.NewString(), SIPUUID: fmt.Sprint("sip", i/100)})
	}
	for from := 0; from < len(files); from += 100 {
		require.NoError(t, registry.ChangeContents(ctx, h, uuid.NewString(), func([]registry.Content) []registry.Content { return files[from : from+100] }))
	}
	for _, file := range files {
		found, err := registry.FindContents(ctx, h, registry.Content{FileUUID: file.FileUUID, SIPUUID: file.SIPUUID})
		require.NoError(t, err)
		assert.Equal(t, []registry.Content{file}, found)
	}
}
