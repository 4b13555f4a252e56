package archivematica_test

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.artefactual.dev/ssclient"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/route"
)

// Each of these is a way in which a real client breaks on a server that only follows the specification.

func (s *site) goClient() *ssclient.Client {
	client, err := ssclient.New(ssclient.Config{BaseURL: s.ArchivematicaURL, Username: user, Key: s.key})
	require.NoError(s.t, err)
	return client
}

type signer struct{ blob.Signer }

func (signer) SignGet(_ context.Context, uri blob.URI, reply blob.Download, _ time.Duration) (string, error) {
	return "http://127.0.0.1/signed?" + url.Values{"uri": {uri.String()}, "disposition": {reply.ContentDisposition}}.Encode(), nil
}

func TestTrapTheGoClientFollowsNoRedirect(t *testing.T) {
	s := newSite(t, testhost.Signer(signer{}), testhost.Settings(func(s *host.Settings) { s.MaxStream = 10 }))
	bucket := s.create("space", object{"access_protocol": "S3", "bucket": "working", "path": "aips"})
	s.WriteFile("shared/big.7z", "more than the host streams")
	file := s.store("big.7z", s.create("location", object{"space": bucket, "purpose": "AS", "relative_path": ""}))

	target, err := url.Parse(s.get(file + "download/").Expect(http.StatusFound).Header.Get("Location"))
	require.NoError(t, err)
	assert.Equal(t, `attachment; filename="big.7z"`, target.Query().Get("disposition"))

	stream, err := s.goClient().Packages().DownloadPackage(t.Context(), uuid.MustParse(id(file)))
	require.NoError(t, err)
	defer stream.Body.Close()
	content, err := io.ReadAll(stream.Body)
	require.NoError(t, err)
	assert.Equal(t, "more than the host streams", string(content))
}

func TestTrapTheNextPageCarriesTheCredentials(t *testing.T) {
	s := newSite(t)
	var want, got []string
	for range 5 {
		want = append(want, s.create("file", s.submission(uuid.NewString(), "SIP", "sip", s.processing)))
	}
	for next := "/api/v2/file/?package_type=SIP&limit=2&username=" + user + "&api_key=" + s.key; next != ""; {
		require.True(t, strings.HasPrefix(next, "/api/v2/file/?"), next)
		listed := testhost.JSON[page](s.WithToken("").Get(s.ArchivematicaURL+next), http.StatusOK)
		for _, shown := range listed.Objects {
			got = append(got, shown["resource_uri"].(string))
		}
		next = listed.Meta.Next
	}
	assert.Equal(t, want, got)
}

func TestTrapAmclientSendsNoContentTypeAndNeedsOne(t *testing.T) {
	s := newSite(t)
	s.post("pipeline", `{"description": "no type, no slash"}`, "Content-Type", "").Expect(http.StatusCreated)
	assert.Equal(t, 6, s.list("location/?%7B%7D").Meta.Total)
	for status, reply := range map[int]*testhost.Reply{
		http.StatusBadRequest:       s.post("location/", "{"),
		http.StatusNotFound:         s.get("file/" + uuid.NewString() + "/"),
		http.StatusUnauthorized:     s.Get(s.url("file/")),
		http.StatusMethodNotAllowed: s.call(http.MethodDelete, "file/", nil),
	} {
		assert.NotEmpty(t, reply.Expect(status).Header.Get("Content-Type"), status)
	}
}

func TestTrapTheFixityTimestampIsNull(t *testing.T) {
	s := newSite(t)
	s.write("shared/aip", bag(t, tree{"a": "x"}))
	assert.JSONEq(t, `{"success": true, "message": "", "timestamp": null, "failures": {"files": {"missing": [], "changed": [], "untracked": []}}}`,
		s.text(s.store("aip/", repository)+"check_fixity/?force_local=True"))
}

func TestTrapSizesAreNumbersThatTheGoClientCanHold(t *testing.T) {
	s := newSite(t)
	location := s.location("AS", "aips", object{"quota": "6000000000"})
	require.NoError(t, registry.Change(t.Context(), s.Host.Host.Host, func(tx *registry.Tx) error {
		tx.Location(id(location)).Used = 5e9
		return nil
	}))
	shown := s.show(location)
	assert.Equal(t, []any{5e9, 6e9}, []any{shown["used"], shown["quota"]})

	narrowed, err := s.goClient().Locations().Get(t.Context(), uuid.MustParse(id(location)))
	require.NoError(t, err)
	assert.EqualValues(t, math.MaxInt32, *narrowed.GetUsed())
	assert.Contains(t, narrowed.GetAdditionalData(), "used_exact")
	_, err = s.goClient().Locations().List(t.Context(), ssclient.ListLocationsQuery{})
	require.NoError(t, err)

	s.write("shared/aip", tree{"a": "xyz"})
	task := s.finished(s.post("file/async/", s.submission(uuid.NewString(), "AIP", "aip/", location)))
	assert.Equal(t, []any{1.0, 3.0}, []any{task["id"], task["result"].(object)["size"]})
}

func TestTrapContentTypeHasNoCharset(t *testing.T) {
	s := newSite(t)
	for _, reply := range []*testhost.Reply{s.get("location/"), s.get(s.pipeline), s.get(s.processing + "browse/"), s.get("file/?order_by=size"), s.post("pipeline/", object{})} {
		assert.Equal(t, "application/json", reply.Header.Get("Content-Type"))
	}
}

// gate holds up every copy until it is opened.
type gate struct {
	blob.Store
	entered, open chan struct{}
}

func (g gate) Copy(ctx context.Context, dst, src blob.URI, want blob.Sum, options blob.CopyOptions) (string, error) {
	select {
	case g.entered <- struct{}{}:
	default:
	}
	select {
	case <-g.open:
	case <-ctx.Done():
	}
	return g.Store.Copy(ctx, dst, src, want, options)
}

func TestTrapStoringIsSynchronousAndOutlivesItsCall(t *testing.T) {
	g := gate{entered: make(chan struct{}, 1), open: make(chan struct{})}
	s := newSite(t, testhost.WrapBlobs(func(store blob.Store) blob.Store { g.Store = store; return g }))
	s.WriteFile("shared/a.7z", "bytes")
	submission := s.submission(uuid.NewString(), "AIP", "a.7z", s.location("AS", "aips"))
	file := "file/" + submission["uuid"].(string) + "/"

	// On a host with a deadline, the call gives up and says where the result will be.
	late := s.withDeadline(http.MethodPost, "file/", submission, g.entered)
	assert.Equal(t, http.StatusGatewayTimeout, late.Code, late.Body.String())
	assert.Equal(t, false, s.show(late.Header().Get("Location"))["completed"])
	assert.Equal(t, "PENDING", s.show(file)["status"])
	assert.Equal(t, late.Header().Get("Location"), s.post("file/async/", submission).Header.Get("Location"), "a repeated call joins the job")
	close(g.open)
	s.WaitIdle()
	assert.Equal(t, "bytes", s.text(file+"download/"))

	stored := testhost.JSON[object](s.post("file/", s.submission(uuid.NewString(), "AIP", "a.7z", repository)), http.StatusCreated)
	assert.Equal(t, "UPLOADED", stored["status"])
	assert.Equal(t, "bytes", s.text(stored["resource_uri"].(string)+"download/"))
}

// expiring is a context whose deadline is always now, though it never ends.
type expiring struct{ context.Context }

func (expiring) Deadline() (time.Time, bool) { return time.Now(), true }

// withDeadline makes a call that has no time to wait, and returns once its job has reached a point.
func (s *site) withDeadline(method, path string, body object, reached <-chan struct{}) *httptest.ResponseRecorder {
	data, err := json.Marshal(body)
	require.NoError(s.t, err)
	request, reply := httptest.NewRequestWithContext(expiring{s.t.Context()}, method, s.url(path), bytes.NewReader(data)), httptest.NewRecorder()
	request.SetBasicAuth(user, s.key)
	s.Handler(route.Archivematica).ServeHTTP(reply, request)
	require.NotEmpty(s.t, reply.Header().Get("Location"), reply.Body.String())
	<-reached
	return reply
}
