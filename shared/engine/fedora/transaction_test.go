package fedora_test

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/engine/enginetest"
	"github.com/muniment-archive/muniment/shared/engine/fedora"
	"github.com/muniment-archive/muniment/shared/engine/fedora/fedoratest"
	"github.com/muniment-archive/muniment/shared/fault"
)

const patience = 2 * time.Minute

var (
	text  = enginetest.Text
	three = enginetest.Items{"a": text("first"), "b": text("second"), "c": text("third")}
)

func (r *rig) apply(t *testing.T, tx string, plan *engine.Plan, from int) error {
	_, err := r.Engine().Apply(t.Context(), tx, plan, engine.Batch{From: from, To: len(plan.Ops)})
	return err
}

// restart does what the workflow does with engine.ErrRestart.
func (r *rig) restart(t *testing.T, err error, tx string, plan *engine.Plan, items enginetest.Items) {
	t.Helper()
	require.ErrorIs(t, err, engine.ErrRestart)
	assert.Empty(t, fault.KindOf(err))
	r.Rollback(tx, plan)
	r.Expect(r.Commit(r.Stage(plan), plan), items)
	assert.Zero(t, r.server.OpenTransactions())
}

// intercept puts a proxy between the engine and the stand-in.
func (r *rig) intercept(t *testing.T, handle func(w http.ResponseWriter, req *http.Request, pass http.Handler)) {
	target, err := url.Parse(strings.TrimSuffix(r.server.URL, fedoratest.BasePath))
	require.NoError(t, err)
	pass := httputil.NewSingleHostReverseProxy(target)
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) { handle(w, req, pass) }))
	t.Cleanup(proxy.Close)
	r.options.URL = proxy.URL + fedoratest.BasePath
}

func TestLostTransaction(t *testing.T) {
	t.Parallel()
	for name, lose := range map[string]func(*fedoratest.Server){"expired": (*fedoratest.Server).ExpireTransactions, "restarted": (*fedoratest.Server).ForgetTransactions} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			plan := r.Plan(r.group, three)
			tx := r.Begin(plan)
			r.Apply(tx, plan, 0, 1)
			lose(r.server)
			r.restart(t, r.apply(t, tx, plan, 1), tx, plan, three)

			for _, items := range []enginetest.Items{{"d": text("fourth")}, {"d": text("fourth")}} { // The second plan has no ops.
				plan = r.Plan(r.group, items)
				tx = r.Stage(plan)
				lose(r.server)
				_, err := r.Engine().Commit(t.Context(), tx, plan)
				r.restart(t, err, tx, plan, items)
			}
		})
	}
}

func TestPoisonedTransaction(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	items := enginetest.Items{"a": text("a"), "large": text(strings.Repeat("x", 4<<20))}
	plan := r.Plan(r.group, items)
	tx := r.Begin(plan)
	r.server.FailNext(http.MethodPatch, "/book/a", http.StatusInternalServerError)
	err := r.apply(t, tx, plan, 0)
	require.ErrorContains(t, err, "500")
	assert.Empty(t, fault.KindOf(err), "it is worth a retry")

	require.ErrorIs(t, r.apply(t, tx, plan, 1), engine.ErrRestart)
	_, err = r.Engine().Commit(t.Context(), tx, plan)
	r.restart(t, err, tx, plan, items)
}

func TestFedoraChecksTheDigest(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.intercept(t, func(w http.ResponseWriter, req *http.Request, pass http.Handler) {
		if req.Method == http.MethodPut && strings.HasSuffix(req.URL.Path, "/b") {
			req.Body = io.NopCloser(strings.NewReader("SECOND"))
		}
		pass.ServeHTTP(w, req)
	})
	plan := r.Plan(r.group, three)
	tx := r.Begin(plan)
	err := r.apply(t, tx, plan, 0)
	require.ErrorContains(t, err, "Checksum mismatch")
	r.options.URL = r.server.URL
	r.restart(t, err, tx, plan, three)
}

// stalled is a store whose origins wait before they give a byte.
type stalled struct {
	blob.Store
	origins blob.URI
	wait    func(context.Context)
}

func (s stalled) Open(ctx context.Context, uri blob.URI, part blob.Range) (io.ReadCloser, blob.Info, error) {
	body, info, err := s.Store.Open(ctx, uri, part)
	if err == nil && s.origins.Contains(uri) {
		body = stalledBody{body, func() { s.wait(ctx) }}
	}
	return body, info, err
}

type stalledBody struct {
	io.ReadCloser
	wait func()
}

func (b stalledBody) Read(p []byte) (int, error) {
	b.wait()
	return b.ReadCloser.Read(p)
}

func TestKeepAlives(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	plan := r.Plan(r.group, three)
	tx := r.Begin(plan)
	r.Apply(tx, plan, 0, 1)
	require.Positive(t, r.server.KeepAlives(), "each call renews the transaction")

	r.options.KeepAlive = 5 * time.Millisecond
	r.options.Blobs = stalled{r.Blobs, r.Origins, func(context.Context) {
		before := r.server.KeepAlives()
		assert.Eventually(t, func() bool { return r.server.KeepAlives() >= before+3 }, patience, time.Millisecond, "so does a slow upload")
	}}
	r.Apply(tx, plan, 1, 2)

	r.options.Blobs = stalled{r.Blobs, r.Origins, func(ctx context.Context) {
		r.server.ExpireTransactions()
		<-ctx.Done() // An upload into a lost transaction is given up.
	}}
	err := r.apply(t, tx, plan, 2)
	r.options.Blobs = r.Blobs
	r.restart(t, err, tx, plan, three)
}

func TestUploadTooLongForOneInvocation(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.options.Rate = 1
	items := enginetest.Items{"a": text("a"), "b": text(strings.Repeat("b", 7200)), "c": text("c")}
	plan := r.Plan(r.group, items)
	tx := r.Begin(plan)
	for from, want := range []engine.Progress{{Next: 1}, {Next: 1, TooLong: true}} {
		progress, err := r.Engine().Apply(t.Context(), tx, plan, engine.Batch{From: from, To: 3, Until: time.Now().Add(time.Hour)})
		require.NoError(t, err)
		assert.Equal(t, want, progress)
	}
	r.Apply(tx, plan, 1, 3)
	r.Expect(r.Commit(tx, plan), items)
}

func TestRefusals(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	plan := r.Plan(r.group, three)
	good := *r.options
	begin := func(change func(*fedora.Options)) error {
		change(r.options)
		defer func() { *r.options = good }()
		_, err := r.Engine().Begin(t.Context(), plan)
		return err
	}
	err := begin(func(o *fedora.Options) { o.Password = "not the secret" })
	assert.Equal(t, fault.Upstream, fault.KindOf(err))
	assert.ErrorContains(t, err, "check the user and password")
	assert.NotContains(t, err.Error(), "not the secret")
	assert.ErrorContains(t, begin(func(o *fedora.Options) { o.URL = strings.TrimSuffix(o.URL, "/rest") }), "check that the URL")

	r.server.FailNext(http.MethodPost, "fcr:tx", http.StatusServiceUnavailable)
	err = begin(func(*fedora.Options) {})
	require.ErrorContains(t, err, "503")
	assert.Empty(t, fault.KindOf(err), "a Fedora that is starting is worth a retry")

	for _, bad := range []string{"", "localhost:8080/fcrepo/rest", "ftp://localhost/rest", "http://user:secret@localhost/rest", "http://localhost/rest?x"} {
		good.URL = bad
		_, err := fedora.New(good)
		assert.Equal(t, fault.Invalid, fault.KindOf(err), bad)
		assert.NotContains(t, err.Error(), "secret")
	}
}

func TestWrongStorageRootIsNeverSuccess(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.options.Root = r.Origins.Join("elsewhere")
	_, err := r.Engine().CreateContainer(t.Context(), engine.Container{Path: "other", Name: "Other", Agent: "curator"})
	assert.ErrorContains(t, err, "does not show it")

	plan := r.Plan(r.group, three)
	_, err = r.Engine().Commit(t.Context(), r.Stage(plan), plan)
	assert.ErrorContains(t, err, "does not show this job's v1")
	assert.Equal(t, fault.Conflict, fault.KindOf(r.apply(t, r.Begin(plan), plan, 0)), "the group is not written over")
}
