package functions_test

import (
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

func TestStreamsShowVersionsAndJobs(t *testing.T) {
	s := start(t)
	s.twoVersions()
	failed := s.run(s.create(nil))

	groups := get[model.OrderedCollection](s, s.PreservationURL+"/activity/archivalgroups/collection")
	assert.Equal(t, 2, groups.TotalItems, "a failed job is not in this stream")
	items := get[model.OrderedCollectionPage](s, groups.First.ID).OrderedItems
	assert.Equal(t, []string{model.ActivityCreate, model.ActivityUpdate}, []string{items[0].Type, items[1].Type})
	assert.Equal(t, names.ID(s.PreservationURL, book), items[1].Object.ID)
	assert.Equal(t, "v2", *get[model.ImportJobResult](s, items[1].Object.SeeAlso[0].ID).NewVersion)

	jobs := get[model.OrderedCollection](s, s.StorageURL+"/activity/importJobs/collection")
	items = get[model.OrderedCollectionPage](s, jobs.Last.ID).OrderedItems
	require.Len(t, items, 3)
	assert.Equal(t, failed.ID, items[2].Object.ID)
	assert.Equal(t, s.id(book), items[2].Object.SeeAlso[0].ID)
}

func TestStreamPagesLinkUpAndTimesRise(t *testing.T) {
	s := start(t)
	now := host.Now()
	for range 5 {
		ops, err := activity.Groups.Append(t.Context(), s.Table, slices.Repeat([]activity.Entry{{Type: model.ActivityUpdate, Group: book, End: now}}, 41)...)
		require.NoError(t, err)
		require.NoError(t, s.Table.Write(t.Context(), ops...))
	}
	stream := get[model.OrderedCollection](s, s.PreservationURL+"/activity/archivalgroups/collection")
	var sizes []int
	var last time.Time
	for next := &stream.First; next != nil; {
		page := get[model.OrderedCollectionPage](s, next.ID)
		assert.Equal(t, 100*len(sizes), page.StartIndex)
		assert.Equal(t, len(sizes) > 0, page.Prev != nil)
		for _, item := range page.OrderedItems {
			require.True(t, item.EndTime.After(last))
			last = item.EndTime.Time
		}
		sizes, next = append(sizes, len(page.OrderedItems)), page.Next
	}
	assert.Equal(t, []int{100, 100, 5}, sizes)
	s.Get("/activity/archivalgroups/pages/4").Problem(http.StatusNotFound)
	s.Get("/activity/archivalgroups/pages/0").Problem(http.StatusNotFound)
}
