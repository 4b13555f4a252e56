package ui

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strings"

	"github.com/muniment-archive/muniment/functions/ui/session"
	"github.com/muniment-archive/muniment/functions/ui/web"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/cache"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/route"
)

const maxForm = 1 << 20

// request is one visit to a page.
type request struct {
	*route.Call
	*web.Site
	ctx  context.Context
	base *url.URL
	page *page
	// ids and path are what the page's * and ** matched.
	ids  []string
	path string

	who auth.Principal
	api *client.Client

	// form is what was posted, and problem is why it was refused.
	form    url.Values
	problem *web.Problem
	nonce   string
	// begun says that a reply which is no page has started.
	begun bool
}

func newRequest(c *route.Call) (*request, error) {
	base, err := url.Parse(c.Base())
	if err != nil {
		return nil, fmt.Errorf("reading the Preservation API's URL: %w", err)
	}
	site, err := cache.Get(c.Context(), c.Host.Cache, "ui-site", func() (*web.Site, int64, error) {
		site, err := web.New(base.EscapedPath() + "/ui")
		return site, 1 << 20, err
	})
	r := &request{Call: c, Site: site, ctx: c.Context(), base: base, nonce: rand.Text()}
	r.protect("")
	return r, err
}

// protect sets the headers of every reply. A page's scripts may also call storage, if that names an origin.
func (r *request) protect(storage string) {
	header := r.Writer.Header()
	header.Set("Content-Security-Policy", "default-src 'none'; script-src 'nonce-"+r.nonce+"'; style-src 'self'; img-src 'self'; "+
		strings.TrimSpace("connect-src 'self' "+storage)+"; form-action 'self'; base-uri 'none'; frame-ancestors 'none'")
	header.Set("Cache-Control", "no-store")
	header.Set("Referrer-Policy", "same-origin")
	header.Set("Cross-Origin-Opener-Policy", "same-origin")
	header.Set("Cross-Origin-Resource-Policy", "same-origin")
	if r.base.Scheme == "https" {
		header.Set("Strict-Transport-Security", "max-age=31536000")
	}
}

// checkOrigin refuses a change that a browser does not say came from the UI's own pages.
func (r *request) checkOrigin() error {
	site, origin := r.Request.Header.Get("Sec-Fetch-Site"), r.Request.Header.Get("Origin")
	if site == "same-origin" || site == "" && strings.EqualFold(origin, originOf(r.base)) {
		return nil
	}
	return fault.New(fault.Forbidden, "nothing was changed, because the request did not come from one of Muniment's own pages")
}

func originOf(u *url.URL) string {
	return u.Scheme + "://" + strings.TrimSuffix(u.Host, map[string]string{"http": ":80", "https": ":443"}[u.Scheme])
}

func (r *request) posted() bool { return r.Request.Method == http.MethodPost }

// scripted reports whether the upload script, which reads JSON, is asking.
func (r *request) scripted() bool { return r.Request.Header.Get("Content-Type") == "application/json" }

func (r *request) handle() error {
	if r.posted() {
		if err := r.checkOrigin(); err != nil {
			return err
		}
	}
	if !r.page.open {
		if err := r.resume(); err != nil {
			return err
		}
	}
	if !r.posted() {
		return r.page.show(r)
	}
	name := r.Query("do")
	if !r.scripted() {
		r.Request.Body = http.MaxBytesReader(r.Writer, r.Request.Body, maxForm)
		if err := r.Request.ParseForm(); err != nil {
			return fault.New(fault.Invalid, "the form could not be read, or is larger than 1 MB: %w", err)
		}
		r.form, name = r.Request.PostForm, r.Request.PostForm.Get("do")
	}
	action := r.page.actions[name]
	if action == nil {
		return fault.New(fault.Invalid, "this page has no action %.50q; reload it and try again", name)
	}
	err := action(r)
	if p := problemOf(err); p != nil && r.page.show != nil && p.Status != http.StatusUnauthorized && p.Status != statusWorking {
		// The page comes again, with the reason and with what was typed.
		r.problem = r.explain(err)
		if r.page.show(r) == nil {
			return nil
		}
	}
	return err
}

// problemOf returns an error's words and status, or nil if it is not one that people may see.
func problemOf(err error) *model.Problem {
	if p, ok := errors.AsType[*model.Problem](err); ok {
		return p
	}
	f, ok := errors.AsType[*fault.Error](err)
	if !ok {
		return nil
	}
	p := &model.Problem{Status: route.Status(f), Detail: f.Summary()}
	for _, item := range f.Items {
		p.Errors = append(p.Errors, model.FileProblem(item))
	}
	return p
}

// explain puts an error into words for a page.
func (r *request) explain(err error) *web.Problem {
	p := problemOf(err)
	if p == nil {
		if !errors.Is(r.Context().Err(), context.Canceled) {
			r.Host.Log.ErrorContext(r.ctx, "a page could not be made", slog.String("path", r.Request.URL.Path), slog.String("error", err.Error()))
		}
		p = &model.Problem{Status: http.StatusBadGateway, Detail: "the server did not get an answer from its API. If you were making a change, look whether it happened before you repeat it. The server's log has the cause"}
	}
	return web.Explain(p)
}

func (r *request) finish(err error) error {
	p := problemOf(err)
	switch {
	case err == nil || r.begun:
		return err
	case r.scripted():
		if p == nil {
			return err
		}
		return r.JSON(p.Status, p)
	case p != nil && p.Status == http.StatusUnauthorized && !r.page.open:
		if session.IsNone(err) {
			return r.redirect(r.To("sign-in", "next", r.here()))
		}
		return r.redirect(r.To("sign-in", "next", r.here(), "ended", "true"))
	case p != nil && p.Status == statusWorking:
		r.problem = nil
		return r.render("working", web.Page{Title: "Reading the files", Status: http.StatusAccepted}, web.Explain(p).Text)
	}
	r.problem = r.explain(err)
	title := map[int]string{http.StatusNotFound: "Not found", http.StatusGone: "No longer here", http.StatusForbidden: "Not allowed"}[r.problem.Status]
	if title == "" {
		title = "That did not work"
	}
	return r.render("error", web.Page{Title: title}, nil)
}

// here is the page's address below /ui/, with its query.
func (r *request) here() string {
	return strings.TrimPrefix(strings.TrimPrefix(r.Request.URL.RequestURI(), "/ui"), "/")
}

// render sends a page.
func (r *request) render(name string, page web.Page, data any) error {
	page.Data, page.Section, page.Who, page.Nonce = data, r.page.section, r.who, r.nonce
	page.Query, page.Form, page.Problem = r.Request.URL.Query(), r.form, r.problem
	if r.problem != nil {
		page.Status = r.problem.Status
	}
	if said := r.cookie(noticeCookie); said != "" {
		page.Notice, _ = url.QueryUnescape(said) // one that is garbled is left out
		r.setCookie(noticeCookie, "", 0)
	}
	return r.Render(r.Writer, name, &page)
}

func (r *request) redirect(target string) error {
	r.Writer.Header().Set("Location", target)
	r.Writer.WriteHeader(http.StatusSeeOther)
	return nil
}

// done goes on to a page, which says what was done.
func (r *request) done(target, format string, args ...any) error {
	r.setCookie(noticeCookie, url.QueryEscape(fmt.Sprintf("%.250s", fmt.Sprintf(format, args...))), noticeLife)
	return r.redirect(target)
}

// field returns a form's text without the space around it.
func (r *request) field(name string) string { return strings.TrimSpace(r.form.Get(name)) }

// exact reads a path that a form carried. Browsers change line ends in forms, so paths travel encoded.
func exact(encoded string) (string, error) {
	path, err := names.Decode(encoded)
	if err == nil && !usable(path) {
		err = fault.New(fault.Invalid, "%.200q is not a path", path)
	}
	return path, err
}

func sendAsset(r *request) error { return r.SendAsset(r.Writer, r.Request, r.path) }
