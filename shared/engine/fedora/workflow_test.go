package fedora_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/functions/importjob"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/engine/fedora"
	"github.com/muniment-archive/muniment/shared/engine/fedora/fedoratest"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/unit"
)

// site is a whole host on the Fedora engine, with two ops in a batch.
type site struct {
	*testhost.Host
	t      *testing.T
	server *fedoratest.Server
}

// newSite calls watch before each request to the stand-in.
func newSite(t *testing.T, options fedora.Options, watch func(*fedoratest.Server, *http.Request)) *site {
	s := &site{t: t}
	staging := t.TempDir()
	listener := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		watch(s.server, r)
		s.server.ServeHTTP(w, r)
	}))
	t.Cleanup(listener.Close)
	s.Host = testhost.New(t, []unit.Unit{importjob.Unit()},
		testhost.Settings(func(settings *host.Settings) { settings.BatchSize = 2 }),
		testhost.Engine(func(blobs blob.Store, root blob.URI) (_ engine.Engine, err error) {
			if s.server, err = fedoratest.New(context.Background(), fedoratest.Options{Blobs: blobs, Root: root, Staging: staging}); err != nil {
				return nil, err
			}
			options.URL, options.User, options.Password = listener.URL+fedoratest.BasePath, fedoratest.Admin, fedoratest.Admin
			options.Blobs, options.Root = blobs, root
			return fedora.New(options)
		}))
	return s
}

func (s *site) job(group string) *imports.Job {
	j := &imports.Job{Group: group, Name: "A group"}
	for i := range 5 {
		path := fmt.Sprintf("my pages/#%d.txt", i)
		j.BinariesToAdd = append(j.BinariesToAdd, imports.Item{Path: path, Origin: s.WriteFile(group+"/"+path, path), Digest: ocfl.Digest([]byte(path)), Size: int64(len(path))})
	}
	return j
}

func (s *site) submit(j *imports.Job) (id string) {
	record, err := imports.Submit(s.t.Context(), s.Host.Host.Host, imports.Submission{Job: j, Agent: "depositor", Reach: func(blob.URI) error { return nil }})
	require.NoError(s.t, err)
	return record.ID
}

func (s *site) await(id string) (record *imports.Record, problems string) {
	require.Eventually(s.t, func() bool {
		var err error
		record, err = imports.Load(s.t.Context(), s.Host.Host.Host, id)
		return err == nil && record.Ended()
	}, patience, 5*time.Millisecond)
	items, err := job.Open(s.Host.Host.Host, id).Errors(s.t.Context())
	require.NoError(s.t, err)
	return record, fmt.Sprint(items)
}

func (s *site) completed(id string) *ocfl.Tree {
	record, problems := s.await(id)
	require.Equal(s.t, model.StatusCompleted, record.Status(), problems)
	_, tree, err := catalogue.New(s.Host.Host.Host).Open(s.t.Context(), record.Group, "")
	require.NoError(s.t, err)
	assert.Equal(s.t, []any{id, "depositor", record.NewVersion}, []any{tree.Job, tree.Modified.Agent, tree.Version})
	return tree
}

func isUpload(r *http.Request) bool { return r.Header.Get("Digest") != "" }

func TestImportsOutliveLostTransactions(t *testing.T) {
	t.Parallel()
	var uploads, begun atomic.Int32
	s := newSite(t, fedora.Options{}, func(server *fedoratest.Server, r *http.Request) {
		if strings.HasSuffix(r.URL.Path, "/fcr:tx") {
			begun.Add(1)
		}
		if isUpload(r) && uploads.Add(1) == 4 {
			server.ExpireTransactions()
		}
	})
	_, err := catalogue.New(s.Host.Host.Host).CreateContainer(t.Context(), engine.Container{Path: "old books", Agent: "curator"})
	require.NoError(t, err)
	tree := s.completed(s.submit(s.job("old books/one")))
	assert.Equal(t, []int{2, 1, 5}, []int{int(begun.Load()), tree.Version, len(tree.Files)})

	s.server.FailNext(http.MethodPut, "/new", http.StatusBadGateway)
	s.server.CrashInNextCommit()
	tree = s.completed(s.submit(&imports.Job{
		Group: "old books/one", IsUpdate: true,
		BinariesToDelete: []imports.Item{{Path: "my pages/#0.txt"}, {Path: "my pages/#1.txt"}},
		BinariesToRename: []imports.Item{{Path: "my pages/#2.txt", Name: "Cover"}},
		BinariesToAdd:    []imports.Item{{Path: "new", Origin: s.WriteFile("new", "new")}},
	}))
	assert.Equal(t, []any{4, 2, 4, "Cover"}, []any{int(begun.Load()), tree.Version, len(tree.Files), tree.Files[0].Name})
	assert.Zero(t, s.server.OpenTransactions())
}

func TestImportWithBadFilesLeavesNothing(t *testing.T) {
	t.Parallel()
	s := newSite(t, fedora.Options{}, func(*fedoratest.Server, *http.Request) {})
	j := s.job("book")
	s.WriteFile("book/my pages/#1.txt", "MY PAGES/#1.TXT")
	s.WriteFile("book/my pages/#4.txt", "MY PAGES/#4.TXT")
	record, problems := s.await(s.submit(j))
	assert.Equal(t, model.StatusCompletedWithErrors, record.Status())
	assert.Equal(t, 2, strings.Count(problems, "not the expected"), problems)
	assert.Zero(t, s.server.OpenTransactions())
	tree := s.completed(s.submit(s.job("book")))
	assert.Equal(t, 1, tree.Version)
}

func TestImportWithUploadsTooLongForAStage(t *testing.T) {
	t.Parallel()
	s := newSite(t, fedora.Options{Rate: 1}, func(*fedoratest.Server, *http.Request) {})
	j := s.job("book")
	j.BinariesToAdd = append(j.BinariesToAdd, imports.Item{Path: "my pages/#2b", Origin: s.WriteFile("long", strings.Repeat("x", 100_000))})
	tree := s.completed(s.submit(j))
	assert.Len(t, tree.Files, 6)
}

func TestConcurrentJobsAreCapped(t *testing.T) {
	t.Parallel()
	var overCap atomic.Bool
	release := make(chan struct{})
	s := newSite(t, fedora.Options{Jobs: 2}, func(server *fedoratest.Server, r *http.Request) {
		if server.OpenTransactions() > 2 {
			overCap.Store(true)
		}
		if isUpload(r) {
			select {
			case <-release:
			case <-t.Context().Done():
			}
		}
	})
	var ids []string
	for i := range 4 {
		ids = append(ids, s.submit(s.job(fmt.Sprint("book", i))))
	}
	require.Eventually(t, func() bool {
		for _, id := range ids {
			if record, err := imports.Load(t.Context(), s.Host.Host.Host, id); err != nil || !record.Run.Planned {
				return false
			}
		}
		return s.server.OpenTransactions() >= 2
	}, patience, 5*time.Millisecond)
	close(release)
	for _, id := range ids {
		s.completed(id)
	}
	assert.False(t, overCap.Load())
}
