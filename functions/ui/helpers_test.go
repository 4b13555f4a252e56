package ui_test

import (
	"html"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/functions"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

const book = "lib/book"

// server is the whole product, with the container "lib".
type server struct {
	*testhost.Host
	t testing.TB
}

func start(t testing.TB, options ...testhost.Option) *server {
	t.Helper()
	if test, ok := t.(*testing.T); ok {
		test.Parallel()
	}
	s := &server{testhost.New(t, functions.Units(), options...), t}
	s.Put("/repository/lib", nil).Expect(http.StatusCreated)
	return s
}

// preserve makes a group whose files all have one content type.
func (s *server) preserve(group, name, contentType string, files map[string]string) {
	s.t.Helper()
	job, origins := model.ImportJob{ArchivalGroup: names.ID("", group), ArchivalGroupName: &name}, map[string]string{}
	for path, content := range files {
		if origins[content] == "" {
			origins[content] = s.WriteFile(names.Mint(), content).String()
		}
		job.BinariesToAdd = append(job.BinariesToAdd, model.Binary{Resource: model.Resource{ID: names.ID("", group+"/"+path)}, ContentType: contentType, Origin: origins[content]})
	}
	result := testhost.JSON[model.ImportJobResult](s.Post(s.StorageURL+"/import", job), http.StatusCreated)
	s.WaitIdle()
	require.Empty(s.t, testhost.JSON[model.ImportJobResult](s.Get(result.ID+"?view=lightweight"), http.StatusOK).Errors)
}

// browser keeps cookies, and follows no redirect.
type browser struct{ testhost.Caller }

func (s *server) browser() browser {
	jar, err := cookiejar.New(nil)
	require.NoError(s.t, err)
	return browser{testhost.NewCaller(s.t, &http.Client{Jar: jar, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}, s.PreservationURL)}
}

func link(caller testhost.Caller) string {
	return testhost.JSON[model.SignInLink](caller.Post("/sign-in-links", nil), http.StatusCreated).URL
}

func (s *server) signIn(caller testhost.Caller) browser {
	b := s.browser()
	b.Get(link(caller)).Expect(http.StatusSeeOther)
	return b
}

func (s *server) admin() browser { return s.signIn(s.Caller) }

func (s *server) person(containers []string, scopes ...auth.Scope) browser {
	return s.signIn(s.As(auth.Principal{Agent: "person", Scopes: scopes, Containers: containers}))
}

func (b browser) page(address string) string {
	return string(b.Get(address).Expect(http.StatusOK).Body)
}

// submit posts a form, given as names and values in turn, from one of the UI's own pages.
func (b browser) submit(address string, fields ...string) *testhost.Reply {
	form := url.Values{}
	for i := 0; i < len(fields); i += 2 {
		form.Add(fields[i], fields[i+1])
	}
	return b.Post(address, form.Encode(), "Content-Type", "application/x-www-form-urlencoded", "Sec-Fetch-Site", "same-origin")
}

func next(reply *testhost.Reply) string {
	return reply.Expect(http.StatusSeeOther).Header.Get("Location")
}

// hidden returns the value of a form's hidden field.
func hidden(t *testing.T, page, name string) string {
	t.Helper()
	match := regexp.MustCompile(`type="hidden" name="` + name + `" value="([^"]*)"`).FindStringSubmatch(page)
	require.NotNil(t, match, page)
	return html.UnescapeString(match[1])
}
