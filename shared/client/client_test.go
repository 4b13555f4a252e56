package client

import (
	"compress/gzip"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/model"
)

// fake is an API under /api, an issuer, and S3 under /s3, all on one host. It takes one request at a time.
type fake struct {
	*http.ServeMux
	url    string
	grants []string
	// valid is the only token that the API takes.
	valid string
}

func newFake(t *testing.T, options ...Option) (*fake, *Client) {
	f := &fake{ServeMux: http.NewServeMux()}
	f.HandleFunc("POST /token", func(w http.ResponseWriter, r *http.Request) {
		f.grants = append(f.grants, r.FormValue("grant_type"))
		if _, secret, _ := r.BasicAuth(); secret != "secret" || r.FormValue("refresh_token") == "stale" {
			w.WriteHeader(http.StatusBadRequest)
			fmt.Fprint(w, `{"error": "invalid_grant"}`)
			return
		}
		f.valid = fmt.Sprint("token", len(f.grants))
		fmt.Fprintf(w, `{"access_token": %q, "refresh_token": "fresh", "expires_in": 900}`, f.valid)
	})
	var turn sync.Mutex
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		turn.Lock()
		defer turn.Unlock()
		switch token := r.Header.Get("Authorization"); {
		case strings.HasPrefix(r.URL.Path, "/s3/") && token != "":
			t.Errorf("the token was sent to S3, at %s", r.URL)
		case strings.HasPrefix(r.URL.Path, "/api/") && token != "Bearer "+f.valid:
			http.Error(w, `{"message":"Unauthorized"}`, http.StatusUnauthorized)
		default:
			f.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(server.Close)
	f.url = server.URL
	c, err := New(model.Connection{Preservation: f.url + "/api/", TokenURL: f.url + "/token", ClientID: "id", ClientSecret: "secret"}, options...)
	require.NoError(t, err)
	c.pause = time.Microsecond
	return f, c
}

// answer gives the statuses in turn, the last for ever after, and counts the requests.
func (f *fake) answer(pattern string, header http.Header, statuses ...int) *int {
	calls := new(int)
	f.HandleFunc(pattern, func(w http.ResponseWriter, _ *http.Request) {
		copyHeaders(w.Header(), header, "Retry-After", "Location")
		w.WriteHeader(statuses[min(*calls, len(statuses)-1)])
		fmt.Fprint(w, "{}")
		*calls++
	})
	return calls
}

func TestTokensAreKeptRefreshedAndReplaced(t *testing.T) {
	f, c := newFake(t)
	f.answer("/api/health", nil, http.StatusOK)
	for _, before := range []func(){
		func() {},
		func() {},
		func() { c.tokens.renewAt = time.Time{} },
		func() { c.tokens.held = model.Token{AccessToken: "revoked", RefreshToken: "stale"} },
	} {
		before()
		require.NoError(t, c.Health(t.Context()))
	}
	assert.Equal(t, []string{"client_credentials", "refresh_token", "refresh_token", "client_credentials"}, f.grants)

	c.tokens = &tokens{url: c.tokens.url, id: "id", secret: "wrong"}
	var refusal *model.TokenError
	assert.ErrorAs(t, c.Health(t.Context()), &refusal)
	WithToken("somebody's")(c)
	assert.Equal(t, http.StatusUnauthorized, Status(c.Health(t.Context())))
}

func TestWhatIsSentAgain(t *testing.T) {
	soon := http.Header{"Retry-After": {"0"}}
	for name, test := range map[string]struct {
		method        string
		header        http.Header
		statuses      []int
		calls, status int
	}{
		"a write, for as long as it is asked": {http.MethodPost, soon, []int{503, 503, 503, 503, 503, 503, 503, 429, 200}, 9, 0},
		"a throttled write":                   {http.MethodPost, nil, []int{429, 200}, 2, 0},
		"not a write that may have been done": {http.MethodPost, nil, []int{504, 200}, 1, 504},
		"a read":                              {http.MethodGet, nil, []int{502, 504, 200}, 3, 0},
		"a read, but not for ever":            {http.MethodGet, nil, []int{503}, 1 + retries, 503},
		"not a refusal":                       {http.MethodGet, nil, []int{404, 200}, 1, 404},
		"not a write that is redirected":      {http.MethodPost, http.Header{"Location": {"/api/x"}}, []int{302, 200}, 1, 302},
	} {
		t.Run(name, func(t *testing.T) {
			f, c := newFake(t)
			calls := f.answer("/api/x", test.header, test.statuses...)
			err := c.Call(t.Context(), Request{Method: test.method, URL: f.url + "/api/x"}, nil)
			assert.Equal(t, test.status, Status(err), "%v", err)
			assert.Equal(t, test.calls, *calls)
		})
	}
}

func TestWaitingEndsWithTheContext(t *testing.T) {
	f, c := newFake(t)
	ctx, cancel := context.WithCancel(t.Context())
	f.HandleFunc("/api/health", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Retry-After", "3600")
		w.WriteHeader(http.StatusServiceUnavailable)
		time.AfterFunc(time.Millisecond, cancel)
	})
	assert.ErrorIs(t, c.Health(ctx), context.Canceled)
}

func TestAProblemKeepsItsFiles(t *testing.T) {
	f, c := newFake(t)
	f.HandleFunc("/api/deposits/d/importjobs/diff", func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, `{"detail": "unlisted", "errors": [{"path": "a", "message": "not in METS"}]}`, http.StatusUnprocessableEntity)
	})
	_, err := c.Diff(t.Context(), "https://another.name.invalid/deposits/d")
	assert.Equal(t, &model.Problem{Status: 422, Detail: "unlisted", Errors: []model.FileProblem{{Path: "a", Message: "not in METS"}}}, err)
}

func TestLargeBodiesAreCompressedAndLargeRepliesFetchedFromS3(t *testing.T) {
	f, c := newFake(t)
	job := &model.ImportJob{BinariesToAdd: make([]model.Binary, 5000)}
	f.HandleFunc("POST /api/deposits/d/importjobs", func(w http.ResponseWriter, r *http.Request) {
		var got model.ImportJob
		if body, err := gzip.NewReader(r.Body); assert.NoError(t, err) && assert.NoError(t, json.NewDecoder(body).Decode(&got)) {
			assert.Len(t, got.BinariesToAdd, 5000)
		}
		http.Redirect(w, r, "/s3/parked?X-Amz-Signature=1", http.StatusSeeOther)
	})
	f.HandleFunc("GET /s3/parked", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Encoding", "gzip")
		packed := gzip.NewWriter(w)
		fmt.Fprint(packed, `{"status": "waiting"}`)
		assert.NoError(t, packed.Close())
	})
	result, err := c.Execute(t.Context(), "d", job, ExecuteOptions{})
	require.NoError(t, err)
	assert.Equal(t, model.StatusWaiting, result.Status)
}

func TestDownloadsAreResumedAndVerified(t *testing.T) {
	good := strings.Repeat("0123456789", 10_000)
	for name, test := range map[string]struct {
		stored string
		want   error
	}{
		"whole": {good, nil}, "changed": {good[1:] + "x", ErrMismatch}, "short": {good[:len(good)-1], ErrMismatch}, "long": {good + "x", ErrMismatch},
	} {
		t.Run(name, func(t *testing.T) {
			f, c := newFake(t)
			f.Handle("/api/content/g/a", http.RedirectHandler("/s3/a?X-Amz-Signature=1", http.StatusTemporaryRedirect))
			f.HandleFunc("/s3/a", func(w http.ResponseWriter, r *http.Request) {
				if r.Header.Get("Range") != "" {
					http.ServeContent(w, r, "", time.Time{}, strings.NewReader(test.stored))
					return
				}
				fmt.Fprint(w, test.stored[:30_000])
				assert.NoError(t, http.NewResponseController(w).Flush())
				panic(http.ErrAbortHandler)
			})
			binary := &model.Binary{Resource: model.Resource{ID: c.ID("g/a")}, Size: int64(len(good)), Digest: Bytes("", []byte(good)).Digest}
			body, err := c.Open(t.Context(), binary, "")
			require.NoError(t, err)
			defer body.Close()
			got, err := io.ReadAll(body)
			require.ErrorIs(t, err, test.want)
			assert.Equal(t, test.want == nil, len(got) >= len(good), "only the right file arrives whole")
		})
	}
}

func TestALongManifestGoesInBatches(t *testing.T) {
	f, c := newFake(t, WithInlineLimit(60))
	var got []string
	f.HandleFunc("PUT /api/deposits/d/manifest", func(_ http.ResponseWriter, r *http.Request) {
		var files []model.ManifestFile
		assert.NoError(t, json.NewDecoder(r.Body).Decode(&files))
		var paths []string
		for _, file := range files {
			paths = append(paths, file.Path)
		}
		got = append(got, fmt.Sprint(r.URL.RawQuery, paths))
	})
	require.NoError(t, c.PutManifest(t.Context(), "d", []model.ManifestFile{{Path: "a"}, {Path: "b"}, {Path: strings.Repeat("c", 50)}, {Path: "d"}}))
	assert.Equal(t, []string{"[a b]", "append=true[" + strings.Repeat("c", 50) + "]", "append=true[d]"}, got)
}
