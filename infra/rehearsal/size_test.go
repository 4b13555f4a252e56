package rehearsal

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/infra/rehearsal/ledger"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
	"github.com/muniment-archive/muniment/shared/model"
)

func TestAJobAndAGroupPastLambdasLimit(t *testing.T) {
	t.Parallel()
	d := deploy(t, wiring.EngineNative, asDeployed)
	// Long paths, escaped, make a few files take as much JSON as tens of thousands would.
	job := d.newJob("group", map[string]string{"file": "content"})
	file := job.BinariesToAdd[0]
	job.BinariesToAdd = nil
	long := strings.Repeat("é", 100)
	folder := job.ArchivalGroup
	for range 3 {
		folder += "/" + strings.Repeat("%C3%A9", 100)
		job.ContainersToAdd = append(job.ContainersToAdd, model.Container{Resource: model.Resource{ID: folder}, Name: long})
	}
	const count = 2000
	for i := range count {
		file.ID, file.Name = fmt.Sprintf("%s/%s%d", folder, strings.Repeat("%C3%A9", 100), i), fmt.Sprint(long, i)
		job.BinariesToAdd = append(job.BinariesToAdd, file)
	}
	_, err := d.api.Import(d.context(), job)
	require.Equal(t, http.StatusRequestEntityTooLarge, client.Status(err), "%v", err)

	encoded, err := json.Marshal(job)
	require.NoError(t, err)
	location := blob.S3(AllowedBucket, "job.json")
	_, err = d.blobs.Put(d.context(), location, bytes.NewReader(encoded), blob.PutOptions{})
	require.NoError(t, err)
	require.NoError(t, d.await(d.submit(&model.ImportJob{JobLocation: location.String()})))

	// The client asks for gzip by itself. Without that, the reply goes by way of S3.
	for viaS3, header := range map[bool]http.Header{false: nil, true: {"Accept-Encoding": {"identity"}}} {
		response, err := d.api.Do(d.context(), client.Request{Method: http.MethodGet, URL: job.ArchivalGroup, Header: header})
		require.NoError(t, err)
		body, err := io.ReadAll(response.Body)
		require.NoError(t, err)
		require.NoError(t, response.Body.Close())
		var group model.Container
		require.NoError(t, json.Unmarshal(body, &group))
		assert.Greater(t, len(body), ledger.MaxLambdaPayload)
		assert.Equal(t, count, len(group.AllBinaries()))
		assert.Equal(t, viaS3, response.Request.URL.Query().Has("X-Amz-Signature"))
	}
}
