package s3_test

import (
	"bytes"
	"io"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/blobtest"
	"github.com/muniment-archive/muniment/shared/blob/s3gateway/s3test"
	"github.com/muniment-archive/muniment/shared/fault"
)

func send(t *testing.T, method, url string, headers map[string]string, body []byte) *http.Response {
	request, err := http.NewRequestWithContext(t.Context(), method, url, bytes.NewReader(body))
	require.NoError(t, err)
	for name, value := range headers {
		request.Header.Set(name, value)
	}
	response, err := pass(request)
	require.NoError(t, err)
	t.Cleanup(func() { _ = response.Body.Close() })
	return response
}

func TestSignedURLsCarryAnyName(t *testing.T) {
	store := s3test.Start(t, "one").Store()
	for _, name := range testenv.AwkwardNames {
		uri := blob.S3("one", name)
		url, headers, err := store.SignPut(t.Context(), uri, blobtest.Sum(name).SHA256, time.Minute)
		require.NoError(t, err)
		require.Equal(t, http.StatusBadRequest, send(t, http.MethodPut, url, headers, []byte("other bytes")).StatusCode, name)
		require.GreaterOrEqual(t, send(t, http.MethodPut, url, nil, []byte("other bytes")).StatusCode, http.StatusBadRequest, name)
		blobtest.RequireNoFile(t, store, uri)
		require.Equal(t, http.StatusOK, send(t, http.MethodPut, url, headers, []byte(name)).StatusCode, name)
		info, err := store.Stat(t.Context(), uri)
		require.NoError(t, err)
		require.Equal(t, blobtest.Sum(name).SHA256, info.SHA256)

		url, err = store.SignGet(t.Context(), uri, blob.Download{ContentType: "text/x-test", ContentDisposition: `attachment; filename="a b"`}, time.Minute)
		require.NoError(t, err)
		response := send(t, http.MethodGet, url, nil, nil)
		body, err := io.ReadAll(response.Body)
		require.NoError(t, err)
		require.Equal(t, []string{name, "text/x-test", `attachment; filename="a b"`},
			[]string{string(body), response.Header.Get("Content-Type"), response.Header.Get("Content-Disposition")})
	}
}

func TestASignedUploadInParts(t *testing.T) {
	server, ctx, data := s3test.Start(t, "one"), t.Context(), blobtest.Bytes(5<<20+9, 1)
	store := server.Store()
	upload, err := store.BeginUpload(ctx, dst)
	require.NoError(t, err)
	put := func(number int, body []byte) blob.Part {
		url, err := store.SignPart(ctx, dst, upload, number, time.Minute)
		require.NoError(t, err)
		return blob.Part{Number: number, ETag: send(t, http.MethodPut, url, nil, body).Header.Get("ETag")}
	}
	tiny, last, first := put(1, []byte("tiny")), put(2, data[5<<20:]), put(1, data[:5<<20])
	for _, parts := range [][]blob.Part{nil, {tiny, last}, {first, first}, {first, {Number: 2, ETag: first.ETag}}, {{Number: 0}}} {
		require.Equal(t, fault.Invalid, fault.KindOf(store.CompleteUpload(ctx, dst, upload, parts)), parts)
	}
	require.Equal(t, fault.NotFound, fault.KindOf(store.CompleteUpload(ctx, src, upload, []blob.Part{first})))
	for range 2 {
		require.NoError(t, store.CompleteUpload(ctx, dst, upload, []blob.Part{last, first}))
	}
	require.NoError(t, store.AbortUpload(ctx, dst, upload))
	require.Equal(t, fault.Invalid, fault.KindOf(store.AbortUpload(ctx, dst, "")))
	blobtest.RequireFile(t, store, dst, data)
	requireNoUploads(t, server)
}
