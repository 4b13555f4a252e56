package s3gateway_test

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/blobtest"
	"github.com/muniment-archive/muniment/shared/blob/folder"
	"github.com/muniment-archive/muniment/shared/blob/s3"
	"github.com/muniment-archive/muniment/shared/blob/s3gateway"
	"github.com/muniment-archive/muniment/shared/blob/s3gateway/s3test"
)

var working = blob.S3("working", "")

func start(t *testing.T) *s3test.Server {
	return s3test.StartWith(t, s3gateway.Options{Buckets: []string{working.Bucket}})
}

func sdk(server *s3test.Server) *awss3.Client {
	return awss3.NewFromConfig(server.Config, func(o *awss3.Options) { o.UsePathStyle = true })
}

func TestOnlyTheNamedBucketIsShownAndOnlyWithTheKey(t *testing.T) {
	ctx, hidden := t.Context(), blob.S3("hidden", "file")
	disk, err := folder.New(folder.Options{Buckets: map[string]string{"working": t.TempDir(), "hidden": t.TempDir()}})
	require.NoError(t, err)
	options := s3gateway.Options{Store: disk, Buckets: []string{"working"}, Uploads: t.TempDir(), Region: "here", AccessKeyID: "id", SecretAccessKey: "secret"}
	gateway, err := s3gateway.Start(options)
	require.NoError(t, err)
	defer func() { require.NoError(t, errors.Join(gateway.Close(), gateway.Close())) }()
	blobtest.Put(t, disk, hidden, "x")
	blobtest.Put(t, disk, working.Join("file"), "x")

	config := s3.Static("here", "id", "secret")
	config.BaseEndpoint = new(gateway.URL())
	store, client := s3.New(config, s3.Options{}), awss3.NewFromConfig(config, func(o *awss3.Options) { o.UsePathStyle = true })
	blobtest.RequireFile(t, store, working.Join("file"), "x")
	_, _, err = store.Open(ctx, hidden, blob.Range{})
	require.ErrorContains(t, err, "bucket that does not exist")
	for _, source := range []string{"hidden/file", "working/../hidden/file", "working/a/%2E%2E/%2E%2E/hidden/file"} {
		_, err = client.CopyObject(ctx, &awss3.CopyObjectInput{Bucket: &working.Bucket, Key: new("copy"), CopySource: &source})
		require.Error(t, err)
	}
	_, _, err = s3.New(s3.Static("here", "id", "wrong"), s3.Options{Endpoint: gateway.URL()}).Open(ctx, working.Join("file"), blob.Range{})
	require.ErrorIs(t, err, blob.ErrDenied)
	response, err := http.Get(gateway.URL() + "/working/file")
	require.NoError(t, err)
	require.NoError(t, response.Body.Close())
	require.Equal(t, http.StatusForbidden, response.StatusCode)

	options.Address = gateway.Address.String()
	_, err = s3gateway.Start(options)
	require.ErrorContains(t, err, "address already in use")
}

func TestAGatewayCanCloseAtOnce(t *testing.T) {
	for range 5 {
		server, err := s3test.Open(t.TempDir(), s3gateway.Options{})
		require.NoError(t, err)
		require.NoError(t, server.Close())
	}
}

func TestCloseWaitsForAnUploadAndNotForASpareConnection(t *testing.T) {
	dir, uri := t.TempDir(), working.Join("file")
	server, err := s3test.Open(dir, s3gateway.Options{Buckets: []string{working.Bucket}})
	require.NoError(t, err)
	url, _, err := server.Store().SignPut(t.Context(), uri, "", time.Minute)
	require.NoError(t, err)
	address := strings.TrimPrefix(server.URL, "http://")
	spare, dialling := net.Dial("tcp", address)
	conn, err := net.Dial("tcp", address)
	require.NoError(t, errors.Join(dialling, err))
	half := make([]byte, 100_000)
	_, err = fmt.Fprintf(conn, "PUT %s HTTP/1.1\r\nHost: %s\r\nContent-Length: 200000\r\n\r\n%s", url[len(server.URL):], address, half)
	require.NoError(t, err)
	require.Eventually(t, func() bool { drafts, _ := os.ReadDir(filepath.Join(dir, "tmp")); return len(drafts) > 0 }, time.Minute, time.Millisecond)

	closed := make(chan error)
	go func() { closed <- server.Close() }()
	require.Eventually(t, func() bool {
		response, err := http.Head(server.URL)
		return err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusServiceUnavailable
	}, time.Minute, time.Millisecond)
	_, err = conn.Write(half)
	require.NoError(t, errors.Join(err, <-closed, spare.Close(), conn.Close()))
	stored, err := os.Stat(server.Path(uri))
	require.NoError(t, err)
	require.EqualValues(t, 200_000, stored.Size())
}

func TestWhatIsPutOnDiskIsSeenButLinksAreNot(t *testing.T) {
	server, ctx, outside := start(t), t.Context(), t.TempDir()
	store, secret := server.Store(), filepath.Join(outside, "secret")
	path := func(key string) string { return server.Path(working.Join(key)) }
	require.NoError(t, errors.Join(
		os.MkdirAll(path("empty"), 0o700), os.WriteFile(secret, []byte("x"), 0o600), os.Symlink(secret, path("link")), os.Symlink(outside, path("linked")),
	))
	uploaded := blobtest.Put(t, store, working.Join("file"), "uploaded")
	require.NoError(t, os.WriteFile(path("file"), []byte("edited"), 0o600))
	info, err := store.Stat(ctx, working.Join("file"))
	require.NoError(t, err)
	require.NotContains(t, []string{"", uploaded.ETag}, info.ETag)
	require.Empty(t, info.SHA256)

	require.Equal(t, []string{"empty/", "file"}, blobtest.Paths(t, store, working, blob.ListOptions{}))
	require.Empty(t, blobtest.Paths(t, store, working.Join("linked"), blob.ListOptions{}))
	for _, key := range []string{"link", "linked/secret"} {
		_, _, reading := store.Open(ctx, working.Join(key), blob.Range{})
		_, writing := store.Put(ctx, working.Join(key), strings.NewReader("y"), blob.PutOptions{})
		require.ErrorIs(t, reading, blob.ErrDenied)
		require.ErrorIs(t, writing, blob.ErrDenied)
	}
	require.ErrorIs(t, store.Delete(ctx, working.Join("linked/secret")), blob.ErrDenied)
	data, err := os.ReadFile(secret)
	require.NoError(t, err)
	require.Equal(t, "x", string(data))
}

func TestEachChangeIsToldOnceItIsOnDisk(t *testing.T) {
	var mutex sync.Mutex
	var told []string
	var server *s3test.Server
	server = s3test.StartWith(t, s3gateway.Options{Buckets: []string{"working"}, Changed: func(uri blob.URI) {
		mutex.Lock()
		defer mutex.Unlock()
		_, err := os.Stat(server.Path(uri))
		told = append(told, fmt.Sprint(uri.Key, " ", err == nil))
	}})
	ctx, store := t.Context(), server.Store()
	blobtest.Put(t, store, working.Join("a/small"), "x")
	blobtest.Put(t, store, working.Join("b/large"), make([]byte, 9<<20))
	_, err := store.Copy(ctx, working.Join("b/copy"), working.Join("a/small"), blobtest.Sum("x"), blob.CopyOptions{})
	require.NoError(t, errors.Join(err, store.MakeFolder(ctx, working.Join("c")), store.DeleteAll(ctx, working.Join("b"))))
	_, err = store.Put(ctx, working.Join("a/small"), strings.NewReader("y"), blob.PutOptions{IfAbsent: true})
	require.ErrorIs(t, err, blob.ErrPrecondition)
	mutex.Lock()
	defer mutex.Unlock()
	require.Equal(t, []string{"a/small true", "b/large true", "b/copy true", "c true", "b/copy false", "b/large false"}, told)
	require.NoDirExists(t, server.Path(working.Join("b")))
}

func TestAnUploadThatIsCutShortStoresNothing(t *testing.T) {
	server, uri := start(t), working.Join("file")
	blobtest.Put(t, server.Disk, uri, "old")
	url, _, err := server.Store().SignPut(t.Context(), uri, "", time.Minute)
	require.NoError(t, err)
	address := strings.TrimPrefix(server.URL, "http://")
	conn, err := net.Dial("tcp", address)
	require.NoError(t, err)
	_, err = fmt.Fprintf(conn, "PUT %s HTTP/1.1\r\nHost: %s\r\nContent-Length: 200000\r\n\r\n%s", url[len(server.URL):], address, make([]byte, 100_000))
	require.NoError(t, errors.Join(err, conn.(*net.TCPConn).CloseWrite()))
	reply, err := io.ReadAll(conn)
	require.NoError(t, errors.Join(err, conn.Close()))
	require.Contains(t, string(reply), "IncompleteBody")
	blobtest.RequireFile(t, server.Disk, uri, "old")
}

func TestAPartThatWasDamagedOnDiskIsRefused(t *testing.T) {
	server, ctx, key := start(t), t.Context(), new("file")
	store := server.Store()
	upload, err := store.BeginUpload(ctx, working.Join(*key))
	require.NoError(t, err)
	part, err := sdk(server).UploadPart(ctx, &awss3.UploadPartInput{Bucket: &working.Bucket, Key: key, UploadId: &upload, PartNumber: new(int32(1)), Body: strings.NewReader("good")})
	require.NoError(t, err)
	stored, err := filepath.Glob(filepath.Join(server.Path(working), "../../uploads", upload, "00001.*"))
	require.NoError(t, errors.Join(err, os.WriteFile(stored[0], []byte("gone"), 0o600)))
	require.ErrorContains(t, store.CompleteUpload(ctx, working.Join(*key), upload, []blob.Part{{Number: 1, ETag: *part.ETag}}), "InvalidPart")
	blobtest.RequireNoFile(t, store, working.Join(*key))
}

func TestABrowserMayUploadAndReadTheETag(t *testing.T) {
	url, _, err := start(t).Store().SignPut(t.Context(), working.Join("file"), "", time.Minute)
	require.NoError(t, err)
	call := func(method string) http.Header {
		request, err := http.NewRequestWithContext(t.Context(), method, url, nil)
		require.NoError(t, err)
		request.Header = http.Header{"Origin": {"http://localhost:8080"}, "Access-Control-Request-Headers": {"x-amz-checksum-sha256"}}
		response, err := http.DefaultClient.Do(request)
		require.NoError(t, err)
		require.NoError(t, response.Body.Close())
		require.Less(t, response.StatusCode, 300)
		require.Equal(t, []string{"*"}, response.Header.Values("Access-Control-Allow-Origin"))
		return response.Header
	}
	preflight := call(http.MethodOptions)
	require.Contains(t, preflight.Get("Access-Control-Allow-Methods"), "PUT")
	require.Equal(t, "x-amz-checksum-sha256", preflight.Get("Access-Control-Allow-Headers"))
	put := call(http.MethodPut)
	require.Contains(t, put.Get("Access-Control-Expose-Headers"), "ETag")
	require.Equal(t, `"d41d8cd98f00b204e9800998ecf8427e"`, put.Get("ETag"))
}

func TestListingByAnyPrefixAndDelimiter(t *testing.T) {
	server := start(t)
	for _, key := range []string{"a", "ab/c", "ab/d-e", "ab/d-f/g", "ab/é", "ac", "b/x"} {
		blobtest.Put(t, server.Disk, working.Join(key), "x")
	}
	for query, want := range map[[2]string]string{
		{"a", ""}: "a ab/c ab/d-e ab/d-f/g ab/é ac", {"a", "/"}: "a ab/ ac", {"ab", "/"}: "ab/", {"ab/", "/"}: "ab/c ab/d-e ab/d-f/ ab/é",
		{"ab/d", ""}: "ab/d-e ab/d-f/g", {"ab/", "-"}: "ab/c ab/d- ab/é", {"ab/é", "/"}: "ab/é", {"/", ""}: "", {"a/", ""}: "", {"ab//", ""}: "", {"../", ""}: "",
	} {
		var got []string
		pages := awss3.NewListObjectsV2Paginator(sdk(server), &awss3.ListObjectsV2Input{Bucket: &working.Bucket, Prefix: &query[0], Delimiter: &query[1], MaxKeys: new(int32(1))})
		for pages.HasMorePages() {
			page, err := pages.NextPage(t.Context())
			require.NoError(t, err)
			for _, o := range page.Contents {
				got = append(got, *o.Key)
			}
			for _, p := range page.CommonPrefixes {
				got = append(got, *p.Prefix)
			}
		}
		require.Equal(t, want, strings.Join(got, " "), query)
	}
}
