package e2e

import (
	"archive/tar"
	"bytes"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
)

// On AWS, a reply of this size is a redirect to S3 for every client but ssclient.
func TestPackagesLargerThanAStreamAreDownloaded(t *testing.T) {
	d := use(t)
	s, payload := d.amPipeline(t), strings.Repeat("0123456789", 3_400_000)
	files, location := amBag(t, payload), s.location("AS", d.scratch()).String()
	for path, content := range files {
		d.put(t, s.shared.Join("aip", path), content)
	}
	d.put(t, s.shared.Join("aip.tar"), amTar(t, "aip", files))
	folder, archive := uuid.New(), uuid.New()
	s.store(folder, "aip", location)
	s.store(archive, "aip.tar", location)

	follower := testhost.NewCaller(t, &http.Client{Transport: transport.Transport, Timeout: patience}, "")
	get := func(id uuid.UUID, action, name string) []byte {
		reply := follower.Get(s.url + "/api/v2/file/" + id.String() + action + "&username=" + s.key.User + "&api_key=" + s.key.APIKey).Expect(http.StatusOK)
		assert.Equal(t, `attachment; filename="`+name+`"`, reply.Header.Get("Content-Disposition"))
		return reply.Body
	}
	for _, id := range []uuid.UUID{folder, archive} {
		assert.Equal(t, digest(payload), digest(string(get(id, "/extract_file/?relative_path_to_file=aip/data/objects/a%20b.txt", "a b.txt"))))
		found := 0
		for reader := tar.NewReader(bytes.NewReader(get(id, "/download/?", "aip.tar"))); ; {
			header, err := reader.Next()
			if err == io.EOF {
				break
			}
			require.NoError(t, err)
			if content, err := io.ReadAll(reader); header.Typeflag == tar.TypeReg {
				require.NoError(t, err)
				assert.Equal(t, digest(files[strings.TrimPrefix(header.Name, "aip/")]), digest(string(content)))
				found++
			}
		}
		assert.Equal(t, len(files), found)
	}
	_, content := s.read(s.Packages().DownloadFile(t.Context(), folder, "aip/data/objects/a b.txt"))
	assert.Equal(t, digest(payload), digest(content))
}
