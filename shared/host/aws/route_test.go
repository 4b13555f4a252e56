package aws

import (
	"bytes"
	"compress/gzip"
	"context"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-lambda-go/events"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
	"github.com/muniment-archive/muniment/shared/route"
)

// parking keeps the one reply that is put in it.
type parking struct {
	blob.Store
	blob.Signer
	uri      blob.URI
	body     []byte
	download blob.Download
}

func (p *parking) Put(_ context.Context, uri blob.URI, body io.Reader, _ blob.PutOptions) (_ blob.Info, err error) {
	p.uri = uri
	p.body, err = io.ReadAll(body)
	return blob.Info{}, err
}

func (p *parking) SignGet(_ context.Context, _ blob.URI, download blob.Download, _ time.Duration) (string, error) {
	p.download = download
	return "https://s3.example/parked", nil
}

func testEndpoint(scope auth.Scope, handle func(*route.Call) error) (*endpoint, *parking) {
	store := &parking{}
	h := &host.Host{Blobs: store, Signer: store, Tokens: authorized{}, Log: slog.New(slog.DiscardHandler)}
	h.State, h.PreservationURL = blob.S3("state", ""), "https://api.example/dev"
	return newEndpoint(h, route.Route{API: route.Preservation, Name: "thing", Method: http.MethodGet, Path: "/things/{path...}", Scope: scope, Handle: handle}), store
}

func get(path string, headers ...string) events.APIGatewayProxyRequest {
	event := events.APIGatewayProxyRequest{HTTPMethod: http.MethodGet, Path: path, MultiValueHeaders: map[string][]string{"Host": {"api.example"}}}
	event.RequestContext.Path = "/dev" + path
	for i := 0; i < len(headers); i += 2 {
		event.MultiValueHeaders[headers[i]] = []string{headers[i+1]}
	}
	return event
}

func call(t *testing.T, e *endpoint, event events.APIGatewayProxyRequest) (status int, header http.Header, body []byte) {
	t.Helper()
	payload, err := e.buffer(t.Context(), event)
	require.NoError(t, err)
	require.LessOrEqual(t, len(payload), 6<<20)
	var response events.APIGatewayProxyResponse
	require.NoError(t, json.Unmarshal(payload, &response))
	if body = []byte(response.Body); response.IsBase64Encoded {
		body, err = base64.StdEncoding.DecodeString(response.Body)
		require.NoError(t, err)
	}
	return response.StatusCode, response.MultiValueHeaders, body
}

func sends(status int, body []byte) func(*route.Call) error {
	return func(c *route.Call) error {
		c.Writer.Header().Set("Content-Type", "application/json")
		c.Writer.WriteHeader(status)
		_, err := c.Writer.Write(body)
		return err
	}
}

func noise(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.Read(data) // it never fails
	return data
}

func TestPathsAreDecodedOnce(t *testing.T) {
	e, _ := testEndpoint(route.Public, func(c *route.Call) error {
		path, err := c.Path()
		if err != nil {
			return err
		}
		return sends(http.StatusOK, []byte(path+"|"+c.Query("q")))(c)
	})
	for escaped, want := range map[string]string{
		"a%20b/c%23d": "a b/c#d", "100%2525": "100%25", "a+b%3Fc": "a+b?c", "a?b#c": "a?b#c", "caf%C3%A9%0D": "café\r", "dev/x": "dev/x",
	} {
		event := get("/things/" + escaped)
		event.MultiValueQueryStringParameters = map[string][]string{"q": {"a&b=c +%"}}
		status, _, body := call(t, e, event)
		assert.Equal(t, http.StatusOK, status)
		assert.Equal(t, want+"|a&b=c +%", string(body))
	}

	mapped := get("/dev/things/x")
	mapped.RequestContext.Path = mapped.Path
	_, _, body := call(t, e, mapped)
	assert.Equal(t, "x|", string(body), "a custom domain's base path is removed")

	status, _, body := call(t, e, get("/things/100%"))
	assert.Equal(t, http.StatusBadRequest, status)
	assert.Contains(t, string(body), "%25")
}

func TestOnlyTheAuthorizerNamesTheCaller(t *testing.T) {
	e, _ := testEndpoint(auth.Read, func(c *route.Call) error { return sends(http.StatusOK, []byte(c.Principal.Agent))(c) })
	event := get("/things/x", "Authorization", "Bearer unchecked")
	status, _, _ := call(t, e, event)
	assert.Equal(t, http.StatusUnauthorized, status)

	event.RequestContext.Authorizer = map[string]any{wiring.PrincipalKey: `{"agent":"reader","scopes":["deposit"]}`}
	status, _, _ = call(t, e, event)
	assert.Equal(t, http.StatusForbidden, status)

	event.RequestContext.Authorizer = map[string]any{wiring.PrincipalKey: `{"agent":"reader","scopes":["read"]}`}
	_, _, body := call(t, e, event)
	assert.Equal(t, "reader", string(body))
}

func TestBytesSurviveTheReply(t *testing.T) {
	want := noise(4096)
	e, _ := testEndpoint(route.Public, sends(http.StatusOK, want))
	_, _, got := call(t, e, get("/things/x"))
	assert.Equal(t, want, got)
}

func TestALargeReplyIsCompressed(t *testing.T) {
	// Escaping doubles these, so the limit is passed only once they are in the payload.
	want := bytes.Repeat([]byte(`"`), 4<<20)
	e, _ := testEndpoint(route.Public, sends(http.StatusOK, want))
	status, header, body := call(t, e, get("/things/x", "accept-encoding", "br, gzip;q=0.5"))
	require.Equal(t, http.StatusOK, status)
	require.Equal(t, "gzip", header.Get("Content-Encoding"))
	reader, err := gzip.NewReader(bytes.NewReader(body))
	require.NoError(t, err)
	got, err := io.ReadAll(reader)
	require.NoError(t, err)
	assert.True(t, bytes.Equal(want, got))
}

func TestALargeReplyGoesByWayOfS3(t *testing.T) {
	want := noise(5 << 20)
	e, parked := testEndpoint(route.Public, sends(http.StatusOK, want))
	status, header, _ := call(t, e, get("/things/x", "Accept-Encoding", "gzip;q=0"))
	assert.Equal(t, http.StatusSeeOther, status)
	assert.Equal(t, "https://s3.example/parked", header.Get("Location"))
	assert.True(t, strings.HasPrefix(parked.uri.Key, wiring.Replies("thing")+"/"), parked.uri.Key)
	assert.Equal(t, blob.Download{ContentType: "application/json"}, parked.download)
	assert.True(t, bytes.Equal(want, parked.body))
}

func TestALargeRefusalKeepsItsStatus(t *testing.T) {
	e, _ := testEndpoint(route.Public, sends(http.StatusUnprocessableEntity, noise(5<<20)))
	status, _, body := call(t, e, get("/things/x"))
	assert.Equal(t, http.StatusUnprocessableEntity, status)
	assert.Contains(t, string(body), "https://s3.example/parked")
}

func breaksOff(body []byte) func(*route.Call) error {
	return func(c *route.Call) error {
		c.Writer.Header().Set("Content-Length", strconv.Itoa(len(body)))
		return errors.Join(sends(http.StatusOK, body)(c), fault.New(fault.Damaged, "the digest is wrong"))
	}
}

func TestAPartIsNeverTakenForTheWhole(t *testing.T) {
	e, _ := testEndpoint(route.Public, breaksOff([]byte("half")))
	status, _, _ := call(t, e, get("/things/x"))
	assert.Equal(t, http.StatusInternalServerError, status)
	response, err := e.stream(t.Context(), get("/things/x"))
	require.NoError(t, err)
	assert.Equal(t, http.StatusInternalServerError, response.StatusCode)

	all := noise(4 * streamHold)
	e, _ = testEndpoint(route.Public, breaksOff(all))
	response, err = e.stream(t.Context(), get("/things/x"))
	require.NoError(t, err)
	got, err := io.ReadAll(response.Body)
	assert.ErrorIs(t, err, errBrokenOff)
	assert.Less(t, len(got), len(all), "the reply must fall short of its Content-Length")
}

func TestAStreamCarriesAnySize(t *testing.T) {
	for _, size := range []int{0, 1, streamHold, streamHold + 1, 7 << 20} {
		want := noise(size)
		e, _ := testEndpoint(route.Public, sends(http.StatusOK, want))
		response, err := e.stream(t.Context(), get("/things/x"))
		require.NoError(t, err)
		got, err := io.ReadAll(response.Body)
		require.NoError(t, err)
		assert.True(t, bytes.Equal(want, got), "%d bytes", size)
	}
}

func TestABodyIsReadWhetherOrNotTheGatewayDecompressedIt(t *testing.T) {
	e, _ := testEndpoint(route.Public, func(c *route.Call) error {
		var text string
		if err := c.Decode(&text, route.MaxBody); err != nil {
			return err
		}
		return c.OK(text)
	})
	packed := newReply()
	packed.body.WriteString(`"text"`)
	require.NoError(t, packed.compress())
	for _, body := range []string{`"text"`, packed.body.String()} {
		event := get("/things/x", "content-encoding", "gzip")
		event.Body, event.IsBase64Encoded = base64.StdEncoding.EncodeToString([]byte(body)), true
		_, _, got := call(t, e, event)
		assert.JSONEq(t, `"text"`, string(got))
	}
}
