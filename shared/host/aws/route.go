package aws

import (
	"context"
	"net/http"
	"net/url"
	"strings"

	"github.com/aws/aws-lambda-go/events"
	"github.com/awslabs/aws-lambda-go-api-proxy/core"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/route"
)

var baseURLVariables = map[route.API]string{
	route.Preservation:  "MUNIMENT_PRESERVATION_URL",
	route.Storage:       "MUNIMENT_STORAGE_URL",
	route.Archivematica: "MUNIMENT_ARCHIVEMATICA_URL",
}

// endpoint serves one route from API Gateway's REST events.
type endpoint struct {
	host  *host.Host
	route route.Route
	mux   *route.Mux
	// basePath is the path of the API's base URL: the stage, a custom domain's mapping, or "".
	basePath string
}

func routeFunction(r route.Route) function {
	f := function{needs: r.Needs, variables: []string{baseURLVariables[r.API]}, authorized: r.TakesToken()}
	if r.Stream {
		f.handler = func(h *host.Host) any { return newEndpoint(h, r).stream }
	} else {
		f.handler = func(h *host.Host) any { return newEndpoint(h, r).buffer }
		f.variables = append(f.variables, "MUNIMENT_STATE")
	}
	return f
}

func newEndpoint(h *host.Host, r route.Route) *endpoint {
	e := &endpoint{host: h, route: r, mux: route.NewMux(h, r.API, []route.Route{r})}
	if base, err := url.Parse((&route.Call{Host: h, Route: &r}).Base()); err == nil {
		e.basePath = strings.TrimSuffix(base.EscapedPath(), "/")
	}
	return e
}

// serve answers an event, and reports whether the reply is whole.
func (e *endpoint) serve(ctx context.Context, w http.ResponseWriter, event events.APIGatewayProxyRequest) (whole bool) {
	defer func() {
		if cause := recover(); cause != nil && cause != http.ErrAbortHandler { //nolint:errorlint // a panic value, never wrapped
			panic(cause)
		}
	}()
	ctx, cancel := beforeKill(ctx)
	defer cancel()
	if request, err := e.request(ctx, event); err != nil {
		route.WriteError(w, err)
	} else {
		e.mux.ServeHTTP(w, request)
	}
	return true
}

// request makes the request that a net/http server would have made.
func (e *endpoint) request(ctx context.Context, event events.APIGatewayProxyRequest) (*http.Request, error) {
	escaped := e.path(event)
	path, err := url.PathUnescape(escaped)
	if err != nil {
		return nil, fault.New(fault.Invalid, "the path %.200q has a %% that starts no escape; write it as %%25", escaped)
	}
	// The adapter would parse the path as part of a URL, and so end it at a bare "?" or "#".
	event.Path = "/"
	request, err := new(core.RequestAccessor).EventToRequestWithContext(ctx, event)
	if err != nil {
		return nil, fault.New(fault.Invalid, "the request could not be read: %w", err)
	}
	request.URL = &url.URL{Path: path, RawPath: escaped, RawQuery: request.URL.RawQuery}
	request.RequestURI = request.URL.RequestURI()
	request.Header.Del("Host")
	// API Gateway decompresses a body, and does not promise to remove the header. All gzip begins so in base64.
	if strings.EqualFold(request.Header.Get("Content-Encoding"), "gzip") && !strings.HasPrefix(event.Body, "H4sI") {
		request.Header.Del("Content-Encoding")
	}
	return request, nil
}

// path returns the path below the API's base, still escaped. API Gateway removes a stage's
// name from the event's path, but not a custom domain's base path.
func (e *endpoint) path(event events.APIGatewayProxyRequest) string {
	if event.RequestContext.Path == event.Path {
		if rest, ok := strings.CutPrefix(event.Path, e.basePath); ok && (rest == "" || rest[0] == '/') {
			return "/" + strings.TrimPrefix(rest, "/")
		}
	}
	return event.Path
}
