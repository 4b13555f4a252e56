package archivematica_test

import (
	"maps"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/archive"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
)

const (
	oldDerivative = "objects/photo-11111111-1111-4111-8111-111111111111.tif"
	newDerivative = "objects/photo-22222222-2222-4222-8222-222222222222.tif"
)

var aipPayload = tree{
	"METS.x.xml": "<mets>first</mets>", "objects/photo.jpg": "original", oldDerivative: "old derivative",
	"objects/metadata/dc.json": "first", "objects/submissionDocumentation/deed.txt": "deed", "logs/log": "log",
}

func (s *site) reingest(file, kind string, config ...string) *testhost.Reply {
	s.t.Helper()
	return s.post(file+"reingest/", object{"pipeline": id(s.pipeline), "reingest_type": kind, "processing_config": strings.Join(config, "")})
}

func (s *site) finishReingest(file, origin string) *testhost.Reply {
	s.t.Helper()
	submission := s.submission(id(file), "AIP", origin, s.show(file)["current_location"].(string))
	submission["reingest"] = true
	return s.call(http.MethodPut, file, submission)
}

func TestEachKindOfReingestSendsItsPart(t *testing.T) {
	s := newSite(t)
	pipeline, files := s.standIn(), bag(t, aipPayload)
	s.write("shared/aip", files)
	s.WriteFile("shared/aip.7z", pack(t, archive.SevenZip, "aip", files))
	metadata := []string{"data/METS.x.xml", "data/objects/metadata/dc.json"}
	for _, file := range []string{s.store("aip/", repository), s.store("aip.7z", s.location("AS", "aips"))} {
		for _, round := range []struct {
			kind, config, call string
			sent               []string
		}{
			{"METADATA_ONLY", "", "ingest", metadata},
			{"Objects", "default", "ingest", append([]string{"data/objects/photo.jpg", "data/" + oldDerivative}, metadata...)},
			{"full", "automated", "transfer", append(slices.Collect(maps.Keys(files)), "processingMCP.xml")},
		} {
			assert.Equal(t, reingestUUID, testhost.JSON[object](s.reingest(file, round.kind, round.config), http.StatusAccepted)["reingest_uuid"])
			assert.Equal(t, []string{"/api/" + round.call + "/reingest name=aip&uuid=" + id(file)}, pipeline.heard())
			assert.ElementsMatch(t, round.sent, slices.Collect(maps.Keys(read(t, s.path("shared/tmp/aip")))))
			assert.Equal(t, object{"reingest_pipeline": id(s.pipeline)}, s.show(file)["misc_attributes"])
			s.reingest(file, round.kind).Expect(http.StatusConflict)

			s.call(http.MethodPatch, file, object{"status": "DELETED"}).Expect(http.StatusBadRequest)
			assert.Equal(t, object{"reingest_pipeline": nil}, testhost.JSON[object](s.call(http.MethodPatch, file, `{"reingest": null}`), http.StatusAccepted)["misc_attributes"])
			require.NoError(t, os.RemoveAll(s.path("shared/tmp")))
		}
	}
}

func TestAReingestThatCannotStartSaysWhyAndLeavesNothing(t *testing.T) {
	s := newSite(t)
	pipeline := s.standIn()
	s.write("shared/aip", bag(t, aipPayload))
	s.write("shared/loose", aipPayload)
	file := s.store("aip/", repository)
	refused := func(status int, words string, reply *testhost.Reply) {
		t.Helper()
		body := testhost.JSON[object](reply, status)
		assert.Equal(t, []any{true, float64(status)}, []any{body["error"], body["status_code"]})
		assert.Contains(t, body["message"], words)
		assert.Equal(t, object{}, s.show(file)["misc_attributes"])
		assert.Empty(t, read(t, s.path("shared/tmp")))
	}
	refused(http.StatusBadRequest, "reingest_type", s.reingest(file, "partial"))
	refused(http.StatusBadRequest, "no pipeline", s.post(file+"reingest/", object{"pipeline": uuid.NewString(), "reingest_type": "full"}))
	refused(http.StatusPreconditionFailed, "no CP location", s.post(file+"reingest/", object{"pipeline": s.create("pipeline", object{}), "reingest_type": "full"}))
	refused(http.StatusMethodNotAllowed, "DIP", s.reingest(s.create("file", s.submission(uuid.NewString(), "DIP", "aip/", repository)), "full"))
	refused(http.StatusInternalServerError, "fixity", s.reingest(s.store("loose/", repository), "full"))
	refused(http.StatusBadGateway, "processing-configuration/absent", s.reingest(file, "full", "absent"))
	pipeline.down.Store(true)
	refused(http.StatusBadGateway, "out of order", s.reingest(file, "full"))
	s.finishReingest(file, "aip/").Expect(http.StatusBadRequest)

	s.Restart(testhost.Settings(func(s *host.Settings) { s.AllowHosts = nil }))
	pipeline.down.Store(false)
	refused(http.StatusBadGateway, "--allow-host", s.reingest(file, "full"))
	assert.Empty(t, pipeline.heard())
}

func TestAReingestIsMergedIntoTheAIP(t *testing.T) {
	s := newSite(t)
	s.standIn()
	returned := bag(t, tree{"METS.x.xml": "<mets>second</mets>", "objects/metadata/dc.json": "second", newDerivative: "new derivative", "objects/photo.jpg": "not the original"})
	want := maps.Clone(aipPayload)
	delete(want, oldDerivative)
	maps.Copy(want, tree{"METS.x.xml": "<mets>second</mets>", "objects/metadata/dc.json": "second", newDerivative: "new derivative"})
	put := func(folder string, format archive.Format, files tree) string {
		if format == archive.None {
			s.write("shared/"+folder+"/aip", files)
		} else {
			s.WriteFile("shared/"+folder+"/aip"+string(format), pack(t, format, "aip", files))
		}
		return folder + "/aip" + string(format)
	}
	folder := s.location("AS", "aips", object{"replicators": []string{s.location("RP", "replicas")}})
	for _, round := range []struct {
		location string
		from, to archive.Format
	}{
		{repository, archive.None, archive.None}, {repository, archive.TarGzip, archive.SevenZip},
		{folder, archive.None, archive.None}, {folder, archive.SevenZip, archive.SevenZip}, {folder, archive.Zip, archive.None}, {folder, archive.None, archive.TarBzip2},
	} {
		file := s.store(put("first", round.from, bag(t, aipPayload)), round.location)
		before := s.show(file)
		s.reingest(file, "objects").Expect(http.StatusAccepted)
		damaged := maps.Clone(returned)
		damaged["data/"+newDerivative] = "rotten"
		assert.Contains(t, string(s.finishReingest(file, put("damaged", round.to, damaged)).Expect(http.StatusInternalServerError).Body), "is damaged")

		after := testhost.JSON[object](s.finishReingest(file, put("second", round.to, returned)), http.StatusOK)
		assert.Contains(t, after["message"], "photo.jpg")
		assert.Equal(t, object{"reingest_pipeline": nil}, after["misc_attributes"])
		assert.Equal(t, strings.TrimSuffix(before["current_path"].(string), string(round.from))+string(round.to), after["current_path"])
		for _, copied := range append([]any{file}, after["replicas"].([]any)...) {
			extract := copied.(string) + "extract_file/?relative_path_to_file=aip/"
			for path, content := range bag(t, want) {
				assert.Equal(t, content, s.text(extract+path), "%+v", round)
			}
			s.get(extract + "data/" + oldDerivative).Expect(http.StatusNotFound)
			s.requireIntact(copied.(string))
		}
		if round.to != archive.None {
			assert.Contains(t, s.text(file+"pointer_file/"), sum(s.text(file+"download/")))
		}
		if round.location == folder {
			require.Len(t, after["replicas"], 1)
			assert.Equal(t, "DELETED", s.show(before["replicas"].([]any)[0].(string))["status"])
			continue
		}
		// Moving away keeps the earlier version, and only a deletion purges it.
		assert.Equal(t, 2, s.group(file).Head)
		assert.Equal(t, false, s.move(file, folder)["was_error"])
		group := s.group(file)
		assert.Equal(t, []int{3, 0}, []int{group.Head, group.Version.Files})
		assert.Equal(t, model.ArchivematicaApproved, s.approve(s.ask(file, "delete_aip")).Status)
		assert.False(t, holds(t, s.Layout.Root(), "derivative"))
	}
	for location, path := range map[string]string{folder: "aips", s.list("location/?purpose=RP").Objects[0]["resource_uri"].(string): "replicas"} {
		assert.EqualValues(t, len(strings.Join(slices.Collect(maps.Values(read(t, s.path(path)))), "")), s.show(location)["used"], "nothing else is left in %s", path)
	}
}

func TestAFullReingestKeepsThePipelinesArchive(t *testing.T) {
	s := newSite(t)
	s.standIn()
	s.write("shared/aip", bag(t, aipPayload))
	file, changed := s.store("aip/", repository), maps.Clone(aipPayload)
	changed["METS.x.xml"] = "<mets>second</mets>"
	returned := pack(t, archive.TarBzip2, "aip", bag(t, changed))
	s.WriteFile("shared/aip.tar.bz2", returned)
	s.reingest(file, "full").Expect(http.StatusAccepted)
	s.finishReingest(file, "aip.tar.bz2").Expect(http.StatusOK)
	assert.Equal(t, returned, s.text(file+"download/"))
}

func TestCallbacksAreMadeAndCannotFailAStore(t *testing.T) {
	s := newSite(t)
	listener := s.standIn()
	callback := model.ArchivematicaCallback{Event: "post_store_aip", URL: listener.URL + "/stored/<package_uuid>?name=<package_name>", Body: `{"name": "<package_name>"}`, Headers: map[string]string{"X-Key": "hush"}}
	s.Post("/archivematica/callbacks", callback).Expect(http.StatusCreated)
	s.Post("/archivematica/callbacks", model.ArchivematicaCallback{Event: "post_decision", URL: listener.URL + "/decided"}).Expect(http.StatusCreated)
	s.Post("/archivematica/callbacks", model.ArchivematicaCallback{Event: "post_store_aip", URL: strings.Replace(listener.URL, "127.0.0.1", "localhost", 1)}).Expect(http.StatusBadRequest)
	assert.NotContains(t, string(s.Get("/archivematica/callbacks").Body), "hush")

	package1 := uuid.NewString()
	s.WriteFile(`shared/R&D "1.2"-`+package1+".7z", "bytes")
	s.WriteFile("shared/other.7z", "bytes")
	file := s.create("file", s.submission(package1, "AIP", `R&D "1.2"-`+package1+".7z", repository))
	s.create("file", s.submission(uuid.NewString(), "DIP", "other.7z", repository))
	s.Post(s.ask(file, "delete_aip"), model.ArchivematicaDecision{Decision: "reject", Reason: "no"}).Expect(http.StatusOK)
	assert.Equal(t, []string{
		"/stored/" + package1 + `?name=R%26D%20%221.2%22 {"name": "R\u0026D \"1.2\""}`,
		`/decided {"event_id": 1, "message": "REJECT: the delete request was rejected: no", "success": false}`,
	}, listener.heard())
	listener.down.Store(true)
	assert.Equal(t, "UPLOADED", s.show(s.store("other.7z", repository))["status"])
}
