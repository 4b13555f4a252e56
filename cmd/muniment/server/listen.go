package server

import (
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/route"
)

const (
	loopback = "127.0.0.1"
	// maxPort leaves room for the three ports that follow.
	maxPort = 65535 - 3

	headerTimeout = 20 * time.Second
	// stallTimeout ends a transfer that has stopped. One that moves may take any time.
	stallTimeout = 2 * time.Minute
	writeChunk   = 256 << 10
	maxHeader    = 64 << 10
)

// The ports, as offsets from Options.Port.
const (
	preservationPort = iota
	storagePort
	s3Port
	archivematicaPort
)

func (s *Server) address(offset int) string {
	port := 0
	if s.options.Port != 0 {
		port = s.options.Port + offset
	}
	return net.JoinHostPort(s.options.Bind, strconv.Itoa(port))
}

// listen takes a port, and gives the base URL a default of where that is.
func (s *Server) listen(offset int, what string, base *string) (net.Listener, error) {
	listener, err := net.Listen("tcp", s.address(offset))
	if err != nil {
		return nil, cannotServe(what, err)
	}
	s.listeners = append(s.listeners, listener)
	if *base == "" {
		*base = s.baseURL(what, listener.Addr().(*net.TCPAddr))
	}
	return listener, nil
}

// baseURL is the default for a public URL.
func (s *Server) baseURL(what string, address *net.TCPAddr) string {
	if address.IP.IsUnspecified() {
		s.options.Log.Warn("no public URL is set, so the " + what + " gives out links that work only on this machine")
	}
	return s.directURL(address)
}

// directURL is where this machine reaches a listener.
func (s *Server) directURL(address *net.TCPAddr) string {
	name := s.options.Bind
	if address.IP.IsUnspecified() {
		name = loopback
	}
	return "http://" + net.JoinHostPort(name, strconv.Itoa(address.Port))
}

func (s *Server) serve(listener net.Listener, handler http.Handler) {
	server := &http.Server{
		Handler: endStalls(handler, stallTimeout), ReadHeaderTimeout: headerTimeout, IdleTimeout: stallTimeout, MaxHeaderBytes: maxHeader,
		ErrorLog: slog.NewLogLogger(s.options.Log.Handler(), slog.LevelWarn),
	}
	s.servers = append(s.servers, server)
	go func() { s.stopped <- server.Serve(listener) }()
}

// ownPagesOnly protects a server that asks for no tokens from the web pages that its user has
// open: from their own requests, and from a name of theirs that they have pointed at loopback.
func ownPagesOnly(next http.Handler, bases ...string) http.Handler {
	var crossOrigin http.CrossOriginProtection
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		origin := r.Header.Get("Origin")
		switch {
		case !isLoopback((&url.URL{Host: r.Host}).Hostname()):
			route.WriteError(w, fault.New(fault.Forbidden, "a server with --no-auth answers only as localhost or %s, not as %.100q", loopback, r.Host))
		case crossOrigin.Check(r) != nil && (origin == "" || !slices.Contains(bases, origin)):
			route.WriteError(w, fault.New(fault.Forbidden, "a server with --no-auth takes no changes from another site's pages"))
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// endStalls gives each read and write its own deadline, in place of one for the whole request.
func endStalls(next http.Handler, limit time.Duration) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		control := http.NewResponseController(w)
		// The server looks at the body of its own request afterwards, so this is a copy.
		r = r.WithContext(r.Context())
		if r.Body != http.NoBody {
			r.Body = &pacedBody{r.Body, pace{control.SetReadDeadline, limit}}
		}
		next.ServeHTTP(&pacedWriter{w, pace{control.SetWriteDeadline, limit}}, r)
	})
}

type pace struct {
	setDeadline func(time.Time) error
	limit       time.Duration
}

// do runs one read or write. A connection that cannot take a deadline is closed, and the operation says so.
func (p pace) do(operation func([]byte) (int, error), data []byte) (int, error) {
	_ = p.setDeadline(time.Now().Add(p.limit))
	n, err := operation(data)
	if err == nil || errors.Is(err, io.EOF) {
		_ = p.setDeadline(time.Time{})
	}
	return n, err
}

type pacedBody struct {
	io.ReadCloser
	pace
}

func (b *pacedBody) Read(p []byte) (int, error) { return b.do(b.ReadCloser.Read, p) }

type pacedWriter struct {
	http.ResponseWriter
	pace
}

func (w *pacedWriter) Write(p []byte) (written int, err error) {
	for chunk := range slices.Chunk(p, writeChunk) {
		n, err := w.do(w.ResponseWriter.Write, chunk)
		if written += n; err != nil {
			return written, err
		}
	}
	return written, nil
}

// Unwrap serves http.ResponseController.
func (w *pacedWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
