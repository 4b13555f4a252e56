// Package testhost gives a test a whole local host: needs are enforced, retries are
// fast, the APIs are on loopback, and every OCFL object is validated at the end.
package testhost

import (
	"context"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/ocflcheck"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host/local"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/unit"
)

// patience is how long a test waits on a heavily loaded machine.
const patience = 3 * time.Minute

// Host is a running local host. The ports that functions get are in Host.Host.Host, and are
// promoted: h.Table, h.Blobs, h.PreservationURL. Calls from the test itself need no grant.
type Host struct {
	*local.Host
	// Caller calls the APIs as the administrator.
	Caller
	// Scratch is an empty folder in the allow-list.
	Scratch string

	config   config
	handlers atomic.Pointer[map[route.API]http.Handler]
	// requests is held for reading by each request, so that Stop can wait for them.
	requests sync.RWMutex
}

// New starts a host for some units, and stops it when the test ends. It returns once the
// tasks have had their first run.
func New(t testing.TB, units []unit.Unit, options ...Option) *Host {
	t.Helper()
	base := t.TempDir()
	h := &Host{Scratch: filepath.Join(base, "scratch")}
	require.NoError(t, os.Mkdir(h.Scratch, 0o777))
	h.config.env = map[string]string{}
	h.config.Options = local.Options{
		Dir: filepath.Join(base, "data"), Units: units,
		Log:           slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn})),
		Getenv:        func(name string) string { return h.config.env[name] },
		Undeclared:    func(err error) { t.Error(err) },
		RetryInterval: time.Millisecond, WaitUnit: 10 * time.Millisecond, Quiet: 5 * time.Millisecond,
	}
	settings := &h.config.Settings
	settings.Allow = []blob.URI{blob.File(h.Scratch)}
	settings.PreservationURL, settings.StorageURL, settings.ArchivematicaURL = h.serve(t, route.Preservation), h.serve(t, route.Storage), h.serve(t, route.Archivematica)

	transport := &http.Transport{MaxIdleConnsPerHost: 32}
	h.Caller = Caller{t: t, host: h, base: settings.PreservationURL, client: &http.Client{
		Transport: transport, Timeout: patience,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
	t.Cleanup(func() {
		transport.CloseIdleConnections()
		h.finish()
	})
	h.Restart(options...)
	h.WaitIdle()
	return h
}

func (h *Host) serve(t testing.TB, api route.API) (url string) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		handlers := h.handlers.Load()
		if handlers != nil {
			h.requests.RLock()
			defer h.requests.RUnlock()
		}
		if handlers == nil || handlers != h.handlers.Load() {
			http.Error(w, "the test host is stopped", http.StatusServiceUnavailable)
			return
		}
		(*handlers)[api].ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	return server.URL
}

// Stop shuts the host down as a server would, interrupting its workflows.
func (h *Host) Stop() {
	h.t.Helper()
	if h.handlers.Swap(nil) != nil {
		h.requests.Lock()
		defer h.requests.Unlock()
		assert.NoError(h.t, h.Close())
	}
}

// Restart stops the host if it is running, and starts it on the same directory and URLs
// with any further options. It does not wait for the work that resumes.
func (h *Host) Restart(options ...Option) {
	h.t.Helper()
	h.Stop()
	for _, option := range options {
		option(&h.config)
	}
	opened, err := local.Open(context.Background(), h.config.Options)
	require.NoError(h.t, err)
	h.Host = opened
	if h.config.signer != nil {
		opened.UseSigner(h.config.signer)
	}
	handlers := map[route.API]http.Handler{}
	for _, api := range []route.API{route.Preservation, route.Storage, route.Archivematica} {
		handlers[api] = opened.Handler(api)
	}
	h.handlers.Store(&handlers)
	h.token = h.Token(auth.Principal{Agent: "admin", Scopes: []auth.Scope{auth.Admin}})
	require.NoError(h.t, opened.Start(context.Background()))
}

// WaitIdle waits until no workflow, task or listener has anything to do.
func (h *Host) WaitIdle() {
	h.t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	require.NoError(h.t, h.Idle(ctx), "the host never became idle")
}

// Run runs a task that must succeed, and waits for all that it starts.
func (h *Host) Run(task string) {
	h.t.Helper()
	require.NoError(h.t, h.RunTask(context.Background(), task))
	h.WaitIdle()
}

// Token returns a bearer token for a principal.
func (h *Host) Token(principal auth.Principal) string {
	h.t.Helper()
	token, err := h.Issuer().Mint(principal, time.Hour)
	require.NoError(h.t, err)
	return token
}

// WriteFile writes a file below Scratch, making its folders, and returns its URI.
func (h *Host) WriteFile(path, content string) blob.URI {
	h.t.Helper()
	uri := blob.File(h.Scratch).Join(path)
	require.NoError(h.t, os.MkdirAll(filepath.Dir(uri.Path()), 0o777))
	require.NoError(h.t, os.WriteFile(uri.Path(), []byte(content), 0o666))
	return uri
}

// Validate checks every object in the storage root and in the replicas on disk, and
// returns how many the storage root has.
func (h *Host) Validate() (objects int) {
	h.t.Helper()
	for i, root := range append([]blob.URI{h.Root}, h.Replicas...) {
		if _, err := os.Stat(root.Path()); root.Scheme != blob.SchemeFile || i > 0 && os.IsNotExist(err) {
			continue
		}
		count, err := ocflcheck.Folder(context.Background(), root.Path())
		assert.NoError(h.t, err, "validating %s", root)
		if i == 0 {
			objects = count
		}
	}
	return objects
}

func (h *Host) finish() {
	if h.Host == nil {
		return
	}
	if h.handlers.Load() != nil {
		// A commit that is cut short leaves its object untidy until the job resumes, so work gets
		// a moment to end. A job that waits for ever is no failure.
		ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
		defer cancel()
		_ = h.Idle(ctx)
	}
	h.Stop()
	if !h.config.skipValidation && !h.t.Failed() {
		h.Validate()
	}
}
