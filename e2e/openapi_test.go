package e2e

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/functions"
	"github.com/muniment-archive/muniment/internal/apicheck"
	"github.com/muniment-archive/muniment/shared/route"
)

func init() { observers = append(observers, fitsOpenAPI) }

// checkers has a checker for each origin that has been called, or nil if that serves no OpenAPI document.
var checkers = struct {
	sync.Mutex
	byOrigin map[string]*apicheck.Checker
}{byOrigin: map[string]*apicheck.Checker{}}

// fitsOpenAPI holds a reply to the document that its own server gives.
func fitsOpenAPI(request *http.Request, response *http.Response, body []byte) error {
	if request.URL.Query().Has("X-Amz-Signature") {
		return nil
	}
	checker, err := checkerFor(request.URL.Scheme + "://" + request.URL.Host)
	if checker == nil {
		return err
	}
	return checker.Check(request, response, body)
}

func checkerFor(origin string) (*apicheck.Checker, error) {
	checkers.Lock()
	defer checkers.Unlock()
	if checker, known := checkers.byOrigin[origin]; known {
		return checker, nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	document, reached := fetchDocument(ctx, origin)
	if !reached {
		return nil, nil // A test has just stopped the server.
	}
	var head struct{ Info struct{ Title string } }
	checkers.byOrigin[origin] = nil
	if json.Unmarshal(document, &head) != nil || head.Info.Title == "" {
		return nil, nil //nolint:nilerr // S3, an issuer or the Archivematica API
	}
	api := route.Preservation
	if strings.Contains(head.Info.Title, "Storage") {
		api = route.Storage
	}
	checker, err := apicheck.New(ctx, api, functions.Routes(), document)
	checkers.byOrigin[origin] = checker
	return checker, err
}

func fetchDocument(ctx context.Context, origin string) (document []byte, reached bool) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, origin+"/openapi.json", nil)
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
