package iiifbuilder_test

import (
	"context"
	"errors"
	"net/http"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/functions/iiifbuilder"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/internal/testimage"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/iiif/publication"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/table"
)

func threePages() files {
	return files{"objects/a.tif": testimage.TIFF(11, 8), "objects/letters/b.tif": testimage.TIFF(12, 8), "objects/letters/c.tif": testimage.TIFF(13, 8)}
}

func TestConditionsAndRemovalWithdrawImages(t *testing.T) {
	g := &gate{}
	s := newSite(t, g.option())
	first := s.preserve(book, withMETS(t, threePages(), nil))
	require.Len(t, first.Pages, 3)
	assert.Equal(t, "http://creativecommons.org/licenses/by/4.0/", s.document(first.Manifest).Rights)
	etag := s.anyone.Get(first.Pages[1].Image).Expect(http.StatusOK).Header.Get("ETag")

	g.set(func(_ context.Context, name string) error {
		assert.NotEqual(t, "pack", name, "an unchanged image is not made again")
		return nil
	})
	version := withMETS(t, threePages(), map[string]string{"objects/letters": "Staff", "objects/letters/c.tif": "Open"})
	version["objects/stray.tif"] = testimage.TIFF(14, 8)
	p := s.preserve(book, version)
	assert.Equal(t, []string{"objects/a.tif", "objects/letters/c.tif"}, paths(p))
	assert.Contains(t, reasons(p)["objects/letters/b.tif"], "Staff")
	assert.Contains(t, reasons(p)["objects/stray.tif"], "does not list")
	s.anyone.Get(first.Pages[1].Image, "If-None-Match", etag).Expect(http.StatusNotFound)
	s.anyone.Get(first.Pages[1].Service + "/info.json").Expect(http.StatusNotFound)
	assert.Equal(t, 2, s.stored(book)["pack"])

	p = s.preserve(book, withMETS(t, threePages(), map[string]string{"": "Closed", "objects/a.tif": "open"}))
	assert.NotContains(t, string(s.anyone.Get(p.Manifest).Expect(http.StatusOK).Body), "letters", "not even the folder's name is shown")

	s.remove(book)
	s.anyone.Get(p.Manifest).Expect(http.StatusNotFound)
	s.anyone.Get(p.Pages[0].Image).Expect(http.StatusNotFound)
	assert.Empty(t, s.stored(book))
	_, err := s.Table.Get(t.Context(), publication.Key(book))
	assert.ErrorIs(t, err, table.ErrNotFound)
}

func TestMETSThatCannotBeReadPublishesNothing(t *testing.T) {
	s := newSite(t)
	whole := withMETS(t, threePages(), nil)["mets.xml"]
	for name, content := range (files{"mets.xml": whole[:len(whole)/2], "METS.xml": "", "aip/data/METS.1234.xml": whole}) {
		url := s.preserve(book, threePages()).Manifest
		s.anyone.Get(url).Expect(http.StatusOK)
		version := threePages()
		version[name] = content
		p := s.preserve(book, version)
		assert.Equal(t, model.StatusFailed, p.Status)
		assert.Contains(t, p.Error, name)
		s.anyone.Get(url).Expect(http.StatusNotFound)
		assert.Zero(t, s.stored(book)["pack"])
	}
}

func TestARestrictionHoldsWhileTheBuildLagsOrFails(t *testing.T) {
	g := &gate{}
	s := newSite(t, g.option())
	first := s.preserve(book, withMETS(t, threePages(), nil))
	version := threePages()
	version["objects/new.tif"] = testimage.TIFF(20, 8)
	release := make(chan struct{})
	g.set(func(ctx context.Context, name string) error {
		select {
		case <-release:
		case <-ctx.Done():
		}
		if name == "pack" {
			return errors.New("the disk is full")
		}
		return nil
	})
	s.commit(book, withMETS(t, version, map[string]string{"objects/letters": "Closed"}))
	s.anyone.Get(first.Pages[1].Image).Expect(http.StatusServiceUnavailable)
	s.anyone.Get(first.Manifest).Expect(http.StatusServiceUnavailable)
	assert.Empty(t, s.document("/iiif/books/collection").Items)
	close(release)

	p := s.status(book)
	assert.Equal(t, model.StatusFailed, p.Status)
	assert.Contains(t, p.Error, "objects/new.tif")
	assert.Equal(t, []string{"objects/a.tif"}, paths(p))
	s.anyone.Get(first.Pages[0].Image).Expect(http.StatusOK)
	s.anyone.Get(first.Pages[1].Image).Expect(http.StatusNotFound)
	assert.Equal(t, 1, s.stored(book)["pack"])
	again := s.republish(book)
	assert.Equal(t, 2, again.Attempts)
	assert.Greater(t, again.NextAttempt.Sub(p.NextAttempt.Time), time.Minute, "the pause doubles")

	g.set(nil)
	assert.Equal(t, model.StatusPublished, s.preserve("books/two", threePages()).Status, "a failure holds up no other group")
	assert.Equal(t, model.StatusFailed, s.status(book).Status, "a retry waits for its time")
	s.skipPauses()
	p = s.status(book)
	assert.Equal(t, []string{"objects/a.tif", "objects/new.tif"}, paths(p))
	assert.Equal(t, model.StatusPublished, p.Status)
	assert.Zero(t, p.Attempts)
}

// skipPauses makes every queued build due.
func (s *site) skipPauses() {
	for row, err := range table.Rows[map[string]any](s.t.Context(), s.Table, table.Query{Table: table.Derived, Partition: "iiif-queue"}) {
		require.NoError(s.t, err)
		row.Value["due"] = time.Now().Add(-time.Second)
		require.NoError(s.t, s.Table.Write(s.t.Context(), row.Put()))
	}
	s.Run(iiifbuilder.Follower)
}

func TestAVersionMadeDuringABuildIsPublished(t *testing.T) {
	g := &gate{}
	s := newSite(t, g.option())
	tiling, release := make(chan struct{}, 10), make(chan struct{})
	g.set(func(ctx context.Context, name string) error {
		if name == "pack" {
			tiling <- struct{}{}
			select {
			case <-release:
			case <-ctx.Done():
			}
		}
		return nil
	})
	s.commit(book, withMETS(t, threePages(), nil))
	<-tiling
	s.commit(book, withMETS(t, threePages(), map[string]string{"objects/a.tif": "Closed"}))
	close(release)
	assert.Equal(t, []string{"objects/letters/b.tif", "objects/letters/c.tif"}, paths(s.status(book)))
	assert.Equal(t, map[string]int{"pack": 2, "edition.json": 1}, s.stored(book))
}

func TestDamagedBytesAreNotDecoded(t *testing.T) {
	s := newSite(t, listing())
	version := threePages()
	s.preserve(book, version)
	group, tree, err := catalogue.New(s.Host.Host.Host).Open(t.Context(), book, "")
	require.NoError(t, err)
	stored, good := group.Origin(&tree.Files[0]).Path(), version["objects/a.tif"]
	require.NoError(t, os.Chmod(stored, 0o600))
	require.NoError(t, os.WriteFile(stored, []byte(good[:len(good)-1]+"!"), 0o600))
	s.Restart(listing("books"))
	p := s.status(book)
	assert.Equal(t, model.StatusFailed, p.Status)
	assert.Contains(t, reasons(p)["objects/a.tif"], "damaged")
	assert.Len(t, p.Pages, 2)

	require.NoError(t, os.WriteFile(stored, []byte(good), 0o600))
	s.skipPauses()
	assert.Len(t, s.status(book).Pages, 3)
}

func TestTheListCanChange(t *testing.T) {
	s := newSite(t, listing(""))
	assert.Equal(t, model.StatusUnlisted, s.preserve(book, threePages()).Status)
	s.preserve("books2/one", threePages())
	assert.Empty(t, s.stored(book))
	s.Post("/publications/"+book, nil).Expect(http.StatusConflict)

	s.Restart(listing("/books/"))
	p := s.status(book)
	require.Len(t, p.Pages, 3)
	assert.Equal(t, model.StatusUnlisted, s.status("books2/one").Status)

	s.Restart(listing("books2"))
	assert.Equal(t, model.StatusPublished, s.status("books2/one").Status)
	for _, url := range []string{p.Manifest, p.Pages[0].Image, "/iiif/books/collection"} {
		s.anyone.Get(url).Expect(http.StatusNotFound)
	}
	version := withMETS(t, threePages(), map[string]string{"objects/letters": "Closed"})
	s.preserve(book, version)
	assert.Equal(t, 1, s.stored(book)["pack"], "a group that is off the list still has its withdrawals")

	s.Restart(listing("/"))
	assert.Equal(t, []string{"objects/a.tif"}, paths(s.status(book)))
	assert.Len(t, testhost.JSON[struct{ Items []any }](s.anyone.Get("/iiif/collection"), http.StatusOK).Items, 2)
}
