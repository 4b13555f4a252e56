package gateway

import (
	"bufio"
	"bytes"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"

	"github.com/aws/aws-lambda-go/events"

	"github.com/muniment-archive/muniment/infra/rehearsal/functionhost"
	"github.com/muniment-archive/muniment/infra/rehearsal/ledger"
)

func (g *Gateway) buffer(ctx context.Context, w http.ResponseWriter, f *functionhost.Function, event []byte) {
	reply, err := g.Host.Invoke(ctx, f, event)
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		g.refuse(w, "INTEGRATION_TIMEOUT", http.StatusGatewayTimeout)
		return
	}
	var response events.APIGatewayProxyResponse
	var body []byte
	if err == nil {
		err = json.Unmarshal(reply, &response)
		if body = []byte(response.Body); err == nil && response.IsBase64Encoded {
			body, err = base64.StdEncoding.DecodeString(response.Body)
		}
		if err != nil || response.StatusCode < http.StatusOK {
			err = g.Ledger.Violate(f.Name, fmt.Errorf("%.200s is not a proxy response", reply))
		}
	}
	if err != nil {
		g.refuse(w, "INTEGRATION_FAILURE", http.StatusBadGateway)
		return
	}
	begin(w, response)
	_, _ = w.Write(body) // a caller who has gone cannot be told
}

// stream passes a reply on as it comes. AWS does not say that the caller's connection breaks
// when the function fails partway, so here the reply simply ends.
func (g *Gateway) stream(ctx context.Context, w http.ResponseWriter, f *functionhost.Function, event []byte) {
	begun := false
	err := g.Host.Stream(ctx, f, event, func(reply io.Reader) error {
		body := bufio.NewReaderSize(reply, maxPrelude)
		response, err := readPrelude(body)
		if err != nil {
			return g.Ledger.Violate(f.Name, fmt.Errorf("its stream does not begin with a response and eight zero bytes: %w", err))
		}
		begun = true
		begin(w, response)
		size, err := io.Copy(w, io.LimitReader(body, ledger.MaxLambdaStream+1))
		if err := ledger.Within("a streamed reply's size", int(size), ledger.MaxLambdaStream); err != nil {
			return g.Ledger.Violate(f.Name, err)
		}
		return err
	})
	if err != nil && !begun {
		g.refuse(w, "INTEGRATION_FAILURE", http.StatusBadGateway)
	}
}

const maxPrelude = 16 << 10

func readPrelude(body *bufio.Reader) (response events.APIGatewayProxyResponse, err error) {
	prelude, err := body.ReadSlice(0)
	if err != nil {
		return response, err
	}
	if err := json.Unmarshal(prelude[:len(prelude)-1], &response); err != nil {
		return response, err
	}
	rest := make([]byte, 7)
	if _, err := io.ReadFull(body, rest); err != nil || !bytes.Equal(rest, make([]byte, 7)) || response.StatusCode < http.StatusOK {
		return response, errors.Join(err, errors.New("the delimiter or the status is missing"))
	}
	return response, nil
}

func begin(w http.ResponseWriter, response events.APIGatewayProxyResponse) {
	header := w.Header()
	for name, value := range response.Headers {
		header.Set(name, value)
	}
	for name, values := range response.MultiValueHeaders {
		header[http.CanonicalHeaderKey(name)] = values
	}
	for _, name := range []string{"Www-Authenticate", "Authorization", "Content-Md5", "Server", "Date"} {
		if values, ok := header[name]; ok {
			header["X-Amzn-Remapped-"+name] = values
			delete(header, name)
		}
	}
	w.WriteHeader(response.StatusCode)
}
