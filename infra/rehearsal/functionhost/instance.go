package functionhost

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"strconv"
	"sync"
	"time"
)

// instance is one process of a function.
type instance struct {
	function *Function
	// life ends when the process is killed or exits, and then exit is closed with failure set.
	life    context.Context
	kill    context.CancelFunc
	exit    chan struct{}
	failure *Error

	// ready is closed when the process first asks for an event.
	ready     chan struct{}
	once      sync.Once
	events    chan event
	answers   chan answer
	idleSince time.Time
}

type event struct {
	payload []byte
	// taken receives the deadline, which runs from when the process asks for the event.
	taken chan time.Time
}

type answer struct {
	request *http.Request
	read    chan struct{}
}

// start is called with the host locked.
func (h *Host) start(f *Function) (*instance, error) {
	id := rand.Text()
	i := &instance{function: f, ready: make(chan struct{}), exit: make(chan struct{}), events: make(chan event), answers: make(chan answer)}
	i.life, i.kill = context.WithCancel(context.Background())
	var last tail
	command := exec.CommandContext(i.life, f.Binary)
	command.Env = append(f.Environment(), "AWS_LAMBDA_RUNTIME_API="+h.server.Listener.Addr().String()+"/"+id)
	command.Stdout = io.MultiWriter(h.log, &last)
	command.Stderr, command.WaitDelay = command.Stdout, time.Second
	if err := command.Start(); err != nil {
		i.kill()
		return nil, h.ledger.Violate(f.Name, fmt.Errorf("its binary does not start: %w", err))
	}
	h.instances[id] = i
	h.running.Go(func() {
		err := command.Wait()
		i.failure = &Error{Type: "Runtime.ExitError", Message: fmt.Sprintf("the process ended (%v): %s", err, bytes.TrimSpace(last))}
		if i.life.Err() == nil {
			_ = h.ledger.Violate(f.Name, i.failure)
		}
		i.kill()
		close(i.exit)
		h.mu.Lock()
		defer h.mu.Unlock()
		delete(h.instances, id)
	})
	return i, nil
}

func (i *instance) invoke(payload []byte, read func(io.Reader) error) error {
	e := event{payload: payload, taken: make(chan time.Time, 1)}
	select {
	case i.events <- e:
	case <-i.exit:
		return i.failure
	}
	deadline := <-e.taken
	defer time.AfterFunc(time.Until(deadline), i.kill).Stop()
	select {
	case a := <-i.answers:
		defer close(a.read)
		if a.request.PathValue("outcome") == "error" {
			return decodeError(a.request.Body)
		}
		return read(&replyReader{a.request})
	case <-i.exit:
		if time.Now().After(deadline) {
			return &Error{Type: "Sandbox.Timedout", Message: fmt.Sprintf("Task timed out after %s", i.function.Timeout)}
		}
		return i.failure
	}
}

func (i *instance) next(w http.ResponseWriter, _ *http.Request) {
	i.once.Do(func() { close(i.ready) })
	select {
	case e := <-i.events:
		deadline := time.Now().Add(i.function.Timeout)
		e.taken <- deadline
		w.Header().Set("Lambda-Runtime-Aws-Request-Id", rand.Text())
		w.Header().Set("Lambda-Runtime-Deadline-Ms", strconv.FormatInt(deadline.UnixMilli(), 10))
		w.Header().Set("Lambda-Runtime-Invoked-Function-Arn", i.function.ARN)
		_, _ = w.Write(e.payload) // if the process has gone, invoke sees it exit
	case <-i.exit:
	}
}

func (i *instance) answer(w http.ResponseWriter, r *http.Request) {
	a := answer{request: r, read: make(chan struct{})}
	select {
	case i.answers <- a:
		<-a.read
		_, _ = io.Copy(io.Discard, r.Body) // what the caller did not wait for
		w.WriteHeader(http.StatusAccepted)
	case <-i.exit:
	}
}

// replyReader turns an error in the trailers, where a streaming function reports it, into a read error.
type replyReader struct{ request *http.Request }

func (r *replyReader) Read(p []byte) (int, error) {
	n, err := r.request.Body.Read(p)
	if report := r.request.Trailer.Get("Lambda-Runtime-Function-Error-Body"); errors.Is(err, io.EOF) && report != "" {
		err = decodeError(base64.NewDecoder(base64.StdEncoding, bytes.NewBufferString(report)))
	}
	return n, err
}

func decodeError(body io.Reader) error {
	failure := &Error{}
	if err := json.NewDecoder(body).Decode(failure); err != nil {
		return fmt.Errorf("reading a function's error: %w", err)
	}
	return failure
}

// tail keeps the end of a process's output.
type tail []byte

func (t *tail) Write(p []byte) (int, error) {
	*t = append(*t, p...)
	*t = (*t)[max(0, len(*t)-2000):]
	return len(p), nil
}
