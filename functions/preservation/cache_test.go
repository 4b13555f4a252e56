package preservation_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/host/local"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/unit"
)

// watched counts the calls for files below objects/, and the writes of filesystem caches.
type watched struct {
	blob.Store
	stats, reads, resumed, rewrites atomic.Int32
	broken                          atomic.Bool
}

func watch() (*watched, testhost.Option) {
	w := &watched{}
	return w, testhost.WrapBlobs(func(store blob.Store) blob.Store {
		w.Store = store
		return w
	})
}

func (w *watched) Stat(ctx context.Context, uri blob.URI) (blob.Info, error) {
	if strings.Contains(uri.Key, "/objects/") {
		w.stats.Add(1)
	}
	return w.Store.Stat(ctx, uri)
}

func (w *watched) Open(ctx context.Context, uri blob.URI, part blob.Range) (io.ReadCloser, blob.Info, error) {
	if strings.Contains(uri.Key, "/objects/") {
		if w.reads.Add(1); part.Offset > 0 {
			w.resumed.Add(1)
		}
		if w.broken.Load() && strings.HasSuffix(uri.Key, "9") {
			return nil, blob.Info{}, errors.New("the disk is on fire")
		}
	}
	return w.Store.Open(ctx, uri, part)
}

func (w *watched) Put(ctx context.Context, uri blob.URI, body io.Reader, options blob.PutOptions) (blob.Info, error) {
	if strings.HasSuffix(uri.Key, "/index.json") {
		w.rewrites.Add(1)
	}
	return w.Store.Put(ctx, uri, body, options)
}

func numbered(count int) tree {
	files := tree{}
	for i := range count {
		files[fmt.Sprintf("objects/%03d/%06d", i/1000, i)] = fmt.Sprint("file ", i)
	}
	return files
}

func TestBurstOfEventsRewritesTheCacheOnce(t *testing.T) {
	calls, option := watch()
	s := start(t, option)
	w := s.deposit(model.TemplateNone, book)
	w.filesystem("")
	files := numbered(200)
	_, stale := w.write(files).filesystem("")
	assert.Empty(t, stale)

	events := []unit.Change{{Object: s.Working.Join("deposits/abcdefghjkmn/deleted")}, {Object: s.Working.Join("elsewhere")}}
	for path := range files {
		events = append(events, unit.Change{Object: w.uri(path), Time: host.Now()})
	}
	before := calls.rewrites.Load()
	for range 2 {
		s.Notify(events...)
		s.WaitIdle()
	}
	_, warm := w.filesystem("")
	assert.Equal(t, keys(files), keys(warm))
	assert.Equal(t, []int32{before + 1, 200, 0}, []int32{calls.rewrites.Load(), calls.stats.Load(), calls.reads.Load()})
}

func TestNoFileIsReadTwice(t *testing.T) {
	calls, option := watch()
	s := start(t, option)
	files := numbered(20)
	w := s.deposit(model.TemplateRootLevel, book).write(files)
	var items []model.METSItem
	for i, path := range keys(files) {
		if items = append(items, model.METSItem{Path: path}); i < 15 {
			items[i].Digest, items[i].ContentType = digest(files[path]), "text/plain"
		}
	}
	w.tryAdd(items).Expect(http.StatusOK)
	w.diff()
	w.diff()
	w.filesystem("?refresh=true")
	assert.Equal(t, []int32{20, 5}, []int32{calls.stats.Load(), calls.reads.Load()})
}

func TestStoresChecksumAndTypeSaveReading(t *testing.T) {
	calls, option := watch()
	s := start(t, option)
	w := s.deposit(model.TemplateNone, book)
	_, err := s.Blobs.Put(t.Context(), w.uri("objects/a"), strings.NewReader("a"), blob.PutOptions{ContentType: "image/png"})
	require.NoError(t, err)
	if info, err := s.Blobs.Stat(t.Context(), w.uri("objects/a")); err != nil || info.SHA256 == "" {
		t.Skip("this filesystem has no extended attributes, in which checksums are kept")
	}
	added := w.diff().BinariesToAdd[0]
	assert.Equal(t, []any{digest("a"), "image/png", int32(0)}, []any{added.Digest, added.ContentType, calls.reads.Load()})
}

func TestDiffWaitsForTheDigestsWorkflow(t *testing.T) {
	calls, option := watch()
	s := start(t, option, smallBatches, testhost.Options(func(o *local.Options) { o.Slice = 20 * time.Millisecond }))
	w := s.deposit(model.TemplateNone, book).write(numbered(10)).write(tree{"objects/huge": ""})
	const size = 128 << 20
	require.NoError(t, os.Truncate(filepath.Join(w.dir, "objects/huge"), size))

	calls.broken.Store(true)
	waiting := s.Get(w.ID + "/importjobs/diff")
	waiting.Problem(http.StatusServiceUnavailable)
	assert.NotEmpty(t, waiting.Header.Get("Retry-After"))
	assert.Contains(t, w.tryDiff().Problem(http.StatusUnprocessableEntity).Detail, "the disk is on fire")

	calls.broken.Store(false)
	w.write(tree{"objects/000/a": "a", "objects/000/b": "b"})
	added := w.diff().BinariesToAdd
	require.Len(t, added, 13)
	assert.Equal(t, []string{digest("file 9"), digest(string(make([]byte, size)))}, []string{added[9].Digest, added[12].Digest})
	assert.Positive(t, calls.resumed.Load(), "the huge file was hashed in several runs")
}
