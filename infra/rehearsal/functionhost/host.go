// Package functionhost stands in for the Lambda service. It starts a function's binary when
// it is invoked, speaks the runtime API to it, and gives each instance one event at a time.
package functionhost

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"time"

	"github.com/muniment-archive/muniment/infra/rehearsal/ledger"
)

const (
	// maxInstances is how many instances of one function run at once; further events wait.
	maxInstances = 12
	// maxIdle and idleLife bound the instances that are kept warm.
	maxIdle  = 96
	idleLife = time.Minute
)

// Function is a deployed function.
type Function struct {
	// Name is the name that Muniment knows it by.
	Name    string
	ARN     string
	Role    string
	Binary  string
	Timeout time.Duration
	// Environment is called as each instance starts.
	Environment func() []string

	once  sync.Once
	slots chan struct{}
}

// Host runs functions.
type Host struct {
	ledger *ledger.Ledger
	log    io.Writer
	server *httptest.Server

	mu        sync.Mutex
	instances map[string]*instance
	// idle is in the order that the instances fell idle.
	idle    []*instance
	closed  bool
	running sync.WaitGroup
}

// New starts the runtime API. Functions write their output to log, which must be safe for concurrent use.
func New(book *ledger.Ledger, log io.Writer) *Host {
	h := &Host{ledger: book, log: log, instances: map[string]*instance{}}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{instance}/2018-06-01/runtime/invocation/next", h.with((*instance).next))
	mux.HandleFunc("POST /{instance}/2018-06-01/runtime/invocation/{id}/{outcome}", h.with((*instance).answer))
	h.server = httptest.NewServer(mux)
	return h
}

func (h *Host) with(handle func(*instance, http.ResponseWriter, *http.Request)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		h.mu.Lock()
		i := h.instances[r.PathValue("instance")]
		h.mu.Unlock()
		if i == nil {
			http.NotFound(w, r)
			return
		}
		handle(i, w, r)
	}
}

// Close stops every instance.
func (h *Host) Close() {
	h.mu.Lock()
	h.closed = true
	for _, i := range h.instances {
		i.kill()
	}
	h.mu.Unlock()
	h.running.Wait()
	h.server.Close()
}

// Error is a function's failure, as Lambda reports it.
type Error struct {
	Message string `json:"errorMessage"`
	Type    string `json:"errorType"`
}

func (e *Error) Error() string { return e.Type + ": " + e.Message }

// Invoke sends an event and returns the reply. A function's own failure is an *Error.
func (h *Host) Invoke(ctx context.Context, f *Function, event []byte) (reply []byte, err error) {
	err = h.Stream(ctx, f, event, func(body io.Reader) (err error) {
		reply, err = io.ReadAll(body)
		return err
	})
	if err != nil {
		return nil, err
	}
	if err := ledger.Within("a reply's size", len(reply), ledger.MaxLambdaPayload); err != nil {
		return nil, &Error{Type: "Function.ResponseSizeTooLarge", Message: h.ledger.Violate(f.Name, err).Error()}
	}
	return reply, nil
}

// Stream is Invoke that hands over the reply as it comes. Reading gives an *Error if the
// function fails partway. As on AWS, a function runs on when its caller has gone.
func (h *Host) Stream(ctx context.Context, f *Function, event []byte, read func(io.Reader) error) error {
	if err := ledger.Within("an event's size", len(event), ledger.MaxLambdaPayload); err != nil {
		return h.ledger.Violate(f.Name, err)
	}
	f.once.Do(func() { f.slots = make(chan struct{}, maxInstances) })
	select {
	case f.slots <- struct{}{}:
		defer func() { <-f.slots }()
	case <-ctx.Done():
		return ctx.Err()
	}
	i, err := h.take(f)
	if err != nil {
		return err
	}
	defer h.release(i)
	h.ledger.Count(ledger.Entry{Service: "lambda", Operation: ledger.Invocation, Function: f.Name})
	return i.invoke(event, read)
}

// Probe starts an instance, waits until it asks for an event, and stops it.
func (h *Host) Probe(f *Function) error {
	i, err := h.take(f)
	if err != nil {
		return err
	}
	defer i.kill()
	select {
	case <-i.ready:
		return nil
	case <-i.exit:
		return i.failure
	}
}

// take returns a warm instance, or starts one.
func (h *Host) take(f *Function) (*instance, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.closed {
		return nil, fmt.Errorf("%s was invoked after the rehearsal ended", f.Name)
	}
	for n, i := range slices.Backward(h.idle) {
		if i.function == f && i.life.Err() == nil {
			h.idle = slices.Delete(h.idle, n, n+1)
			return i, nil
		}
	}
	return h.start(f)
}

func (h *Host) release(i *instance) {
	h.mu.Lock()
	defer h.mu.Unlock()
	i.idleSince = time.Now()
	h.idle = append(h.idle, i)
	for len(h.idle) > maxIdle || time.Since(h.idle[0].idleSince) > idleLife {
		h.idle[0].kill()
		h.idle = h.idle[1:]
	}
}
