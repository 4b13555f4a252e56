package s3_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/blobtest"
	"github.com/muniment-archive/muniment/shared/blob/s3"
)

// offline never sends: meddle gives every reply.
func offline(meddle func(call string, n int, r *http.Request) (*http.Response, error)) (*s3.Store, *wire) {
	store, w := wired(s3.Static("eu-west-2", "test", "test"))
	w.meddle = meddle
	return store, w
}

func TestAMultipartChecksumIsNeverADigest(t *testing.T) {
	sum := strings.Repeat("A", 43) + "="
	for headers, whole := range map[[3]string]bool{
		{sum, "FULL_OBJECT", `"e"`}: true, {sum, "", `"e"`}: true,
		{sum + "-2", "", `"e"`}: false, {sum, "COMPOSITE", `"e"`}: false, {sum, "", `"e-2"`}: false, {"AAAA", "FULL_OBJECT", `"e"`}: false,
	} {
		store, _ := offline(func(string, int, *http.Request) (*http.Response, error) {
			return reply(http.StatusOK, "", http.Header{"X-Amz-Checksum-Sha256": {headers[0]}, "X-Amz-Checksum-Type": {headers[1]}, "Etag": {headers[2]}})
		})
		info, err := store.Stat(t.Context(), src)
		require.NoError(t, err)
		require.Equal(t, whole, info.SHA256 != "", headers)
	}
}

func TestKeysThatNoPathCanExpressAreSpecial(t *testing.T) {
	store, _ := offline(func(string, int, *http.Request) (*http.Response, error) {
		body := "<ListBucketResult><EncodingType>url</EncodingType>"
		for _, entry := range []string{"/ 0", "/../x 1", "//x 1", "/a+b%2Bc 1", "/empty/ 0", "/full/ 1"} {
			key, size, _ := strings.Cut(entry, " ")
			body += "<Contents><Key>src" + key + "</Key><Size>" + size + "</Size></Contents>"
		}
		return reply(http.StatusOK, body+"</ListBucketResult>", http.Header{})
	})
	require.Equal(t, []string{"../x@", "/x@", "a b+c", "empty/", "full/@"}, blobtest.Paths(t, store, src, blob.ListOptions{}))
}

func TestARefusalInsideABatchIsAnError(t *testing.T) {
	store, _ := offline(func(_ string, _ int, r *http.Request) (*http.Response, error) {
		if r.Method == http.MethodGet {
			return reply(http.StatusOK, "<ListBucketResult><Contents><Key>src/a</Key></Contents></ListBucketResult>", http.Header{})
		}
		return reply(http.StatusOK, "<DeleteResult><Error><Key>src/a</Key><Code>AccessDenied</Code></Error></DeleteResult>", http.Header{})
	})
	require.ErrorIs(t, store.DeleteAll(t.Context(), src), blob.ErrDenied)
}

func TestABucketInAnotherRegionIsFoundOnce(t *testing.T) {
	store, w := offline(func(_ string, _ int, r *http.Request) (*http.Response, error) {
		region := map[bool]string{false: "eu-west-2", true: "eu-north-1"}[strings.HasPrefix(r.URL.Host, "far.")]
		if !strings.Contains(r.URL.Host, region) || !strings.Contains(r.Header.Get("Authorization"), region) {
			return reply(http.StatusMovedPermanently, "", http.Header{"X-Amz-Bucket-Region": {region}})
		}
		return reply(http.StatusOK, "", http.Header{})
	})
	blobtest.Put(t, store, blob.S3("far", "a"), "x")
	for _, bucket := range []string{"far", "near"} {
		_, err := store.Stat(t.Context(), blob.S3(bucket, "a"))
		require.NoError(t, err)
	}
	require.Equal(t, []string{"PutObject", "PutObject", "HEAD", "HEAD"}, w.calls)
}
