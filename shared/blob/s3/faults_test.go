package s3_test

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"testing"
	"testing/iotest"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	awss3 "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/blobtest"
	"github.com/muniment-archive/muniment/shared/blob/s3"
	"github.com/muniment-archive/muniment/shared/blob/s3gateway/s3test"
)

// wire stands between a Store and its server, and names each call.
type wire struct {
	mutex sync.Mutex
	calls []string
	// meddle answers a call. n counts the calls of that name, from 1.
	meddle func(call string, n int, r *http.Request) (*http.Response, error)
}

func (w *wire) Do(r *http.Request) (*http.Response, error) {
	call, n := r.URL.Query().Get("x-id"), 0
	if call == "" {
		call = r.Method
	}
	w.mutex.Lock()
	w.calls = append(w.calls, call)
	for _, earlier := range w.calls {
		if earlier == call {
			n++
		}
	}
	w.mutex.Unlock()
	if w.meddle == nil {
		return pass(r)
	}
	return w.meddle(call, n, r)
}

func pass(r *http.Request) (*http.Response, error) { return http.DefaultTransport.RoundTrip(r) }

func wired(config aws.Config) (*s3.Store, *wire) {
	w := &wire{}
	config.HTTPClient, config.Retryer = w, func() aws.Retryer { return retry.AddWithMaxBackoffDelay(retry.NewStandard(), time.Millisecond) }
	return s3.New(config, small), w
}

func reply(status int, body string, header http.Header) (*http.Response, error) {
	return &http.Response{StatusCode: status, Header: header, Body: io.NopCloser(strings.NewReader(body))}, nil
}

var src, dst = blob.S3("one", "src"), blob.S3("one", "dst")

func requireNoUploads(t *testing.T, server *s3test.Server) {
	client := awss3.NewFromConfig(server.Config, func(o *awss3.Options) { o.UsePathStyle = true })
	out, err := client.ListMultipartUploads(t.Context(), &awss3.ListMultipartUploadsInput{Bucket: &dst.Bucket})
	require.NoError(t, err)
	require.Empty(t, out.Uploads)
}

func TestAnOrdinaryCopyTakesTwoCalls(t *testing.T) {
	server := s3test.Start(t, "one")
	blobtest.Put(t, server.Store(), src, "bytes")
	unvouched := blob.S3("one", "plain")
	url, _, err := server.Store().SignPut(t.Context(), unvouched, "", time.Minute)
	require.NoError(t, err)
	require.Equal(t, http.StatusOK, send(t, http.MethodPut, url, nil, []byte("bytes")).StatusCode)
	for from, bulk := range map[blob.URI]bool{src: false, unvouched: true} {
		store, w := wired(server.Config)
		_, err := store.Copy(t.Context(), dst.Join(from.Key), from, blobtest.Sum("bytes"), blob.CopyOptions{Bulk: bulk, ContentType: "text/plain"})
		require.NoError(t, err)
		require.Equal(t, []string{"HEAD", "CopyObject"}, w.calls)
		info, err := store.Stat(t.Context(), dst.Join(from.Key))
		require.NoError(t, err)
		require.Equal(t, []string{blobtest.Sum("bytes").SHA256, "text/plain"}, []string{info.SHA256, info.ContentType})
	}
	// With no checksum to go by, other bytes must neither stay nor replace a good file.
	for _, to := range []blob.URI{dst.Join("new"), dst.Join("src")} {
		for _, bulk := range []bool{false, true} {
			_, err = server.Store().Copy(t.Context(), to, unvouched, blobtest.Sum("other"), blob.CopyOptions{Bulk: bulk})
			require.Equal(t, &blob.MismatchError{URI: unvouched, Want: blobtest.Sum("other"), Got: blobtest.Sum("bytes")}, err)
		}
	}
	require.Equal(t, []string{"plain", "src"}, blobtest.Paths(t, server.Store(), dst, blob.ListOptions{}))
}

func TestASourceThatChangesMidCopyIsCaught(t *testing.T) {
	for size, when := range map[int]string{10: "CopyObject", blobtest.Large: "UploadPartCopy"} {
		server := s3test.Start(t, "one")
		store, w := wired(server.Config)
		blobtest.Put(t, server.Store(), src, blobtest.Bytes(size, 1))
		w.meddle = func(call string, n int, r *http.Request) (*http.Response, error) {
			if call == when && n == 1 {
				blobtest.Put(t, server.Disk, src, blobtest.Bytes(size, 2))
			}
			return pass(r)
		}
		_, err := store.Copy(t.Context(), dst, src, blobtest.Sum(blobtest.Bytes(size, 1)), blob.CopyOptions{})
		require.ErrorAs(t, err, new(*blob.MismatchError))
		blobtest.RequireNoFile(t, store, dst)
		requireNoUploads(t, server)
	}
}

func TestACopyIsBelievedOnlyWithProof(t *testing.T) {
	element := regexp.MustCompile(`<ChecksumSHA256>[^<]*</ChecksumSHA256>`)
	for _, size := range []int{10, blobtest.Large} {
		for _, checksum := range []string{"", "<ChecksumSHA256>" + strings.Repeat("A", 43) + "=</ChecksumSHA256>"} {
			server, data := s3test.Start(t, "one"), blobtest.Bytes(size, 1)
			store, w := wired(server.Config)
			blobtest.Put(t, server.Store(), src, data)
			w.meddle = func(call string, _ int, r *http.Request) (*http.Response, error) {
				response, err := pass(r)
				if err != nil || !strings.Contains(call, "Copy") {
					return response, err
				}
				defer response.Body.Close()
				body, _ := io.ReadAll(response.Body)
				return reply(response.StatusCode, element.ReplaceAllString(string(body), checksum), http.Header{})
			}
			options := blob.CopyOptions{Pause: blob.Pause{Until: time.Unix(1, 0)}}
			resume, err := store.Copy(t.Context(), dst, src, blobtest.Sum(data), options)
			for calls := 1; err == nil && resume != ""; calls++ {
				if options.Resume = resume; calls == 4 {
					options.Until = time.Time{}
				}
				resume, err = store.Copy(t.Context(), dst, src, blobtest.Sum(data), options)
			}
			if checksum == "" {
				require.NoError(t, err)
				require.Equal(t, "GetObject", w.calls[len(w.calls)-1], "the copy was not read back")
				blobtest.RequireFile(t, store, dst, data)
			} else {
				require.Error(t, err)
				blobtest.RequireNoFile(t, store, dst)
			}
			requireNoUploads(t, server)
		}
	}
}

func TestAWriteWhoseReplyWasLostIsNoConflict(t *testing.T) {
	server := s3test.Start(t, "one")
	for _, overwritten := range []bool{false, true} {
		require.NoError(t, server.Disk.Delete(t.Context(), dst))
		store, w := wired(server.Config)
		w.meddle = func(call string, n int, r *http.Request) (*http.Response, error) {
			response, err := pass(r)
			if err != nil || call != "PutObject" || n > 1 {
				return response, err
			}
			if overwritten {
				blobtest.Put(t, server.Disk, dst, "later")
			}
			return nil, errors.Join(errors.New("connection reset"), response.Body.Close())
		}
		info, err := store.Put(t.Context(), dst, strings.NewReader("mine"), blob.PutOptions{IfAbsent: true})
		require.NotErrorIs(t, err, blob.ErrPrecondition)
		require.Equal(t, overwritten, err != nil, "%v", err)
		require.Equal(t, overwritten, info.ETag == "")
	}
}

func TestABrokenDownloadGoesOnOnlyInTheSameObject(t *testing.T) {
	server, data := s3test.Start(t, "one"), blobtest.Bytes(1000, 1)
	for _, changes := range []bool{false, true} {
		store, w := wired(server.Config)
		blobtest.Put(t, server.Disk, src, data)
		w.meddle = func(_ string, n int, r *http.Request) (*http.Response, error) {
			response, err := pass(r)
			if err != nil || response.StatusCode >= 300 || response.ContentLength <= 100 {
				return response, err
			}
			defer response.Body.Close()
			body, _ := io.ReadAll(response.Body)
			if changes && n == 3 {
				blobtest.Put(t, server.Disk, src, blobtest.Bytes(1000, 2))
			}
			cut := *response
			cut.Body = io.NopCloser(io.MultiReader(bytes.NewReader(body[:100]), iotest.ErrReader(io.ErrUnexpectedEOF)))
			return &cut, nil
		}
		got, _, err := blob.ReadAll(t.Context(), store, src)
		if changes {
			require.ErrorContains(t, err, "broke off")
		} else {
			require.NoError(t, err)
			require.Equal(t, data, got)
		}
	}
}
