package aws

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"log/slog"
	"net/http"
	"unicode/utf8"

	"github.com/aws/aws-lambda-go/events"

	"github.com/muniment-archive/muniment/shared/route"
)

// maxPayload is Lambda's limit of 6 MB on a reply, less room for its envelope.
const maxPayload = 6_000_000

var errBrokenOff = errors.New("the handler broke off its reply")

// reply is a response that is held in memory.
type reply struct {
	status int
	header http.Header
	body   bytes.Buffer
}

func newReply() *reply { return &reply{header: http.Header{}} }

func errorReply(err error) *reply {
	r := newReply()
	route.WriteError(r, err)
	return r
}

func (r *reply) Header() http.Header { return r.header }

func (r *reply) WriteHeader(status int) {
	if r.status == 0 && status >= http.StatusOK {
		r.status = status
	}
}

func (r *reply) Write(p []byte) (int, error) {
	r.WriteHeader(http.StatusOK)
	return r.body.Write(p)
}

// finish does what net/http does to a reply before sending it.
func (r *reply) finish() {
	r.WriteHeader(http.StatusOK)
	if r.body.Len() > 0 && r.header.Get("Content-Type") == "" {
		r.header.Set("Content-Type", http.DetectContentType(r.body.Bytes()))
	}
}

// encode returns the reply as API Gateway takes it, or nil if Lambda would refuse it.
func (r *reply) encode() json.RawMessage {
	if r.body.Len() > maxPayload {
		return nil
	}
	response := events.APIGatewayProxyResponse{StatusCode: r.status, MultiValueHeaders: r.header, Body: r.body.String()}
	if !utf8.ValidString(response.Body) {
		response.Body, response.IsBase64Encoded = base64.StdEncoding.EncodeToString(r.body.Bytes()), true
	}
	payload, err := json.Marshal(response)
	if err != nil || len(payload) > maxPayload {
		return nil
	}
	return payload
}

// buffer answers with one payload.
func (e *endpoint) buffer(ctx context.Context, event events.APIGatewayProxyRequest) (json.RawMessage, error) {
	r := newReply()
	if !e.serve(ctx, r, event) {
		r = errorReply(errBrokenOff)
	}
	r.finish()
	if event.HTTPMethod == http.MethodHead {
		r.body.Reset()
	}
	if payload := r.encode(); payload != nil {
		return payload, nil
	}
	payload, err := e.deliverLarge(ctx, r, acceptsGzip(event))
	if err != nil {
		e.host.Log.ErrorContext(ctx, "a large reply could not be delivered", slog.String("error", err.Error()))
		return errorReply(err).encode(), nil
	}
	return payload, nil
}
