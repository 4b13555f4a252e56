package functions_test

import (
	"context"
	"errors"
	"net/http"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/engine/native"
	"github.com/muniment-archive/muniment/shared/model"
)

// oddEngine is the native engine with some of its calls replaced.
type oddEngine struct {
	engine.Engine
	jobs   int
	apply  func(plan *engine.Plan) error
	commit func(commit func(*engine.Plan) (string, error), plan *engine.Plan) (string, error)
}

func (e *oddEngine) option() testhost.Option {
	return testhost.Engine(func(blobs blob.Store, root blob.URI) (engine.Engine, error) {
		e.Engine = native.New(blobs, root, blob.URI{})
		return e, nil
	})
}

func (e *oddEngine) Limits() engine.Limits { return engine.Limits{Jobs: e.jobs, Parts: 1} }

func (e *oddEngine) Apply(ctx context.Context, tx string, plan *engine.Plan, b engine.Batch) (engine.Progress, error) {
	if e.apply != nil {
		if err := e.apply(plan); err != nil {
			return engine.Progress{}, err
		}
	}
	return e.Engine.Apply(ctx, tx, plan, b)
}

func (e *oddEngine) Commit(ctx context.Context, tx string, plan *engine.Plan) (string, error) {
	commit := func(plan *engine.Plan) (string, error) { return e.Engine.Commit(ctx, tx, plan) }
	if e.commit != nil {
		return e.commit(commit, plan)
	}
	return commit(plan)
}

// holding makes each job tell of its arrival in the engine, and wait there to be let go.
func holding(jobs int) (e *oddEngine, arrived chan string, release chan struct{}) {
	arrived, release = make(chan string, 8), make(chan struct{})
	return &oddEngine{jobs: jobs, apply: func(plan *engine.Plan) error {
		arrived <- plan.Group
		<-release
		return nil
	}}, arrived, release
}

func (s *server) submitTo(group string) *testhost.Reply {
	b := s.binary("a", "a")
	b.ID = s.id(group + "/a")
	return s.Post(s.StorageURL+"/import", model.ImportJob{ArchivalGroup: s.id(group), ArchivalGroupName: &group, BinariesToAdd: []model.Binary{b}})
}

func TestOneJobAGroupAndGroupsSideBySide(t *testing.T) {
	e, arrived, release := holding(0)
	s := start(t, e.option())
	first := testhost.JSON[model.ImportJobResult](s.submitTo("lib/one"), http.StatusCreated)
	s.submitTo("lib/two").Expect(http.StatusCreated)
	assert.ElementsMatch(t, []string{"lib/one", "lib/two"}, []string{<-arrived, <-arrived})

	assert.Contains(t, s.submitTo("lib/one").Problem(http.StatusConflict).Detail, "is busy")
	running := get[model.ImportJobResult](s, first.ID)
	assert.Equal(t, model.StatusRunning, running.Status)
	assert.Equal(t, &model.Progress{TotalFiles: 1, TotalBytes: 1}, running.Progress)
	assert.Empty(t, get[model.Container](s, s.id("lib")).Containers, "nothing shows before it is committed")
	s.Delete(s.id("lib")).Problem(http.StatusBadRequest)

	close(release)
	s.WaitIdle()
	assert.Len(t, get[model.Container](s, s.id("lib")).Containers, 2)
}

func TestEngineRunsNoMoreJobsThanItsLimit(t *testing.T) {
	e, arrived, release := holding(1)
	s := start(t, e.option())
	for _, group := range []string{"lib/one", "lib/two", "lib/three"} {
		s.submitTo(group).Expect(http.StatusCreated)
	}
	for done := range 3 {
		<-arrived
		assert.Len(t, get[model.Container](s, s.id("lib")).Containers, done, "each job before this one has ended")
		release <- struct{}{}
	}
	s.WaitIdle()
	assert.Len(t, get[model.Container](s, s.id("lib")).Containers, 3)
}

func TestLostTransactionIsBegunAgainButNotForEver(t *testing.T) {
	var losses atomic.Int32
	e := &oddEngine{jobs: 1, apply: func(*engine.Plan) error {
		if losses.Add(-1) >= 0 {
			return engine.ErrRestart
		}
		return nil
	}}
	s := start(t, e.option())
	files := map[string]string{"a": "a"}
	losses.Store(4)
	assert.Contains(t, s.fail(s.create(files))[""], "lost the job's transaction 4 times")
	losses.Store(3)
	s.succeed(s.create(files))
	assert.Equal(t, files, s.exported(""))
}

func TestCommitThatOnlySeemedToFailIsReportedAsASuccess(t *testing.T) {
	e := &oddEngine{commit: func(commit func(*engine.Plan) (string, error), plan *engine.Plan) (string, error) {
		_, err := commit(plan)
		return "", errors.Join(err, errors.New("the reply was lost"))
	}}
	s := start(t, e.option())
	assert.Equal(t, "v1", *s.succeed(s.create(map[string]string{"a": "a"})).NewVersion)
	assert.Equal(t, 1, get[model.OrderedCollection](s, s.PreservationURL+"/activity/archivalgroups/collection").TotalItems)
}

func TestVersionThatIsNotAsPlannedFailsItsJob(t *testing.T) {
	e := &oddEngine{commit: func(commit func(*engine.Plan) (string, error), plan *engine.Plan) (string, error) {
		forgetful := *plan
		forgetful.Ops = plan.Ops[1:]
		return commit(&forgetful)
	}}
	s := start(t, e.option())
	result := s.run(s.create(map[string]string{"a": "a", "b": "b"}))
	assert.Equal(t, model.StatusCompletedWithErrors, result.Status)
	assert.Equal(t, "v1", *result.NewVersion)
	assert.Equal(t, []string{"a"}, keys(s.byPath(result.Errors)))
}
