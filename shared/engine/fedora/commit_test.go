package fedora_test

import (
	"context"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/engine/enginetest"
	"github.com/muniment-archive/muniment/shared/fault"
)

func TestCommitWithoutAReply(t *testing.T) {
	t.Parallel()
	for name, arrange := range map[string]func(*testing.T, *rig){
		"the reply is lost":                func(_ *testing.T, r *rig) { r.server.LoseNextCommitReply() },
		"Fedora stops before it indexes":   func(_ *testing.T, r *rig) { r.server.CrashInNextCommit() },
		"the request never reaches Fedora": dropNextCommit,
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			// Each plan needs Fedora to know the files of the one before.
			for _, items := range []enginetest.Items{three, {"a": text("first"), "d": text("fourth")}} {
				plan := r.Plan(r.group, items)
				tx := r.Stage(plan)
				arrange(t, r)
				r.Expect(r.Commit(tx, plan), items)
			}
			assert.Equal(t, 3, r.Import(r.group, enginetest.Items{}).Version)
			assert.Zero(t, r.server.OpenTransactions())
		})
	}
}

func dropNextCommit(t *testing.T, r *rig) {
	var dropped atomic.Bool
	r.intercept(t, func(w http.ResponseWriter, req *http.Request, pass http.Handler) {
		if req.Method == http.MethodPut && strings.Contains(req.URL.Path, "fcr:tx") && !dropped.Swap(true) {
			panic(http.ErrAbortHandler)
		}
		pass.ServeHTTP(w, req)
	})
}

// An invocation dies while Fedora commits. The next must wait for the outcome, whichever call it makes.
func TestCommitOutlivesItsCaller(t *testing.T) {
	t.Parallel()
	for name, next := range map[string]func(engine.Engine, context.Context, string, *engine.Plan) (string, error){
		"commit": engine.Engine.Commit, "rollback": engine.Engine.Rollback,
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			plan := r.Plan(r.group, three)
			tx := r.Stage(plan)
			begun, release := r.server.HoldNextCommit()
			defer release()
			ctx, cancel := context.WithCancel(t.Context())
			go func() {
				<-begun
				cancel()
			}()
			_, err := r.Engine().Commit(ctx, tx, plan)
			require.ErrorIs(t, err, context.Canceled)
			require.NotErrorIs(t, err, engine.ErrRestart)

			r.intercept(t, func(w http.ResponseWriter, req *http.Request, pass http.Handler) {
				release()
				pass.ServeHTTP(w, req)
			})
			objectPath, err := next(r.Engine(), t.Context(), tx, plan)
			require.NoError(t, err)
			r.Adopt(r.group, objectPath)
			r.Expect(r.Head(r.group), three)
		})
	}
}

func TestCommitThatLacksAnOpIsNotSuccess(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.Import(r.group, three)
	plan := r.Plan(r.group, enginetest.Items{"b": text("patched"), "c": text("third"), "d": text("added"), "e": enginetest.Dir})
	tx := r.Begin(plan)
	_, err := r.Engine().Apply(t.Context(), tx, plan, engine.Batch{})
	require.NoError(t, err)
	_, err = r.Engine().Commit(t.Context(), tx, plan)
	assert.Equal(t, fault.Upstream, fault.KindOf(err))
	for _, item := range []string{"a: it is still there", "b: it has SHA-256", "d: it is missing", "e: it is missing"} {
		assert.ErrorContains(t, err, item)
	}
}

func TestGroupLockedByAnotherTransaction(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.Import(r.group, enginetest.Items{})
	other, plan := r.Plan(r.group, enginetest.Items{"other": text("other")}), r.Plan(r.group, three)
	otherTx, tx := r.Stage(other), r.Begin(plan)
	err := r.apply(t, tx, plan, 0)
	assert.ErrorContains(t, err, "another client")
	r.Rollback(otherTx, other)
	r.restart(t, err, tx, plan, three)
}
