package ui_test

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/functions/ui"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/host/local"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/route"
)

func TestNothingIsShownWithoutASession(t *testing.T) {
	s := start(t)
	s.preserve(book, "A book", "image/png", map[string]string{"a": "secret"})
	for _, address := range []string{"/ui", "/ui/repository/lib", "/ui/deposits", "/ui/download/lib/book/a", "/ui/preview/lib/book/a", "/ui/search?q=book", "/ui/nowhere"} {
		assert.Contains(t, next(s.browser().Get(address)), "/ui/sign-in", address)
		assert.Contains(t, next(s.Get(address)), "/ui/sign-in", "a bearer token is no session")
	}
	assert.Contains(t, next(s.browser().submit("/ui/new-container", "do", "create", "name", "x")), "/ui/sign-in")
	s.Get("/repository/x").Expect(http.StatusNotFound)
	s.browser().Post("/sign-in-links", nil).Expect(http.StatusUnauthorized)
	s.admin().Get("/repository/lib").Expect(http.StatusUnauthorized)
}

func TestALinkWorksOnce(t *testing.T) {
	s := start(t)
	address := link(s.Caller)
	s.browser().Do(http.MethodHead, address, nil).Expect(http.StatusOK)
	var admitted atomic.Int32
	var all sync.WaitGroup
	for range 8 {
		all.Go(func() {
			if reply := s.browser().Get(address); reply.Status == http.StatusSeeOther {
				admitted.Add(1)
			} else {
				assert.Contains(t, string(reply.Body), "link has been used")
			}
		})
	}
	all.Wait()
	assert.EqualValues(t, 1, admitted.Load())
}

func TestSigningOutEndsTheSessionOnTheServer(t *testing.T) {
	s := start(t)
	b := s.browser()
	cookie, err := http.ParseSetCookie(b.Get(link(s.Caller)).Header.Get("Set-Cookie"))
	require.NoError(t, err)
	assert.True(t, cookie.HttpOnly)
	assert.Equal(t, http.SameSiteLaxMode, cookie.SameSite)
	assert.Equal(t, "/ui", cookie.Path)
	copied := []string{"Cookie", cookie.Name + "=" + cookie.Value}

	s.Restart()
	s.browser().Get("/ui/", copied...).Expect(http.StatusOK)
	b.submit("/ui/sign-out", "do", "sign-out").Expect(http.StatusSeeOther)
	assert.Contains(t, next(s.browser().Get("/ui/", copied...)), "/ui/sign-in")
}

func TestASessionFollowsItsClient(t *testing.T) {
	s := start(t)
	made := testhost.JSON[model.Client](s.Post("/clients", model.NewClient{Name: "clerk", Scopes: []string{"read", "containers"}}), http.StatusCreated)
	c, err := client.New(model.Connection{Preservation: s.PreservationURL, ClientID: made.ClientID, ClientSecret: made.ClientSecret})
	require.NoError(t, err)
	signIn, err := c.SignInLink(t.Context())
	require.NoError(t, err)
	b := s.browser()
	b.Get(signIn.URL).Expect(http.StatusSeeOther)

	b.submit("/ui/new-container", "do", "create", "name", "One").Expect(http.StatusSeeOther)
	assert.Equal(t, s.PreservationURL+"/agents/clerk", *testhost.JSON[model.Container](s.Get("/repository/one"), http.StatusOK).CreatedBy)
	s.Patch(made.ID, model.ClientPatch{Scopes: &[]string{"read"}}).Expect(http.StatusOK)
	b.submit("/ui/new-container", "do", "create", "name", "Two").Expect(http.StatusForbidden)
	s.Delete(made.ID).Expect(http.StatusNoContent)
	assert.Contains(t, next(b.Get("/ui/")), "ended=true")
}

func TestOverHTTPSBelowAStage(t *testing.T) {
	s := start(t)
	behind := *s.Host.Host.Host
	behind.PreservationURL, behind.Cache = "https://archive.example/dev", nil
	mux := route.NewMux(&behind, route.Preservation, ui.Unit().Routes)
	made, err := ui.Link(t.Context(), &behind, s.Token(auth.Principal{Agent: "a", Scopes: []auth.Scope{auth.Read}}))
	require.NoError(t, err)
	get := func(address string) *httptest.ResponseRecorder {
		reply := httptest.NewRecorder()
		mux.ServeHTTP(reply, httptest.NewRequest(http.MethodGet, address, nil))
		return reply
	}
	reply := get(strings.TrimPrefix(made.URL, behind.PreservationURL))
	assert.Equal(t, "/dev/ui/", reply.Header().Get("Location"))
	assert.Regexp(t, `^__Host-muniment-session-\w+=\w+; Path=/; .*HttpOnly; Secure; SameSite=Lax$`, reply.Header().Get("Set-Cookie"))
	assert.Equal(t, "/dev/ui/sign-in?next="+url.QueryEscape("deposits?status=all"), get("/ui/deposits?status=all").Header().Get("Location"))
	assert.NotContains(t, get("/ui/sign-in").Body.String(), `="/ui/`)
}

func TestAServerWithoutAuthenticationNeedsNoSignIn(t *testing.T) {
	s := start(t, testhost.Options(func(o *local.Options) { o.NoAuth = true }))
	assert.Contains(t, s.browser().page("/ui/repository"), "anonymous")
	assert.Equal(t, s.PreservationURL+"/ui/", link(s.browser().Caller))
}
