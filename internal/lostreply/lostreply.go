// Package lostreply notices when the AWS SDK repeats a call that may already have taken
// effect. A conditional write can then fail against its own first attempt.
package lostreply

import "net/http"

// Client is what the SDK sends requests with.
type Client interface {
	Do(*http.Request) (*http.Response, error)
}

// Watch is the Client of one call.
type Watch struct {
	Client Client
	// Lost says that some attempt ended without saying whether it had been applied.
	Lost bool
}

// Do implements Client.
func (w *Watch) Do(request *http.Request) (*http.Response, error) {
	response, err := w.Client.Do(request)
	// A reply that says "done" is followed by another attempt only if its body was cut short.
	if err != nil || response.StatusCode >= http.StatusInternalServerError || response.StatusCode < http.StatusMultipleChoices {
		w.Lost = true
	}
	return response, err
}
