package aws

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"strconv"

	"github.com/aws/aws-lambda-go/events"
)

// streamHold is how much of a streamed reply is held back. A handler that fails within it
// still gets an error's status.
const streamHold = 256 << 10

// streamWriter sends a reply as it is made, all but its last byte: that goes only once the
// handler has returned, so a reply that was broken off is always short of its Content-Length.
type streamWriter struct {
	*reply
	head bool
	// begin receives the response, once.
	begin chan *events.APIGatewayProxyStreamingResponse
	pipe  *io.PipeWriter // nil until the response has begun
}

// stream answers with Lambda's response streaming.
func (e *endpoint) stream(ctx context.Context, event events.APIGatewayProxyRequest) (*events.APIGatewayProxyStreamingResponse, error) {
	w := &streamWriter{reply: newReply(), head: event.HTTPMethod == http.MethodHead, begin: make(chan *events.APIGatewayProxyStreamingResponse, 1)}
	go func() { w.end(e.serve(ctx, w, event)) }()
	return <-w.begin, nil
}

func (w *streamWriter) Write(p []byte) (int, error) {
	w.WriteHeader(http.StatusOK)
	if w.head {
		return len(p), nil
	}
	w.body.Write(p)
	if w.body.Len() <= streamHold {
		return len(p), nil
	}
	if w.pipe == nil {
		var body *io.PipeReader
		body, w.pipe = io.Pipe()
		w.respond(body)
	}
	if _, err := w.pipe.Write(w.body.Next(w.body.Len() - 1)); err != nil {
		return 0, err
	}
	return len(p), nil
}

func (w *streamWriter) end(whole bool) {
	switch {
	case w.pipe == nil:
		if !whole {
			w.reply = errorReply(errBrokenOff)
		}
		if w.body.Len() > 0 && w.header.Get("Content-Length") == "" {
			w.header.Set("Content-Length", strconv.Itoa(w.body.Len()))
		}
		w.respond(bytes.NewReader(w.body.Bytes()))
	case whole:
		_, err := w.body.WriteTo(w.pipe)
		w.pipe.CloseWithError(err)
	default:
		// The runtime reports this to Lambda in the stream's trailers.
		w.pipe.CloseWithError(errBrokenOff)
	}
}

func (w *streamWriter) respond(body io.Reader) {
	w.finish()
	w.begin <- &events.APIGatewayProxyStreamingResponse{StatusCode: w.status, MultiValueHeaders: w.header.Clone(), Body: body}
}
