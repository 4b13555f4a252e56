package route

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
)

type tokens map[string]auth.Principal

func (t tokens) Verify(_ context.Context, token string) (auth.Principal, error) {
	if principal, ok := t[token]; ok {
		return principal, nil
	}
	return auth.Principal{}, fault.New(fault.Unauthenticated, "no token")
}

func serve(method, target, token string, routes ...Route) *httptest.ResponseRecorder {
	h := &host.Host{Log: slog.New(slog.DiscardHandler), Tokens: tokens{"reader": {Agent: "reader", Scopes: []auth.Scope{auth.Read}}}}
	request, reply := httptest.NewRequest(method, target, nil), httptest.NewRecorder()
	request.Header.Set("Authorization", "bearer "+token)
	NewMux(h, "", routes).ServeHTTP(reply, request)
	return reply
}

func echo(path string) Route {
	return Route{Method: http.MethodGet, Path: path, Scope: Public, Handle: func(c *Call) error {
		rest, err := c.Path()
		if err != nil {
			return err
		}
		return c.OK(path + " " + c.Param("id") + " " + rest)
	}}
}

func TestMuxPrefersLiteralsAndLeavesNamesAlone(t *testing.T) {
	routes := []Route{echo("/a/{path...}"), echo("/a/{id}/jobs"), echo("/a/new/jobs")}
	for target, want := range map[string]string{
		"/a":              "/a/{path...}  ",
		"/A/X/JOBS/":      "/a/{id}/jobs X ",
		"/a/new/jobs":     "/a/new/jobs  ",
		"/a/%2541/b%3F./": "/a/{path...}  %41/b?.",
	} {
		assert.JSONEq(t, strconv.Quote(want), serve(http.MethodGet, target, "", routes...).Body.String())
	}
	for target, status := range map[string]int{"/b": 404, "/a/x%2Fy": 400, "/a/x/%2e%2e": 400, "/a/x//y": 400} {
		assert.Equal(t, status, serve(http.MethodGet, target, "", routes...).Code, target)
	}
	assert.Equal(t, "GET", serve(http.MethodPost, "/a", "", routes...).Header().Get("Allow"))
}

func TestMuxChecksTokenAndScope(t *testing.T) {
	read, admin := echo("/read"), echo("/admin")
	read.Scope, admin.Scope = auth.Read, auth.Admin
	assert.Equal(t, http.StatusUnauthorized, serve(http.MethodGet, "/read", "", read).Code)
	assert.Equal(t, http.StatusOK, serve(http.MethodGet, "/read", "reader", read).Code)
	assert.Equal(t, http.StatusForbidden, serve(http.MethodGet, "/admin", "reader", admin).Code)
}

func TestOnlyAFaultsWordsAreShown(t *testing.T) {
	failing := func(handle func(*Call) error) *httptest.ResponseRecorder {
		return serve(http.MethodGet, "/", "", Route{Method: http.MethodGet, Path: "/", Scope: Public, Handle: handle})
	}
	reply := failing(func(*Call) error { return fault.New(fault.Pending, "wait").With(fault.Item{Path: "a", Message: "b"}) })
	assert.JSONEq(t, `{"type":"about:blank","title":"Service Unavailable","status":503,"detail":"wait\na: b","errors":[{"path":"a","message":"b"}]}`, reply.Body.String())
	assert.Equal(t, "1", reply.Header().Get("Retry-After"))

	for _, handle := range []func(*Call) error{func(*Call) error { return errors.New("secret") }, func(*Call) error { panic("secret") }} {
		reply = failing(handle)
		assert.Equal(t, http.StatusInternalServerError, reply.Code)
		assert.NotContains(t, reply.Body.String(), "secret")
	}
	assert.PanicsWithValue(t, http.ErrAbortHandler, func() {
		failing(func(c *Call) error { return errors.Join(c.OK("part"), io.ErrUnexpectedEOF) })
	})
}

func TestDecodeNeverAltersText(t *testing.T) {
	var got string
	for _, body := range []string{"\"caf\xe9\"", `"\ud800"`, `"\\\udc00"`} {
		assert.ErrorContains(t, DecodeJSON(strings.NewReader(body), &got, MaxBody), "not UTF-8", body)
	}
	require.NoError(t, DecodeJSON(strings.NewReader(`"\\ud800 \ud83d\ude42"`), &got, MaxBody))
	assert.Equal(t, `\ud800 🙂`, got)
}

func TestDecodeLimitAppliesAfterDecompression(t *testing.T) {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write([]byte(`"` + strings.Repeat("a", MaxBody) + `"`))
	require.NoError(t, errors.Join(err, w.Close()))
	decode := func(limit int64) error {
		request := httptest.NewRequest(http.MethodPost, "/", bytes.NewReader(packed.Bytes()))
		request.Header.Set("Content-Encoding", "gzip")
		return (&Call{Request: request}).Decode(new(string), limit)
	}
	assert.True(t, fault.Is(decode(MaxBody), fault.TooLarge))
	assert.NoError(t, decode(MaxBody+2))
}
