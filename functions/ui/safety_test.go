package ui_test

import (
	"context"
	"net/http"
	"net/url"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

func TestChangesComeOnlyFromTheUIsOwnPages(t *testing.T) {
	s := start(t)
	b := s.admin()
	post := func(headers ...string) *testhost.Reply {
		return b.Post("/ui/new-container", "do=create&name=x", append(headers, "Content-Type", "application/x-www-form-urlencoded")...)
	}
	for _, headers := range [][]string{nil, {"Sec-Fetch-Site", "cross-site"}, {"Sec-Fetch-Site", "same-site", "Origin", s.PreservationURL}, {"Origin", s.StorageURL}, {"Origin", "null"}} {
		post(headers...).Expect(http.StatusForbidden)
		b.Post("/ui/sign-out", "do=sign-out", headers...).Expect(http.StatusForbidden)
	}
	b.page("/ui/new-container?do=create&name=x")
	s.Get("/repository/x").Expect(http.StatusNotFound)
	post("Origin", s.PreservationURL).Expect(http.StatusSeeOther)
	s.Get("/repository/x").Expect(http.StatusOK)
}

func TestPeoplesTextStaysTextUnderAStrictPolicy(t *testing.T) {
	const markup = `"'><marquee onstart=x>`
	s := start(t)
	s.Put(names.ID("", markup), model.Container{Name: markup}).Expect(http.StatusCreated)
	group := markup + "/" + markup
	s.preserve(group, markup, "text/html", map[string]string{markup + "/" + markup: markup})
	s.Post("/removals", model.NewRemoval{ArchivalGroup: names.ID("", group), Reason: markup}).Expect(http.StatusCreated)
	b := s.admin()
	deposit := next(b.submit("/ui/deposits/new", "do", "create", "name", markup, "note", markup, "in", names.Encode(markup), "template", model.TemplateRootLevel))
	b.submit(deposit, "do", "folder", "name", markup).Expect(http.StatusSeeOther)
	s.WaitIdle()

	at, nonces := "/ui/repository/"+names.Encode(group), map[string]bool{}
	for _, address := range []string{
		deposit, deposit + "/details", deposit + "/import", deposit + "/item?path=objects/" + names.Encode(names.Encode(markup)), "/ui/", "/ui/repository", at, at + "?tab=versions",
		"/ui/repository/" + names.Encode(group+"/"+group), "/ui/remove/" + names.Encode(group), "/ui/deposits", "/ui/deposits/new", "/ui/activity", "/ui/requests",
		"/ui/search?q=" + names.Encode(markup), "/ui/repository/lib/" + names.Encode(markup),
	} {
		reply := b.Get(address)
		page, policy := string(reply.Body), reply.Header.Get("Content-Security-Policy")
		assert.Contains(t, page, "&lt;marquee", address)
		assert.NotContains(t, page, "<marquee", address)
		assert.NotRegexp(t, ` style=|<style|(src|href|action)="(https?:)?//`, page, address)
		nonce := regexp.MustCompile(`^default-src 'none'; script-src 'nonce-(\w+)'; style-src 'self'; .*frame-ancestors 'none'$`).FindStringSubmatch(policy)
		require.NotNil(t, nonce, policy)
		assert.False(t, nonces[nonce[1]], "a nonce is used once")
		assert.Equal(t, "no-store", reply.Header.Get("Cache-Control"))
		nonces[nonce[1]] = true
	}
}

func TestEveryNameCanBeReachedAndDownloaded(t *testing.T) {
	s, files := start(t), map[string]string{}
	for _, name := range testenv.AwkwardNames {
		files[name] = "<script>" + name
	}
	s.preserve(book, "A book", "image/svg+xml", files)
	b := s.admin()
	page := b.page("/ui/repository/" + book)
	for name, content := range files {
		address := "/ui/download/" + names.Encode(book+"/"+name) + "?version=v1"
		assert.Contains(t, strings.NewReplacer("%28", "(", "%29", ")").Replace(page), `href="`+address+`"`)
		reply := b.Get(address).Expect(http.StatusOK)
		assert.Equal(t, content, string(reply.Body))
		assert.Equal(t, "application/octet-stream", reply.Header.Get("Content-Type"))
		assert.Regexp(t, "^attachment; filename", reply.Header.Get("Content-Disposition"))
		assert.Contains(t, reply.Header.Get("Content-Security-Policy"), "sandbox")
	}
	assert.NotContains(t, page, "\u202e")
	assert.Equal(t, "script", string(b.Get("/ui/download/lib/book/x", "Range", "bytes=1-6").Expect(http.StatusPartialContent).Body))
	assert.NotContains(t, string(b.Get("/ui/preview/lib/book/x").Expect(http.StatusUnprocessableEntity).Body), "<script")
	b.Get("/ui/download/lib/%2E%2E/%2E%2E/clients").Expect(http.StatusNotFound)
}

func TestAPersonHasOnlyTheirOwnRights(t *testing.T) {
	s := start(t)
	s.preserve(book, "A book", "text/plain", map[string]string{"a": "the secret"})
	assert.Contains(t, s.admin().page("/ui/repository/lib/book/a"), "the secret")
	s.admin().page("/ui/repository/lib/book") // This leaves the group's tree in the cache.

	reader, outsider := s.person(nil, auth.Read), s.person([]string{"other"}, auth.Admin)
	assert.NotContains(t, reader.page("/ui/repository/lib/book/a"), "the secret")
	for _, address := range []string{"/ui/download/lib/book/a", "/ui/download/lib/book?as=zip", "/ui/preview/lib/book/a"} {
		reader.Get(address).Expect(http.StatusForbidden)
		outsider.Get(address).Expect(http.StatusForbidden)
	}
	reader.submit("/ui/repository/lib/book", "do", "update").Expect(http.StatusForbidden)
	outsider.Get("/ui/repository/lib/book").Expect(http.StatusForbidden)
	for _, address := range []string{"/ui/", "/ui/activity", "/ui/search?q=boo"} {
		assert.NotContains(t, outsider.page(address), book)
		assert.Contains(t, reader.page(address), book)
	}
}

func TestDamagedBytesAreNeverAWholeDownload(t *testing.T) {
	s := start(t, testhost.SkipValidation())
	files := map[string]string{"small": "right", "large": strings.Repeat("x", 2<<20)}
	s.preserve(book, "A book", "text/plain", files)
	for name, content := range files {
		stored, err := blob.Parse(testhost.JSON[model.Binary](s.Get("/repository/lib/book/"+name), http.StatusOK).Origin)
		require.NoError(t, err)
		require.NoError(t, os.Remove(stored.Path()))
		require.NoError(t, os.WriteFile(stored.Path(), []byte(strings.ToUpper(content)), 0o666))
	}
	b := s.admin()
	assert.Contains(t, string(b.Get("/ui/download/lib/book/small").Expect(http.StatusInternalServerError).Body), "is damaged")
	assert.Contains(t, b.page("/ui/repository/lib/book/small"), "is damaged")
	for _, address := range []string{"/ui/download/lib/book/large", "/ui/download/lib/book?as=zip"} {
		_, err := b.Try(http.MethodGet, address, nil)
		assert.Error(t, err, address)
	}
}

type signer struct{ blob.Signer }

func (signer) SignGet(_ context.Context, uri blob.URI, reply blob.Download, _ time.Duration) (string, error) {
	return "https://s3.example/" + names.Base(uri.Key) + "?as=" + url.QueryEscape(reply.ContentDisposition), nil
}

func TestWhatTheHostCannotCarryComesFromS3AsAnAttachment(t *testing.T) {
	s := start(t, testhost.Signer(signer{}), testhost.Settings(func(s *host.Settings) { s.MaxStream = 4 }))
	s.preserve(book, "A book", "text/html", map[string]string{"page": "<script>"})
	b := s.admin()
	assert.Contains(t, next(b.Get("/ui/download/lib/book/page")), "https://s3.example/page?as=attachment")
	deposit := next(b.submit("/ui/repository/"+book, "do", "export"))
	s.WaitIdle()
	assert.Equal(t, "https://s3.example/page?as=attachment", next(b.Get(deposit+"/file?path=page")))
}
