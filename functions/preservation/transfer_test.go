package preservation_test

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/blob/s3"
	"github.com/muniment-archive/muniment/shared/blob/s3gateway"
	"github.com/muniment-archive/muniment/shared/blob/s3gateway/s3test"
	"github.com/muniment-archive/muniment/shared/host/local"
	"github.com/muniment-archive/muniment/shared/model"
)

// serveS3 shows the working bucket on loopback, and lets the host sign URLs for it.
func (s *server) serveS3() {
	gateway, err := s3gateway.Start(s3gateway.Options{
		Store: s.Folders, Buckets: []string{local.Bucket}, Uploads: s.t.TempDir(),
		Region: s3test.Region, AccessKeyID: s3test.AccessKeyID, SecretAccessKey: s3test.SecretAccessKey,
	})
	require.NoError(s.t, err)
	s.t.Cleanup(func() { assert.NoError(s.t, gateway.Close()) })
	s.UseSigner(s3.New(s3.Static(s3test.Region, s3test.AccessKeyID, s3test.SecretAccessKey), s3.Options{Endpoint: gateway.URL()}))
}

func send(t *testing.T, method, url, body string, headers map[string]string) (*http.Response, string) {
	request, err := http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(body))
	require.NoError(t, err)
	for name, value := range headers {
		request.Header.Set(name, value)
	}
	request.Close = true
	reply, err := http.DefaultClient.Do(request)
	require.NoError(t, err)
	defer reply.Body.Close()
	data, err := io.ReadAll(reply.Body)
	require.NoError(t, err)
	return reply, string(data)
}

func TestFilesComeAndGoWithoutCredentials(t *testing.T) {
	s := start(t)
	w := s.deposit(model.TemplateNone, book)
	sign := func(files ...model.UploadFile) *testhost.Reply {
		return s.Post(w.ID+"/uploads", model.UploadRequest{Files: files})
	}
	sign(model.UploadFile{Path: "a"}).Problem(http.StatusNotImplemented)
	s.serveS3()

	const odd = "a b+#?%é.html"
	big := strings.Repeat("x", 16<<20) + "end"
	uploads := testhost.JSON[model.Uploads](sign(
		model.UploadFile{Path: odd, Size: 4, Digest: digest("text")},
		model.UploadFile{Path: "big", Size: int64(len(big)), Multipart: true},
		model.UploadFile{Path: "vast", Size: 200 << 30},
	), http.StatusOK).Uploads
	for _, attempt := range []string{"TEXT", "text"} {
		reply, _ := send(t, http.MethodPut, uploads[0].URL, attempt, uploads[0].Headers)
		assert.Equal(t, attempt == "text", reply.StatusCode == http.StatusOK)
	}

	again := testhost.JSON[model.Uploads](sign(model.UploadFile{Path: "big", Size: int64(len(big)), UploadID: uploads[1].UploadID}), http.StatusOK).Uploads[0]
	end := model.UploadEnd{Path: "big", UploadID: uploads[1].UploadID}
	for i, part := range again.Parts {
		reply, _ := send(t, http.MethodPut, part.URL, big[int64(i)*again.PartSize:min(int64(len(big)), int64(i+1)*again.PartSize)], nil)
		end.Parts = append(end.Parts, model.UploadPart{Number: part.Number, ETag: reply.Header.Get("ETag")})
	}
	s.Post(w.ID+"/uploads/complete", model.UploadEnd{Path: "big", UploadID: end.UploadID, Parts: end.Parts[1:]}).Problem(http.StatusBadRequest)
	s.Post(w.ID+"/uploads/complete", end).Expect(http.StatusNoContent)
	assert.GreaterOrEqual(t, uploads[2].PartSize*int64(len(uploads[2].Parts)), int64(200<<30))
	s.Post(w.ID+"/uploads/abort", model.UploadEnd{Path: "vast", UploadID: uploads[2].UploadID}).Expect(http.StatusNoContent)

	added := w.diff().BinariesToAdd
	require.Len(t, added, 2)
	assert.Equal(t, []string{digest("text"), digest(big)}, []string{added[0].Digest, added[1].Digest})
	urls := testhost.JSON[model.Downloads](s.Post(w.ID+"/downloads", model.DownloadRequest{Paths: []string{odd}}), http.StatusOK).URLs
	reply, body := send(t, http.MethodGet, urls[0], "", nil)
	assert.Equal(t, []string{"text", "attachment"}, []string{body, reply.Header.Get("Content-Disposition")})

	for _, bad := range []model.UploadFile{{Path: "../x"}, {Path: "/x"}, {}, {Path: "x", Size: -1}, {Path: "x", Digest: "abc"}} {
		sign(bad).Problem(http.StatusBadRequest)
	}
	s.Post(w.ID+"/downloads", model.DownloadRequest{Paths: []string{"../x"}}).Problem(http.StatusBadRequest)
}

func TestEmptyFoldersAreMade(t *testing.T) {
	s := start(t)
	w := s.deposit(model.TemplateNone, book).write(tree{"file": "x"})
	for _, bad := range []string{"file/below", "../x", ""} {
		s.Post(w.ID+"/folders", model.Folders{Paths: []string{"good", bad}}).Problem(http.StatusBadRequest)
	}
	s.Post(w.ID+"/folders", model.Folders{Paths: []string{"a/b/"}}).Expect(http.StatusNoContent)
	root, _ := w.filesystem("")
	assert.Equal(t, "a/b", root.Directories[0].Directories[0].LocalPath)
	assert.Equal(t, []string{"add file", "mkdir a", "mkdir a/b"}, changes(w.diff()))
}
