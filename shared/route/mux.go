package route

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/need"
)

// Mux serves routes. Unlike http.ServeMux it ignores case in literals and never cleans or
// redirects a path, since any bytes may be a name.
type Mux struct {
	host     *host.Host
	patterns []pattern
}

// NewMux serves those of the routes that belong to an API.
func NewMux(h *host.Host, api API, routes []Route) *Mux {
	m := &Mux{host: h}
	for i := range routes {
		if routes[i].API == api {
			for _, path := range routes[i].Patterns() {
				m.patterns = append(m.patterns, newPattern(&routes[i], path))
			}
		}
	}
	slices.SortStableFunc(m.patterns, comparePatterns)
	return m
}

// Find returns the route for a method and an escaped path, with its parameters still
// escaped. If there is none, allowed lists the methods that the path does take.
func (m *Mux) Find(method, escapedPath string) (found *Route, params map[string]string, allowed []string) {
	segments := splitPath(escapedPath)
	for _, p := range m.patterns {
		values, ok := p.match(segments)
		switch {
		case !ok:
		case p.route.Method == method, method == http.MethodHead && p.route.Method == http.MethodGet:
			return p.route, values, nil
		case !slices.Contains(allowed, p.route.Method):
			allowed = append(allowed, p.route.Method)
		}
	}
	return nil, nil, allowed
}

func (m *Mux) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("X-Content-Type-Options", "nosniff")
	reply := &replyWriter{ResponseWriter: w}
	found, params, allowed := m.Find(r.Method, escapedPath(r))
	switch {
	case found != nil:
		r = r.WithContext(need.With(r.Context(), found.Name, found.Needs))
		m.finish(reply, r, m.call(&Call{Host: m.host, Route: found, Writer: reply, Request: r, reply: reply, params: params}))
	case len(allowed) > 0:
		w.Header().Set("Allow", strings.Join(allowed, ", "))
		writeProblem(w, problem(http.StatusMethodNotAllowed, fmt.Sprintf("this path takes %s, not %s", strings.Join(allowed, ", "), r.Method)))
	default:
		WriteError(w, fault.New(fault.NotFound, "there is no route for %.200q; /openapi.json lists the routes", r.URL.Path))
	}
}

// escapedPath returns the path as it was sent. URL.EscapedPath alone would turn %2F into a
// slash whenever the path also has a character that ought to have been escaped.
func escapedPath(r *http.Request) string {
	if r.URL.RawPath != "" {
		return r.URL.RawPath
	}
	return r.URL.EscapedPath()
}

func (m *Mux) call(c *Call) (err error) {
	defer func() {
		if cause := recover(); cause == http.ErrAbortHandler { //nolint:errorlint // a panic value, never wrapped
			panic(cause)
		} else if cause != nil {
			err = fmt.Errorf("the handler panicked: %v\n%s", cause, debug.Stack())
		}
	}()
	if c.Route.TakesToken() {
		if c.Principal, err = m.host.Tokens.Verify(need.Without(c.Context()), BearerToken(c.Request.Header.Get("Authorization"))); err != nil {
			return err
		}
		if err := c.Principal.Require(c.Route.Scope); err != nil {
			return err
		}
	}
	return c.Route.Handle(c)
}

// BearerToken returns the token in an Authorization header, or "".
func BearerToken(header string) string {
	if scheme, token, _ := strings.Cut(header, " "); strings.EqualFold(scheme, "Bearer") {
		return strings.TrimSpace(token)
	}
	return ""
}

func (m *Mux) finish(w *replyWriter, r *http.Request, err error) {
	if err == nil {
		return
	}
	if kind := fault.KindOf(err); (kind == "" || kind == fault.Damaged) && !errors.Is(r.Context().Err(), context.Canceled) {
		m.host.Log.ErrorContext(r.Context(), "request failed", slog.String("method", r.Method), slog.String("path", r.URL.Path), slog.String("error", err.Error()))
	}
	if w.begun {
		// The status has gone. Breaking the connection is the only way left to say that the reply is not whole.
		panic(http.ErrAbortHandler)
	}
	WriteError(w, err)
}

// replyWriter remembers whether the reply has begun.
type replyWriter struct {
	http.ResponseWriter
	begun bool
}

func (w *replyWriter) WriteHeader(status int) {
	w.begun = true
	w.ResponseWriter.WriteHeader(status)
}

func (w *replyWriter) Write(p []byte) (int, error) {
	w.begun = true
	return w.ResponseWriter.Write(p)
}

// Unwrap serves http.ResponseController.
func (w *replyWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
