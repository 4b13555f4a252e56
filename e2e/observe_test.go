package e2e

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
)

// observers check every reply that a test, its client or the CLI receives. A file adds one in
// an init function. Body is the whole of a JSON reply, and nil for any other. An error fails the run.
var observers []func(request *http.Request, response *http.Response, body []byte) error

// transport carries every request but those of the S3 SDK.
var transport = &observing{Transport: &http.Transport{MaxIdleConnsPerHost: 64}}

type observing struct {
	*http.Transport
	mu       sync.Mutex
	failures []error
}

func (o *observing) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := o.Transport.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	var body []byte
	// A preserved file may be JSON too, and is marked by its digest.
	if strings.Contains(response.Header.Get("Content-Type"), "json") && response.Header.Get("Repr-Digest") == "" && response.Header.Get("Content-Encoding") == "" {
		body, err = io.ReadAll(response.Body)
		if err = errors.Join(err, response.Body.Close()); err != nil {
			return nil, err
		}
		response.Body = io.NopCloser(bytes.NewReader(body))
	}
	for _, observe := range observers {
		if err := observe(request, response, body); err != nil {
			o.mu.Lock()
			o.failures = append(o.failures, fmt.Errorf("%s %s answered %d: %w", request.Method, request.URL.Path, response.StatusCode, err))
			o.mu.Unlock()
		}
	}
	return response, nil
}

// observed returns the first of the observers' errors.
func observed() error {
	transport.mu.Lock()
	defer transport.mu.Unlock()
	return errors.Join(transport.failures[:min(len(transport.failures), 30)]...)
}
