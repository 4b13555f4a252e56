package client

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/model"
)

const (
	// retries is how often a request is repeated after a failure that came with no Retry-After.
	retries      = 5
	maxRedirects = 5
	maxProblem   = 64 << 20
	// compressFrom is the size of body from which gzip saves more time than it takes.
	compressFrom = 256 << 10
)

// Request is a call to a route that has no method of its own here.
type Request struct {
	Method string
	// URL is absolute. It gets the token only if it is on one of the APIs.
	URL    string
	Header http.Header
	// Body, unless nil, is sent as JSON.
	Body any

	// encoded is Body as it is sent, and size is its length before compression.
	encoded []byte
	size    int
}

// Call sends a request, and decodes the JSON reply into reply unless that is nil.
func (c *Client) Call(ctx context.Context, request Request, reply any) error {
	response, err := c.Do(ctx, request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if reply != nil {
		err = json.NewDecoder(response.Body).Decode(reply)
	}
	if err == nil {
		_, err = io.Copy(io.Discard, response.Body)
	}
	if err != nil {
		return fmt.Errorf("reading the reply to %s %s: %w", request.Method, request.URL, err)
	}
	return nil
}

// call is Call for a reply of a known type.
func call[T any](ctx context.Context, c *Client, method, url string, body any) (*T, error) {
	reply := new(T)
	if err := c.Call(ctx, Request{Method: method, URL: url, Body: body}, reply); err != nil {
		return nil, err
	}
	return reply, nil
}

func get[T any](ctx context.Context, c *Client, url string) (*T, error) {
	return call[T](ctx, c, http.MethodGet, url, nil)
}

// Do sends a request and follows its redirects. A status of 400 or more is returned as
// a *model.Problem. Otherwise the caller closes the reply's body.
func (c *Client) Do(ctx context.Context, request Request) (*http.Response, error) {
	if strings.HasPrefix(request.URL, "/") {
		return nil, fmt.Errorf("%s is on an API whose URL this client was not given", request.URL)
	}
	if err := request.encode(c.compressFrom); err != nil {
		return nil, err
	}
	response, err := c.exchange(ctx, request)
	for hops := 0; err == nil && redirects(response, request.Method); hops++ {
		first := response
		discard(first)
		location, bad := first.Location()
		if bad != nil || hops == maxRedirects {
			return nil, fmt.Errorf("%s redirects without end, or to nowhere", redact(request.URL))
		}
		// A reply or a file that is too big for the API waits in S3, where the API's conditions mean nothing.
		next := Request{Method: http.MethodGet, URL: location.String(), Header: http.Header{}}
		copyHeaders(next.Header, request.Header, "Range", "Accept-Encoding")
		if response, err = c.exchange(ctx, next); err == nil {
			copyHeaders(response.Header, first.Header, "ETag", "Repr-Digest", "Content-Location")
		}
	}
	if err == nil && response.StatusCode >= http.StatusMultipleChoices && response.StatusCode != http.StatusNotModified {
		return nil, problemOf(response)
	}
	return response, err
}

// redirects reports whether the reply is elsewhere. Only 303 says that a write has been done.
func redirects(response *http.Response, method string) bool {
	status := response.StatusCode
	return status == http.StatusSeeOther || method == http.MethodGet && status/100 == 3 && status != http.StatusNotModified
}

func copyHeaders(to, from http.Header, names ...string) {
	for _, name := range names {
		if value := from.Get(name); value != "" {
			to.Set(name, value)
		}
	}
}

func (r *Request) encode(gzipFrom int) (err error) {
	if r.Body == nil || r.encoded != nil {
		return nil
	}
	if r.encoded, err = json.Marshal(r.Body); err != nil {
		return err
	}
	if r.Header = r.Header.Clone(); r.Header == nil {
		r.Header = http.Header{}
	}
	r.Header.Set("Content-Type", "application/json")
	if r.size = len(r.encoded); r.size < gzipFrom {
		return nil
	}
	var packed bytes.Buffer
	writer, err := gzip.NewWriterLevel(&packed, gzip.BestSpeed)
	if err != nil {
		return err
	}
	_, err = writer.Write(r.encoded)
	err = errors.Join(err, writer.Close())
	r.encoded = packed.Bytes()
	r.Header.Set("Content-Encoding", "gzip")
	return err
}

// exchange gets one reply, with a fresh token if the old one is refused.
func (c *Client) exchange(ctx context.Context, r Request) (*http.Response, error) {
	for refused := ""; ; {
		var token string
		response, err := c.persist(ctx, r.Method == http.MethodGet || r.Method == http.MethodHead, func() (*http.Request, error) {
			request, err := http.NewRequestWithContext(ctx, r.Method, r.URL, bytes.NewReader(r.encoded))
			if err != nil {
				return nil, err
			}
			maps.Copy(request.Header, r.Header)
			if c.owns(r.URL) {
				if token, err = c.token(ctx, refused); token != "" {
					request.Header.Set("Authorization", "Bearer "+token)
				}
			}
			return request, err
		})
		if err != nil || response.StatusCode != http.StatusUnauthorized || token == "" || refused != "" || c.tokens.fixed != "" {
			return response, err
		}
		discard(response)
		refused = token
	}
}

// persist sends a request until it gets an answer that will not change. One that may have been
// carried out is sent again only if it is repeatable.
func (c *Client) persist(ctx context.Context, repeatable bool, build func() (*http.Request, error)) (*http.Response, error) {
	for failures := 0; ; {
		request, err := build()
		if err != nil {
			return nil, err
		}
		response, err := c.http.Do(request)
		if failed, ok := errors.AsType[*url.Error](err); ok {
			failed.URL = redact(failed.URL)
		}
		pause, asked := retryAfter(response)
		if !asked || !c.owns(request.URL.String()) || request.URL.String() == c.tokens.url {
			if failures == retries || ctx.Err() != nil || !mayPass(response, repeatable) {
				return response, err
			}
			pause = max(pause, c.pause<<failures+rand.N(c.pause))
			failures++
		}
		if response != nil {
			discard(response)
		}
		if err := sleep(ctx, max(pause, c.pause)); err != nil {
			return nil, err
		}
	}
}

// mayPass reports whether a failure is worth another try. There is no response if the network failed.
func mayPass(response *http.Response, repeatable bool) bool {
	if response == nil {
		return repeatable
	}
	status := response.StatusCode
	// Our own 500 is a considered answer, such as that a file is damaged. S3's asks for another try.
	foreign := status == http.StatusInternalServerError && response.Header.Get("Content-Type") != "application/problem+json"
	return status == http.StatusTooManyRequests || repeatable && (foreign || status >= http.StatusBadGateway && status <= http.StatusGatewayTimeout)
}

// retryAfter returns the wait that a server which has not yet done the work asks for.
func retryAfter(response *http.Response) (time.Duration, bool) {
	if response == nil || response.StatusCode != http.StatusServiceUnavailable && response.StatusCode != http.StatusTooManyRequests {
		return 0, false
	}
	text := response.Header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(text, 10, 16); err == nil {
		return time.Duration(seconds) * time.Second, true
	}
	at, err := http.ParseTime(text)
	return max(0, time.Until(at)), err == nil
}

// problemOf reads a refusal, which a gateway or S3 may have sent in a form of its own.
func problemOf(response *http.Response) *model.Problem {
	defer response.Body.Close()
	body, _ := io.ReadAll(io.LimitReader(response.Body, maxProblem)) // the status says enough without it
	problem := &model.Problem{}
	if json.Unmarshal(body, problem) != nil || problem.Detail == "" {
		said := cmp.Or(strings.Join(strings.Fields(string(body[:min(len(body), 500)])), " "), http.StatusText(response.StatusCode))
		problem = &model.Problem{Type: "about:blank", Title: http.StatusText(response.StatusCode), Detail: said}
		if request := response.Request; request != nil {
			problem.Detail = fmt.Sprintf("%s %s: %s", request.Method, redact(request.URL.String()), said)
		}
	}
	problem.Status = response.StatusCode
	return problem
}

// redact drops a URL's query, which may be a signature.
func redact(target string) string {
	plain, _, _ := strings.Cut(target, "?")
	return plain
}

// discard ends a reply so that its connection can be used again.
func discard(response *http.Response) {
	_, _ = io.CopyN(io.Discard, response.Body, 64<<10)
	response.Body.Close()
}

func sleep(ctx context.Context, pause time.Duration) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(pause):
		return nil
	}
}

// Poll calls check until it is done or fails. It asks often at first, and later once a
// second, so that the waiting adds at most a fortieth to the time that the work takes.
func Poll(ctx context.Context, check func() (done bool, err error)) error {
	for began := time.Now(); ; {
		if done, err := check(); done || err != nil {
			return err
		}
		if err := sleep(ctx, min(time.Second, max(5*time.Millisecond, time.Since(began)/40))); err != nil {
			return err
		}
	}
}
