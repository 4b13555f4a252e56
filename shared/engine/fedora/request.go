package fedora

import (
	"context"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/ocfl/fcrepo"
)

// maxReply is the most that is read of a reply.
const maxReply = 1 << 20

// newClient sets no limit on the time for a reply: a commit sends none until all is in S3.
func newClient(connections int) *http.Client {
	dialer := &net.Dialer{Timeout: 10 * time.Second, KeepAlive: 30 * time.Second}
	return &http.Client{
		Transport: &http.Transport{
			DialContext: dialer.DialContext, TLSHandshakeTimeout: 10 * time.Second, WriteBufferSize: 64 << 10,
			// Tomcat closes an idle connection after 20 seconds, and a write that meets a closed one is not sent again.
			MaxIdleConnsPerHost: connections, IdleConnTimeout: 10 * time.Second,
		},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

// request is one call of Fedora's API.
type request struct {
	method string
	// id is a resource's id, with any of Fedora's own endings.
	id string
	// tx is the transaction to join, if any.
	tx     string
	header http.Header
	body   io.Reader
	// size is the length of a body that is streamed.
	size int64
}

type reply struct {
	request request
	status  int
	header  http.Header
	text    string
}

func (e *Engine) url(id string) string {
	segments := strings.Split(strings.TrimPrefix(id, fcrepo.RootID), "/")
	for i, segment := range segments {
		segments[i] = url.PathEscape(segment)
	}
	return e.options.URL + strings.Join(segments, "/")
}

// send returns an error only if there is no reply.
func (e *Engine) send(ctx context.Context, r request) (*reply, error) {
	req, err := http.NewRequestWithContext(ctx, r.method, e.url(r.id), r.body)
	if err != nil {
		return nil, fmt.Errorf("addressing Fedora: %w", err)
	}
	maps.Copy(req.Header, r.header)
	req.SetBasicAuth(e.options.User, e.options.Password)
	if r.size > 0 {
		req.ContentLength = r.size
	}
	if r.tx != "" {
		req.Header.Set("Atomic-ID", r.tx)
	}
	response, err := e.client.Do(req)
	if err != nil {
		return nil, fmt.Errorf("no reply from Fedora: %w", err)
	}
	defer response.Body.Close()
	text, err := io.ReadAll(io.LimitReader(response.Body, maxReply))
	if err != nil {
		return nil, fmt.Errorf("reading Fedora's reply to %s %s: %w", r.method, r.id, err)
	}
	return &reply{request: r, status: response.StatusCode, header: response.Header, text: string(text)}, nil
}

// call is send that also returns an error unless the request succeeds, or has one of the other statuses.
func (e *Engine) call(ctx context.Context, r request, others ...int) (*reply, error) {
	got, err := e.send(ctx, r)
	if err != nil || got.ok() || slices.Contains(others, got.status) {
		return got, err
	}
	return got, got.refusal()
}

func (r *reply) ok() bool { return r.status/100 == 2 }

func (r *reply) String() string {
	return strings.TrimSuffix(fmt.Sprintf("Fedora answered %d to %s %s: %.300s", r.status, r.request.method, r.request.id, strings.Join(strings.Fields(r.text), " ")), ": ")
}

// refusal says, by the kind of error, what is worth doing about a reply.
func (r *reply) refusal() error {
	conflict := r.status == http.StatusConflict
	locked := conflict && strings.HasPrefix(r.header.Get("Content-Type"), "application/json")
	switch {
	case r.status == http.StatusUnauthorized, r.status == http.StatusForbidden:
		return fault.New(fault.Upstream, "%s; check the user and password, and that the user has the role fedoraAdmin", r)
	case conflict && strings.Contains(r.text, "immutable resource"):
		return fault.New(fault.Conflict, "%s; it is a ghost node, which Fedora cannot make while anything lies below it, so choose another path", r)
	case conflict && r.request.tx != "":
		// The transaction was dead or poisoned, or this failure has poisoned it.
		return fmt.Errorf("%w: %s", engine.ErrRestart, r)
	case locked, r.status >= 500, r.status == http.StatusRequestTimeout, r.status == http.StatusTooManyRequests:
		return fmt.Errorf("%s", r)
	case r.status == http.StatusNotFound, r.status == http.StatusGone:
		return fault.New(fault.Upstream, "%s; check that the URL and the storage root are of the same Fedora, and that its index is complete", r)
	}
	return fault.New(fault.Upstream, "%s; see Fedora's log", r)
}

// isGroup reports whether the reply to a HEAD or GET is about an Archival Group.
func (r *reply) isGroup() bool {
	return slices.ContainsFunc(r.header.Values("Link"), func(link string) bool { return strings.Contains(link, "<"+fcrepo.ArchivalGroup+">") })
}

func typeLink(iri string) string { return "<" + iri + `>; rel="type"` }

// putContainer makes a container of the given extra types, or replaces all its triples.
func putContainer(id, tx string, literals fcrepo.Literals, types ...string) request {
	header := http.Header{"Content-Type": {"text/turtle"}}
	for _, iri := range append(types, fcrepo.BasicContainer) {
		header.Add("Link", typeLink(iri))
	}
	return request{method: http.MethodPut, id: id, tx: tx, header: header, body: strings.NewReader(triples(literals))}
}

// patch sets some literals, and keeps the triples that other clients wrote. An empty value removes one.
func patch(id, tx string, literals fcrepo.Literals) request {
	var b strings.Builder
	for _, predicate := range slices.Sorted(maps.Keys(literals)) {
		fmt.Fprintf(&b, "DELETE WHERE { <> <%s> ?old } ;\n", predicate)
	}
	fmt.Fprintf(&b, "INSERT {\n%s} WHERE { }\n", triples(literals))
	return request{method: http.MethodPatch, id: id, tx: tx, header: http.Header{"Content-Type": {"application/sparql-update"}}, body: strings.NewReader(b.String())}
}

func triples(literals fcrepo.Literals) string {
	var b strings.Builder
	for _, predicate := range slices.Sorted(maps.Keys(literals)) {
		if text := literals[predicate]; text != "" {
			fmt.Fprintf(&b, "<> <%s> %s .\n", predicate, fcrepo.Quote(text))
		}
	}
	return b.String()
}
