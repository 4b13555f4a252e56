package e2e

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/functions"
	"github.com/muniment-archive/muniment/internal/apicheck"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/route"
)

func init() { observers = append(observers, fitsOpenAPI) }

// checkers has a checker for each base URL that has been called, or nil if that serves no OpenAPI document.
var checkers = struct {
	sync.Mutex
	byBase map[string]*apicheck.Checker
}{byBase: map[string]*apicheck.Checker{}}

// fitsOpenAPI holds a reply to the document that its own server gives.
func fitsOpenAPI(request *http.Request, response *http.Response, body []byte) error {
	if request.URL.Query().Has("X-Amz-Signature") {
		return nil
	}
	base, err := baseOf(request.URL)
	if err != nil {
		return err
	}
	below := *request
	if below.URL, err = url.Parse("http://api" + strings.TrimPrefix(request.URL.Scheme+"://"+request.URL.Host+request.URL.EscapedPath(), base)); err != nil {
		return err
	}
	checker, err := checkerFor(base)
	if checker == nil {
		return err
	}
	if checker.Check(&below, response, body) == nil {
		return nil
	}
	// The document may be that of an earlier server, whose port another API has since been given.
	checkers.Lock()
	delete(checkers.byBase, base)
	checkers.Unlock()
	if checker, err = checkerFor(base); checker == nil {
		return err
	}
	return checker.Check(&below, response, body)
}

var remoteConnection = sync.OnceValues(func() (model.Connection, error) {
	return client.ReadConnection(os.Getenv("MUNIMENT_TEST_CONNECTION"))
})

// baseOf returns the base URL of the API that was called. API Gateway's has its stage as a path.
func baseOf(called *url.URL) (string, error) {
	origin := called.Scheme + "://" + called.Host
	if !isRemote() {
		return origin, nil
	}
	connection, err := remoteConnection()
	for _, base := range []string{connection.Preservation, connection.Storage} {
		if strings.HasPrefix(origin+called.Path, base+"/") {
			return base, err
		}
	}
	return origin, err
}

func checkerFor(base string) (*apicheck.Checker, error) {
	checkers.Lock()
	defer checkers.Unlock()
	if checker, known := checkers.byBase[base]; known {
		return checker, nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	document, reached := fetchDocument(ctx, base)
	if !reached {
		return nil, nil // A test has just stopped the server.
	}
	var head struct{ Info struct{ Title string } }
	checkers.byBase[base] = nil
	if json.Unmarshal(document, &head) != nil || head.Info.Title == "" {
		return nil, nil //nolint:nilerr // S3, an issuer or the Archivematica API
	}
	api := route.Preservation
	if strings.Contains(head.Info.Title, "Storage") {
		api = route.Storage
	}
	checker, err := apicheck.New(ctx, api, functions.Routes(), document)
	checkers.byBase[base] = checker
	return checker, err
}

func fetchDocument(ctx context.Context, base string) (document []byte, reached bool) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, base+"/openapi.json", nil)
	if err != nil {
		return nil, false
	}
	response, err := transport.Transport.RoundTrip(request)
	if err != nil {
		return nil, false
	}
	document, err = io.ReadAll(response.Body)
	return document, errors.Join(err, response.Body.Close()) == nil
}

// TestBothAPIsHaveOpenAPIDocuments also shows that the other tests' replies are being checked.
func TestBothAPIsHaveOpenAPIDocuments(t *testing.T) {
	t.Parallel()
	d := use(t)
	for base, path := range map[string]string{d.Preservation: "/deposits", d.Storage: "/import"} {
		d.http(t).WithToken("").Get(base + "/openapi.json").Expect(http.StatusOK)
		checker, err := checkerFor(base)
		require.NoError(t, err)
		require.NotNil(t, checker)
		assert.NotNil(t, checker.Document.Paths.Value(path))

		health, err := http.NewRequestWithContext(t.Context(), http.MethodGet, base+"/health", nil)
		require.NoError(t, err)
		reply := &http.Response{StatusCode: http.StatusOK, Header: http.Header{"Content-Type": {"application/json"}}}
		assert.Error(t, fitsOpenAPI(health, reply, []byte(`{"state":"Healthy"}`)))
	}
}
