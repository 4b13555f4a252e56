package ui

import (
	"net/http"
	"time"

	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/model"
)

// statusWorking stands for the API's "ask again shortly". The client would wait that out, which
// can take longer than a page may; the browser does the waiting instead.
const statusWorking = http.StatusTooEarly

type impatient struct{ http.RoundTripper }

func (t impatient) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := t.RoundTripper.RoundTrip(request)
	if err == nil && response.StatusCode == http.StatusServiceUnavailable && response.Header.Get("Retry-After") != "" {
		response.StatusCode = statusWorking
	}
	return response, err
}

// transport is shared, so that a page's calls reuse the connections of the page before.
var transport = impatient{&http.Transport{
	Proxy: http.ProxyFromEnvironment, ForceAttemptHTTP2: true, MaxIdleConnsPerHost: 16,
	IdleConnTimeout: 30 * time.Second, TLSHandshakeTimeout: 10 * time.Second, ReadBufferSize: 64 << 10,
}}

// connect makes the request's calls with a token.
func (r *request) connect(token string) (err error) {
	r.api, err = client.New(model.Connection{Preservation: r.Base()}, client.WithToken(token), client.WithTransport(transport))
	return err
}

// call uses a route that the client has no method for. Reply may be nil.
func (r *request) call(method, path string, body, reply any) error {
	return r.api.Call(r.ctx, client.Request{Method: method, URL: r.Base() + path, Body: body}, reply)
}
