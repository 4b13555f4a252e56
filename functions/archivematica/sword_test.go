package archivematica_test

import (
	"crypto/md5"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/beevik/etree"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/model"
)

func fedoraMETS(base, object, file, claimed string) string {
	return fmt.Sprintf(`<mets:mets xmlns:mets="http://www.loc.gov/METS/" xmlns:xlink="http://www.w3.org/1999/xlink" LABEL="Maps &amp; plans" OBJID="%s">
<mets:fileSec><mets:fileGrp ID="DATASTREAMS">
<mets:fileGrp ID="OBJ"><mets:file ID="OBJ.0" CHECKSUMTYPE="MD5" CHECKSUM="%x"><mets:FLocat xlink:title="%s" xlink:href="%s/fedora/obj"/></mets:file></mets:fileGrp>
<mets:fileGrp ID="MODS"><mets:file ID="MODS.0"><mets:FLocat xlink:title="MODS Record" xlink:href="%[4]s/fedora/mods"/></mets:file></mets:fileGrp>
<mets:fileGrp ID="TN"><mets:file ID="TN.0"><mets:FLocat xlink:title="thumbnail" xlink:href="%[4]s/fedora/tn"/></mets:file></mets:fileGrp>
</mets:fileGrp></mets:fileSec></mets:mets>`, object, md5.Sum([]byte(claimed)), file, base)
}

func find(t *testing.T, reply *testhost.Reply, status int, path string) *etree.Element {
	t.Helper()
	doc := etree.NewDocument()
	require.NoError(t, doc.ReadFromBytes(reply.Expect(status).Body))
	element := doc.FindElement(path)
	require.NotNil(t, element, "%s in %s", path, reply.Body)
	return element
}

// swordSite follows links as a SWORD client does.
type swordSite struct {
	*site
	t          *testing.T
	dashboard  *standIn
	collection string
}

func newSwordSite(t *testing.T) *swordSite {
	s := &swordSite{site: newSite(t), t: t}
	s.dashboard = s.standIn()
	space := s.create("space", object{"access_protocol": "FS", "path": s.path("sword"), "fedora_name": "127.0.0.1", "fedora_user": "u", "fedora_password": "fedora-secret"})
	s.create("location", object{"space": space, "purpose": "SD", "relative_path": "deposits", "pipeline": s.pipeline})
	service := s.get("sword/")
	assert.Equal(t, "application/atomserv+xml", service.Header.Get("Content-Type"))
	s.collection = s.link(service, http.StatusOK, "//collection")
	return s
}

func (s *swordSite) link(reply *testhost.Reply, status int, path string) string {
	s.t.Helper()
	return strings.TrimPrefix(find(s.t, reply, status, path).SelectAttrValue("href", ""), s.ArchivematicaURL)
}

func (s *swordSite) state(edit string) (term, words string) {
	s.t.Helper()
	s.WaitIdle()
	category := find(s.t, s.get(edit+"state/"), http.StatusOK, "//category")
	return category.SelectAttrValue("term", ""), category.Text()
}

func (s *swordSite) refused(status int, words string, reply *testhost.Reply) {
	s.t.Helper()
	assert.Contains(s.t, find(s.t, reply, status, "/sword:error/summary").Text(), words)
}

func TestASwordDepositBecomesATransfer(t *testing.T) {
	s := newSwordSite(t)
	mets := fedoraMETS(s.dashboard.URL, "islandora:1", "map.tif", "bytes of obj")
	receipt := s.post(s.collection, mets, "In-Progress", "true")
	edit, media := s.link(receipt, http.StatusCreated, "//link[@rel='edit']"), s.link(receipt, http.StatusCreated, "//link[@rel='edit-media']")
	assert.Equal(t, s.ArchivematicaURL+edit, receipt.Header.Get("Location"))
	assert.Equal(t, "Maps & plans", find(t, s.get(s.collection), http.StatusOK, "//entry/title").Text())
	term, _ := s.state(edit)
	assert.Equal(t, "complete", term)

	upload := func(method, name, content string, headers ...string) *testhost.Reply {
		return s.call(method, media, content, append([]string{"Content-Disposition", "attachment; filename=" + name}, headers...)...)
	}
	upload(http.MethodPost, "read me.txt", "first", "Content-MD5", fmt.Sprintf("%X", md5.Sum([]byte("first")))).Expect(http.StatusCreated)
	s.refused(http.StatusBadRequest, "already has", upload(http.MethodPost, `"read me.txt"`, "again"))
	s.refused(http.StatusBadRequest, "MD5", upload(http.MethodPut, "read me.txt", "garbled", "Content-MD5", "00"))
	s.refused(http.StatusBadRequest, "no file", upload(http.MethodPut, "absent", "x"))
	s.refused(http.StatusBadRequest, "slash", upload(http.MethodPost, `"../out"`, "x"))
	upload(http.MethodPut, "read me.txt", "second").Expect(http.StatusNoContent)
	upload(http.MethodPost, "spare", "x").Expect(http.StatusCreated)
	s.call(http.MethodDelete, media+"?filename=spare", nil).Expect(http.StatusNoContent)
	s.call(http.MethodPut, edit, "ignored").Expect(http.StatusNoContent)
	assert.Equal(t, "['islandora-1', 'read me.txt', 'submissionDocumentation']", s.text(media))

	s.post(edit, nil, "In-Progress", "false").Expect(http.StatusOK)
	assert.Equal(t, []string{"/api/transfer/approve/ directory=Maps+%26+plans&type=standard"}, s.dashboard.heard())
	assert.Equal(t, tree{
		"islandora-1/map.tif": "bytes of obj", "read me.txt": "second",
		"submissionDocumentation/islandora-1-METS.xml": mets, "submissionDocumentation/mods/islandora-1/MODS Record": "bytes of mods",
	}, read(t, s.path(watched, "Maps & plans")))
	assert.Empty(t, read(t, s.path("sword")))
	assert.Equal(t, "FINALIZE", s.show(strings.TrimSuffix(edit, "sword/"))["status"])
	assert.NotContains(t, s.text(s.collection), "<entry")
	s.refused(http.StatusBadRequest, "submitted", upload(http.MethodPost, "late", "x"))
	s.refused(http.StatusBadRequest, "submitted", s.call(http.MethodDelete, edit, nil))

	// Once the file is in a stored AIP, its source is told, once.
	s.write("shared/aip", bag(t, tree{"objects/map.tif": "bytes of obj"}))
	send := s.store("aip/", repository) + "send_callback/post_store/"
	s.get(send).Expect(http.StatusNoContent)
	s.Post("/archivematica/callbacks", model.ArchivematicaCallback{Event: "post_store", URL: s.dashboard.URL + "/objects/<source_id>"}).Expect(http.StatusCreated)
	s.dashboard.down.Store(true)
	assert.Equal(t, 1.0, testhost.JSON[object](s.get(send), http.StatusInternalServerError)["failure_count"])
	s.dashboard.down.Store(false)
	s.get(send).Expect(http.StatusNoContent)
	s.get(send).Expect(http.StatusNoContent)
	assert.Equal(t, []string{"/objects/islandora:1 "}, s.dashboard.heard())
}

func TestASwordDepositThatLacksAFileIsNotFinalised(t *testing.T) {
	s := newSwordSite(t)
	good := fedoraMETS(s.dashboard.URL, "islandora:1", "map.tif", "bytes of obj")
	s.refused(http.StatusPreconditionFailed, "In-Progress", s.post(s.collection, good))
	s.refused(http.StatusPreconditionFailed, "cannot be read", s.post(s.collection, good[:200], "In-Progress", "true"))
	s.refused(http.StatusBadRequest, "--allow-host", s.post(s.collection, strings.ReplaceAll(good, "127.0.0.1", "localhost"), "In-Progress", "true"))
	s.refused(http.StatusBadRequest, "slash", s.post(s.collection, fedoraMETS(s.dashboard.URL, "a:1", "../../x", ""), "In-Progress", "true"))
	assert.Zero(t, s.list("file/").Meta.Total)

	edit := s.link(s.post(s.collection, fedoraMETS(s.dashboard.URL, "islandora:1", "map.tif", "other bytes"), "In-Progress", "false"), http.StatusOK, "//link[@rel='edit']")
	term, words := s.state(edit)
	assert.Equal(t, "failed", term)
	assert.Contains(t, words, "islandora-1/map.tif could not be fetched")
	assert.False(t, holds(t, s.Scratch, "bytes of obj"))

	s.post(edit+"media/", good, "Packaging", "METS").Expect(http.StatusCreated)
	s.dashboard.down.Store(true)
	s.refused(http.StatusBadGateway, "out of order", s.post(edit, nil, "In-Progress", "false"))
	assert.Empty(t, read(t, s.path("shared")))
	assert.True(t, holds(t, s.path("sword"), "bytes of obj"))
	s.dashboard.down.Store(false)
	s.post(edit, good, "In-Progress", "false").Expect(http.StatusOK)
	term, _ = s.state(edit)
	assert.Equal(t, "complete", term)
	assert.Len(t, s.dashboard.heard(), 1)

	unwanted := s.link(s.post(s.collection, good, "In-Progress", "true"), http.StatusCreated, "//link[@rel='edit']")
	s.WaitIdle()
	s.call(http.MethodDelete, unwanted, nil).Expect(http.StatusNoContent)
	s.refused(http.StatusNotFound, "deleted", s.get(unwanted))
	assert.Empty(t, read(t, s.path("sword")))
}

// A pipeline that has mounted a bucket names a shared path that the server cannot reach.
func TestAPipelineOnABucketGetsItsTransferThere(t *testing.T) {
	s := newSwordSite(t)
	bucket := s.create("space", object{"access_protocol": "S3", "bucket": "working"})
	processing := s.create("location", object{"space": bucket, "purpose": "CP", "relative_path": "shared", "default": true})
	mounted := s.create("pipeline", object{
		"create_default_locations": true, "shared_path": t.TempDir(), "remote_name": s.dashboard.URL, "api_username": "demo", "api_key": "pipeline-secret",
	})
	assert.Equal(t, []any{mounted}, s.show(processing)["pipeline"])
	require.NoError(t, os.Symlink(filepath.Join(s.Layout.Working(), "shared"), s.path("shared")))

	collection := s.create("location", object{"space": bucket, "purpose": "SD", "relative_path": "deposits", "pipeline": mounted}) + "sword/collection/"
	const mets = `<mets LABEL="Letters" OBJID="a:1"/>`
	for range 2 {
		term, words := s.state(s.link(s.post(collection, mets, "In-Progress", "false"), http.StatusOK, "//link[@rel='edit']"))
		assert.Equal(t, "complete", term, words)
	}
	assert.Len(t, read(t, s.path(watched)), 2, "a second deposit of the same name has a folder of its own")
	browsed := s.show(processing + "browse/?path=" + encoded("watchedDirectories/activeTransfers/standardTransfer/Letters/submissionDocumentation"))
	assert.Contains(t, browsed["properties"].(object)[encoded("a-1-METS.xml")], "e_tag")
}
