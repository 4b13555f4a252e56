package client

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/model"
)

// bucket is a workspace whose parts have four bytes.
type bucket struct {
	objects map[string]string
	ended   []string
	// refuse gives the status for a PUT, or 0. Round counts the requests for URLs.
	refuse func(key, round string) int
}

func (f *fake) bucket(t *testing.T) *bucket {
	b, round := &bucket{objects: map[string]string{}, refuse: func(string, string) int { return 0 }}, 0
	f.HandleFunc("POST /api/deposits/d/uploads", func(w http.ResponseWriter, r *http.Request) {
		var request model.UploadRequest
		assert.NoError(t, json.NewDecoder(r.Body).Decode(&request))
		round++
		url := func(key string) string { return fmt.Sprintf("%s/s3/%s?round=%d", f.url, key, round) }
		var reply model.Uploads
		for _, file := range request.Files {
			upload := model.Upload{Path: file.Path, URL: url(file.Path)}
			for n := 1; file.Multipart && int64(n-1)*4 < file.Size; n++ {
				upload.UploadID, upload.PartSize = "u", 4
				upload.Parts = append(upload.Parts, model.UploadPart{Number: n, URL: url(fmt.Sprint("part", n))})
			}
			reply.Uploads = append(reply.Uploads, upload)
		}
		assert.NoError(t, json.NewEncoder(w).Encode(reply))
	})
	f.HandleFunc("PUT /s3/{key}", func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if status := b.refuse(r.PathValue("key"), r.FormValue("round")); status != 0 {
			w.WriteHeader(status)
		} else if err == nil {
			b.objects[r.PathValue("key")] = string(body)
			w.Header().Set("ETag", r.PathValue("key"))
		}
	})
	f.HandleFunc("POST /api/deposits/d/uploads/{end}", func(_ http.ResponseWriter, r *http.Request) {
		var end model.UploadEnd
		assert.NoError(t, json.NewDecoder(r.Body).Decode(&end))
		b.ended = append(b.ended, r.PathValue("end"))
		for _, part := range end.Parts {
			b.objects[end.Path] += b.objects[part.ETag]
		}
	})
	return b
}

func TestUploadsOutlastExpiredURLsAndPassingFailures(t *testing.T) {
	f, c := newFake(t, WithMultipartFrom(10))
	b, stumbled := f.bucket(t), false
	b.refuse = func(key, round string) int {
		if round == "1" && (key == "small" || key == "part3") {
			return http.StatusForbidden
		} else if key == "empty" && !stumbled {
			stumbled = true
			return http.StatusInternalServerError
		}
		return 0
	}
	var sent atomic.Int64
	files := []UploadFile{Bytes("small", []byte("abc")), Bytes("empty", nil), Bytes("large", []byte("0123456789abcd"))}
	require.NoError(t, c.Upload(t.Context(), "d", files, func(n int64) { sent.Add(n) }))
	assert.Subset(t, b.objects, map[string]string{"small": "abc", "empty": "", "large": "0123456789abcd"})
	assert.Equal(t, []string{"complete"}, b.ended)
	assert.GreaterOrEqual(t, sent.Load(), int64(17))
}

func TestAFailedUploadIsNamedAndAborted(t *testing.T) {
	f, c := newFake(t, WithMultipartFrom(10))
	b := f.bucket(t)
	b.refuse = func(string, string) int { return http.StatusForbidden }
	err := c.Upload(t.Context(), "d", []UploadFile{Bytes("large", []byte("0123456789"))}, nil)
	assert.ErrorContains(t, err, "uploading large")
	assert.NotContains(t, err.Error(), "round=", "a signed query stays out of messages")
	assert.Equal(t, []string{"abort"}, b.ended)
}
