package overview_test

import (
	"fmt"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/functions/importjob"
	"github.com/muniment-archive/muniment/functions/overview"
	"github.com/muniment-archive/muniment/functions/removal"
	"github.com/muniment-archive/muniment/functions/repository"
	"github.com/muniment-archive/muniment/functions/storage"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/unit"
)

type server struct{ *testhost.Host }

func start(t *testing.T, own unit.Unit) server {
	t.Parallel()
	s := server{testhost.New(t, []unit.Unit{repository.Unit(), storage.Unit(), importjob.Unit(), removal.Unit(), own})}
	for _, path := range []string{"a", "a/inner", "b"} {
		s.Put("/repository/"+path, nil).Expect(http.StatusCreated)
	}
	return s
}

func (s server) file(path, contentType string, size int) model.Binary {
	return model.Binary{Resource: model.Resource{ID: "/repository/" + path}, ContentType: contentType, Origin: s.WriteFile(names.Mint(), strings.Repeat("x", size)).String()}
}

func (s server) run(group string, job model.ImportJob) {
	job.ArchivalGroup, job.ArchivalGroupName = "/repository/"+group, &group
	s.Post(s.StorageURL+"/import", job).Expect(http.StatusCreated)
	s.WaitIdle()
}

func (s server) reader(containers ...string) testhost.Caller {
	return s.As(auth.Principal{Agent: "reader", Scopes: []auth.Scope{auth.Read}, Containers: containers})
}

func (s server) holdings(containers ...string) model.Holdings {
	return testhost.JSON[model.Holdings](s.reader(containers...).Get("/holdings"), http.StatusOK)
}

func (s server) failed(containers ...string) []model.FailedJob {
	return testhost.JSON[model.FailedJobList](s.reader(containers...).Get("/failed-jobs"), http.StatusOK).Jobs
}

func TestHoldingsFollowVersionsAndRemovals(t *testing.T) {
	s := start(t, overview.Unit())
	assert.Empty(t, s.holdings().Formats)
	s.run("a/inner/one", model.ImportJob{BinariesToAdd: []model.Binary{s.file("a/inner/one/1", "image/tiff", 100_000), s.file("a/inner/one/2", "Text/Plain; charset=utf-8", 0)}})
	s.run("b/two", model.ImportJob{BinariesToAdd: []model.Binary{s.file("b/two/1", "text/plain", 99_999)}})

	all := s.holdings()
	assert.True(t, all.UpToDate)
	assert.Equal(t, []model.FormatHolding{{ContentType: "image/tiff", Files: 1, Bytes: 100_000}, {ContentType: "text/plain", Files: 2, Bytes: 99_999}}, all.Formats)
	assert.Equal(t, []model.SizeHolding{{Files: 2, Bytes: 99_999}, {From: 100_000, Files: 1, Bytes: 100_000}}, all.Sizes[:2])
	assert.Equal(t, 2, all.Groups)
	assert.EqualValues(t, 100_000, s.holdings("a/inner", "a").Bytes, "nested containers count once")
	assert.EqualValues(t, 99_999, s.holdings("b/two").Bytes, "a caller can be confined to one group")
	assert.Zero(t, s.holdings("c").Groups)

	s.run("b/two", model.ImportJob{IsUpdate: true, BinariesToPatch: []model.Binary{s.file("b/two/1", "text/csv", 7)}})
	assert.Equal(t, []model.FormatHolding{{ContentType: "text/csv", Files: 1, Bytes: 7}}, s.holdings("b").Formats)

	asker := s.As(auth.Principal{Agent: "asker", Scopes: []auth.Scope{auth.Deposit}})
	asked := testhost.JSON[model.Removal](asker.Post("/removals", model.NewRemoval{ArchivalGroup: "/repository/a/inner/one", Reason: "a test"}), http.StatusCreated)
	require.Less(t, s.Post(asked.ID+"/approve", model.Decision{}).Status, http.StatusMultipleChoices)
	s.WaitIdle()
	assert.Equal(t, s.holdings("b"), s.holdings())
	assert.Zero(t, s.holdings("a").Groups)
}

func TestOverlappingRunsCountOnce(t *testing.T) {
	idle := overview.Unit()
	task := idle.Tasks[0]
	idle.Tasks = nil
	s := start(t, idle)
	for n := range 5 {
		group := fmt.Sprint("a/", n)
		s.run(group, model.ImportJob{BinariesToAdd: []model.Binary{s.file(group+"/f", "text/plain", 10)}})
	}
	assert.False(t, s.holdings().UpToDate)
	var runs sync.WaitGroup
	for range 4 {
		runs.Go(func() { assert.NoError(t, task.Run(t.Context(), s.Host.Host.Host)) })
	}
	runs.Wait()
	assert.EqualValues(t, 50, s.holdings().Bytes)
	assert.True(t, s.holdings().UpToDate)
}

func TestFailedJobsLastUntilAnotherFollows(t *testing.T) {
	s := start(t, overview.Unit())
	good := s.file("a/one/f", "text/plain", 3)
	bad := good
	bad.Digest = strings.Repeat("0", 64)
	s.run("a/one", model.ImportJob{BinariesToAdd: []model.Binary{bad}})
	s.run("a/one", model.ImportJob{BinariesToAdd: []model.Binary{bad}, OriginalID: new("http://x/deposits/abc123/importjobs/diff")})

	jobs := s.failed()
	require.Len(t, jobs, 1)
	assert.Equal(t, s.PreservationURL+"/deposits/abc123", jobs[0].Deposit)
	assert.Equal(t, s.PreservationURL+"/repository/a/one/f", *jobs[0].Errors[0].ID)
	assert.Equal(t, model.StatusCompletedWithErrors, testhost.JSON[model.ImportJobResult](s.Get(jobs[0].ID), http.StatusOK).Status)
	assert.Empty(t, s.failed("b"))

	s.run("a/one", model.ImportJob{BinariesToAdd: []model.Binary{good}})
	assert.Empty(t, s.failed())
}

func TestCaller(t *testing.T) {
	s := start(t, overview.Unit())
	assert.Equal(t, model.Caller{ID: s.PreservationURL + "/agents/reader", Name: "reader", Scopes: []string{"read"}, Containers: []string{"a"}},
		testhost.JSON[model.Caller](s.reader("a").Get("/caller"), http.StatusOK))
}
