// Package fedoratest is a strict stand-in for Fedora 6.5 with OCFL on S3. It refuses
// what Fedora is known or believed to refuse, and writes real OCFL in Fedora's layout.
//
// It shares no code with the Fedora engine or with the reader of that layout, so that
// a mistake in one is not repeated in the other.
package fedoratest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/muniment-archive/muniment/shared/blob"
)

// BasePath is where the API is served.
const BasePath = "/fcrepo/rest"

// Admin is the default user and password.
const Admin = "fedoraAdmin"

// Options configure a Server.
type Options struct {
	// Blobs and Root say where the OCFL goes. What is there already is indexed.
	Blobs blob.Store
	Root  blob.URI
	// Staging is a folder for the bodies of open transactions.
	Staging string
	// User and Password default to Admin.
	User, Password string
	// Timeout is fcrepo.session.timeout; it defaults to Fedora's three minutes.
	Timeout time.Duration
	// Strict leaves fcrepo.properties.management at Fedora's default instead of "relaxed".
	Strict bool
}

// Server is the stand-in, an http.Handler.
type Server struct {
	// URL is the API's base URL. Only Start sets it.
	URL     string
	options Options

	mu           sync.Mutex // guards all below, and every transaction's fields
	resources    map[string]*resource
	ancestors    map[string]int // how many committed resources lie below an id
	transactions map[string]*transaction
	hooks        hooks
}

// New prepares the storage root, and indexes it as Fedora's rebuild does.
func New(ctx context.Context, options Options) (*Server, error) {
	options.User, options.Password = cmp.Or(options.User, Admin), cmp.Or(options.Password, Admin)
	options.Timeout = cmp.Or(options.Timeout, 3*time.Minute)
	if err := os.MkdirAll(options.Staging, 0o700); err != nil {
		return nil, fmt.Errorf("making the staging folder: %w", err)
	}
	s := &Server{options: options, resources: map[string]*resource{}, ancestors: map[string]int{}, transactions: map[string]*transaction{}}
	return s, s.rebuild(ctx)
}

// Start serves a new Server on a loopback port until the test ends.
func Start(t testing.TB, options Options) *Server {
	t.Helper()
	if options.Staging == "" {
		options.Staging = t.TempDir()
	}
	s, err := New(t.Context(), options)
	if err != nil {
		t.Fatalf("starting the Fedora stand-in: %v", err)
	}
	listener := httptest.NewServer(s)
	t.Cleanup(listener.Close)
	s.URL = listener.URL + BasePath
	return s
}

// refusal is an error with its HTTP status.
type refusal struct {
	status      int
	contentType string
	message     string
}

func (r *refusal) Error() string { return r.message }

func refuse(status int, format string, args ...any) *refusal {
	return &refusal{status: status, contentType: "text/plain", message: fmt.Sprintf(format, args...)}
}

// ServeHTTP implements http.Handler.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	err := s.serve(w, r)
	if err == nil {
		return
	}
	refused, ok := errors.AsType[*refusal](err)
	if !ok {
		refused = refuse(http.StatusInternalServerError, "%v", err)
	}
	w.Header().Set("Content-Type", refused.contentType)
	w.WriteHeader(refused.status)
	fmt.Fprint(w, refused.message)
}

func (s *Server) serve(w http.ResponseWriter, r *http.Request) error {
	if err := checkAsTomcat(r); err != nil {
		return err
	}
	if user, password, _ := r.BasicAuth(); user != s.options.User || password != s.options.Password {
		w.Header().Set("WWW-Authenticate", `Basic realm="fcrepo"`)
		return refuse(http.StatusUnauthorized, "Unauthorized")
	}
	if r.Header.Get("On-Behalf-Of") != "" {
		return refuse(http.StatusForbidden, "Forbidden")
	}
	path, ok := strings.CutPrefix(strings.TrimSuffix(r.URL.Path, "/")+"/", BasePath+"/")
	if !ok {
		return refuse(http.StatusNotFound, "Not Found")
	}
	path = strings.TrimSuffix(path, "/")

	s.mu.Lock()
	defer s.mu.Unlock()
	s.sweep()
	tx, err := s.joined(r)
	if err != nil {
		return err
	}
	if err := s.hooks.failure(r, tx); err != nil {
		return err
	}
	if path == "fcr:tx" || strings.HasPrefix(path, "fcr:tx/") {
		return s.serveTransaction(w, r, strings.TrimPrefix(path[len("fcr:tx"):], "/"))
	}
	id, suffix, err := parseID(path)
	if err != nil {
		return err
	}
	if r.Method == http.MethodGet || r.Method == http.MethodHead {
		return s.read(w, r, tx, id, suffix)
	}
	return s.write(w, r, tx, id, suffix)
}

// tomcatHeaderLimit is Tomcat's maxHttpHeaderSize.
const tomcatHeaderLimit = 8192

func checkAsTomcat(r *http.Request) error {
	size := len(r.RequestURI)
	for name, values := range r.Header {
		for _, value := range values {
			size += len(name) + len(value) + len(": \r\n")
		}
	}
	escaped := strings.ToLower(r.URL.EscapedPath())
	switch {
	case size > tomcatHeaderLimit:
		return refuse(http.StatusBadRequest, "Request header is too large")
	case strings.Contains(escaped, "%2f") || strings.Contains(escaped, "%5c") || strings.Contains(escaped, ";"):
		return refuse(http.StatusBadRequest, "Invalid URI")
	}
	return nil
}

// unlocked runs slow work without the server's lock.
func (s *Server) unlocked(work func()) {
	s.mu.Unlock()
	defer s.mu.Lock()
	work()
}
