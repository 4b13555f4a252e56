package iiifbuilder_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/functions/iiifbuilder"
	"github.com/muniment-archive/muniment/internal/faulty"
	"github.com/muniment-archive/muniment/internal/testimage"
	"github.com/muniment-archive/muniment/shared/iiif/publication"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// Each build here has one image to make and one stray pyramid to erase.
func TestABuildSurvivesAFaultAtEveryWrite(t *testing.T) {
	faulty.Each(t, func(t *testing.T, f *faulty.Injector) func(faulty.Kind, int) string {
		s := newSite(t, f.Options()...)
		s.preserve(book, files{"a.tif": testimage.TIFF(9, 9)})
		folder := publication.Folder(s.Host.Host.Host, book)
		return func(kind faulty.Kind, n int) string {
			image := folder.Join(names.Base(s.status(book).Pages[0].Service))
			require.NoError(t, s.Blobs.Move(t.Context(), folder.Join(fmt.Sprint("stray", n)), image))
			require.NoError(t, publication.Consider(t.Context(), s.Host.Host.Host, book, true))
			f.Arm(kind, n)
			_ = s.RunTask(t.Context(), iiifbuilder.Follower) // it may be what the fault strikes
			s.WaitIdle()
			struck := f.Heal()
			s.Run("sweep-jobs")
			s.skipPauses()
			p := s.status(book)
			require.Equal(t, model.StatusPublished, p.Status, "%s: %s", struck, p.Error)
			s.anyone.Get(p.Pages[0].Image).Expect(http.StatusOK)
			assert.Equal(t, map[string]int{"pack": 1, "edition.json": 1}, s.stored(book), struck)
			return struck
		}
	})
}
