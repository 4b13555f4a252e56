package archivematica_test

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/archive"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/host"
)

func TestRealPackagesComeBackAndGetTheirVerdicts(t *testing.T) {
	data, s := testenv.Data(t, "archivematica"), newSite(t, testhost.Settings(func(s *host.Settings) { s.BatchSize = 2 }))
	require.NoError(t, os.CopyFS(s.path("shared"), os.DirFS(data)))
	require.NoError(t, os.CopyFS(s.path("shared/1722.1_thesis"), os.DirFS(filepath.Join(data, "working_bag"))))
	const realID = "5658e603-277b-4292-9b58-20bf261c8f88"
	const real = "20200513054116-" + realID
	for _, location := range []string{repository, s.location("AS", "aips")} {
		for name, member := range map[string][2]string{
			"working_bag.zip": {"working_bag/data/test.txt", "test"}, "working_bag.7z": {"working_bag/data/test.txt", "test"},
			real + ".7z": {real + "/data/METS." + realID + ".xml", "</mets:mets>"},
		} {
			file := s.store(name, location)
			original, err := os.ReadFile(filepath.Join(data, name))
			require.NoError(t, err)
			reply := s.get(file + "download/").Expect(http.StatusOK)
			assert.True(t, bytes.Equal(original, reply.Body), name)
			assert.Equal(t, `attachment; filename="`+name+`"`, reply.Header.Get("Content-Disposition"))
			assert.Equal(t, registry.Quads(id(file))+"/"+name, s.show(file)["current_path"])
			assert.Contains(t, s.text(file+"extract_file/?relative_path_to_file="+member[0]), member[1])
			s.get(file + "extract_file/?relative_path_to_file=absent").Expect(http.StatusNotFound)
			assert.Contains(t, s.text(file+"pointer_file/"), sum(string(original)))
			s.requireIntact(file)
		}
		for _, name := range []string{"working_bag", "1722.1_thesis"} {
			file := s.store(name+"/", location)
			reply := s.get(file + "download/").Expect(http.StatusOK)
			assert.Equal(t, read(t, filepath.Join(data, "working_bag")), untar(t, string(reply.Body), name))
			head := s.call(http.MethodHead, file+"download/1/", nil).Expect(http.StatusOK).Header
			assert.Equal(t, []string{`attachment; filename="` + name + `.tar"`, "application/x-tar", strconv.Itoa(len(reply.Body))},
				[]string{head.Get("Content-Disposition"), head.Get("Content-Type"), head.Get("Content-Length")})
			assert.Equal(t, "test", s.text(file+"extract_file/?relative_path_to_file="+name+"/data/test.txt"))
			assert.Equal(t, "test", s.text(file+"extract_file/?relative_path_to_file=data/test.txt"))
			s.get(file + "extract_file/").Expect(http.StatusBadRequest)
			s.get(file + "pointer_file/").Expect(http.StatusNotFound)
			s.requireIntact(file)
		}

		broken := s.store("broken_bag/", location)
		v := s.fixity(broken)
		require.Equal(t, new(false), v.Success)
		require.Len(t, v.Failures.Files.Missing, 1)
		require.Len(t, v.Failures.Files.Changed, 2)
		assert.Equal(t, []string{"data/dne.txt", "data/test.txt", "manifest-md5.txt", "md5"},
			[]string{v.Failures.Files.Missing[0]["path"], v.Failures.Files.Changed[0]["path"], v.Failures.Files.Changed[1]["path"], v.Failures.Files.Changed[0]["hash_type"]})
		assert.Equal(t, "UPLOADED", s.show(broken)["status"])
	}
}

func TestABackloggedTransferIsIndexedBrowsedAndCopiedOut(t *testing.T) {
	data, s := testenv.Data(t, "archivematica", "tiny_transfer"), newSite(t)
	require.NoError(t, os.CopyFS(s.path("shared/tiny"), os.DirFS(data)))
	submission := s.submission(uuid.NewString(), "transfer", "tiny/", backlog)
	submission["current_path"] = "originals/tiny"
	file, location := s.create("file", submission), s.defaultLocation("BL")
	assert.Nil(t, s.fixity(file).Success)
	assert.Equal(t, read(t, data), untar(t, s.text(file+"download/"), "tiny"))

	indexed := `[{"relative_path": "tiny/objects/foobar.bmp", "filename": "foobar.bmp", "file_extension": ".bmp", "fileuuid": "d8c71be6-4088-49c0-91f0-11a4b02dfd5b",
		"sipuuid": "328f0967-94a0-4376-bf92-9224da033248", "accessionid": "12345", "origin": "f1d803b9-c429-441c-bc3a-d9d334ac71bc"}]`
	assert.JSONEq(t, indexed, s.text("file/metadata/?accessionid=12345"))
	s.get("file/metadata/").Expect(http.StatusBadRequest)
	s.call(http.MethodPut, file+"contents/", []object{{"relative_path": "x"}}).Expect(http.StatusBadRequest)
	s.call(http.MethodPut, file+"contents/", "[]").Expect(http.StatusOK)
	for range 2 {
		s.call(http.MethodPut, file+"contents/", []object{{"relative_path": "x", "fileuuid": "f", "accessionid": "", "sipuuid": "s", "origin": "o"}}).Expect(http.StatusCreated)
	}
	assert.Len(t, s.show(file + "contents/")["files"], 2)
	s.call(http.MethodDelete, file+"contents/", nil).Expect(http.StatusNoContent)
	s.get("file/metadata/?accessionid=12345").Expect(http.StatusNotFound)
	s.post(file+"reindex/", nil).Expect(http.StatusOK)
	assert.JSONEq(t, indexed, string(s.post("file/metadata/?relative_path=tiny/objects/foobar.bmp", nil).Body))

	assert.Equal(t, object{encoded("originals"): object{"object count": 3.0}}, s.show(location + "browse/")["properties"])
	assert.Equal(t, []any{encoded("logs"), encoded("metadata"), encoded("objects")}, s.show(location + "browse/?path=" + encoded("originals/tiny"))["directories"])
	s.post(s.processing, object{"origin_location": location, "pipeline": s.pipeline, "files": []object{{"source": "originals/tiny/objects/", "destination": "arranged/"}}}).Expect(http.StatusOK)
	assert.Equal(t, read(t, filepath.Join(data, "objects")), read(t, s.path("shared/arranged")))

	for _, path := range []string{"originals/tiny", "originals/tiny/inside", "originals"} {
		submission["uuid"], submission["current_path"] = uuid.NewString(), path
		assert.Contains(t, string(s.post("file/", submission).Expect(http.StatusInternalServerError).Body), "is taken by")
	}
}

func TestAnyNameIsExtractedFromAnyFormat(t *testing.T) {
	s := newSite(t)
	payload := tree{"a b.txt": "space", "a+b.txt": "plus", "100%.txt": "percent", "%41.txt": "escape", "R&D/größe \"x\".txt": "ampersand"}
	s.write("shared/top", bag(t, payload))
	origins := []string{"top/"}
	for _, format := range []archive.Format{archive.Zip, archive.SevenZip, archive.Tar, archive.TarGzip, archive.TarBzip2} {
		s.WriteFile("shared/top"+string(format), pack(t, format, "top", bag(t, payload)))
		origins = append(origins, "top"+string(format))
	}
	location := s.location("AS", "aips")
	for _, origin := range origins {
		file := s.store(origin, location)
		extract := file + "extract_file/?relative_path_to_file="
		for path, content := range payload {
			assert.Equal(t, content, s.text(extract+url.QueryEscape("top/data/"+path)), origin)
		}
		assert.Equal(t, "space", s.text(extract+"top/data/a%2520b.txt"), "escaped twice")
		assert.Equal(t, "percent", s.text(extract+"top/data/100%.txt"), "not escaped")
		head := s.call(http.MethodHead, extract+"top/data/R&D/gr%C3%B6%C3%9Fe%20%22x%22.txt", nil).Expect(http.StatusOK).Header
		assert.Equal(t, `attachment; filename="gr__e _x_.txt"; filename*=UTF-8''gr%C3%B6%C3%9Fe%20%22x%22.txt`, head.Get("Content-Disposition"))
		s.get(extract + "top/../../x").Expect(http.StatusNotFound)
		s.requireIntact(file)
	}
	dip := s.create("file", s.submission(uuid.NewString(), "DIP", "top.zip", location))
	s.get(dip + "extract_file/?relative_path_to_file=top/bagit.txt").Expect(http.StatusNotImplemented)
}

func TestPointerFilesAreValidOrAdopted(t *testing.T) {
	s := newSite(t)
	s.WriteFile("shared/a.7z", pack(t, archive.SevenZip, "a", bag(t, tree{"x": "y"})))
	submission := s.submission(uuid.NewString(), "AIP", "a.7z", repository)
	identifier := func(kind string) []any {
		return []any{kind + "_identifier", []any{kind + "_identifier_type", "UUID"}, []any{kind + "_identifier_value", 7}}
	}
	submission["events"] = []any{[]any{"event", object{"version": "3.0"}, identifier("event"), []any{"event_type", "compression"}, []any{"event_date_time", "2024-01-01T00:00:00"},
		[]any{"event_detail_information", []any{"event_detail", "program=7z; algorithm=bzip2; <&>\x01"}}}}
	submission["agents"] = []any{[]any{"agent", identifier("agent"), []any{"agent_name", "Archivematica"}}}
	file := s.create("file", submission)
	pointer := s.text(file + "pointer_file/")
	for _, part := range []string{`TRANSFORMALGORITHM="bzip2"`, "fmt/484", "<premis:agentName>Archivematica<", `xlink:href="` + s.onDisk(file) + `"`} {
		assert.Contains(t, pointer, part)
	}

	// A pointer file beside the origin is adopted, unless it contradicts the package.
	s.WriteFile("shared/again/a.7z", "other bytes")
	s.WriteFile("shared/again/pointer.xml", pointer)
	assert.Contains(t, s.text(s.store("again/a.7z", repository)+"pointer_file/"), "algorithm=bzip2")
	other := uuid.NewString()
	s.WriteFile("shared/again/pointer.xml", strings.ReplaceAll(pointer, id(file), other))
	assert.Contains(t, string(s.post("file/", s.submission(other, "AIP", "again/a.7z", repository)).Expect(http.StatusInternalServerError).Body), "one of them is damaged")

	schemas := testenv.Data(t, "schemas")
	lint := exec.Command(testenv.Tool(t, "xmllint"), "--nonet", "--noout", "--schema", filepath.Join(schemas, "mets-premis-mods.xsd"), s.WriteFile("pointer.xml", pointer).Path())
	lint.Env = append(os.Environ(), "XML_CATALOG_FILES="+filepath.Join(schemas, "catalog.xml"))
	output, err := lint.CombinedOutput()
	assert.NoError(t, err, "%s", output)
}

func TestBadSubmissionsAreRefusedAndLeaveNothing(t *testing.T) {
	s := newSite(t)
	location := s.location("AS", "aips", object{"quota": 5000})
	var bomb bytes.Buffer
	compressor := gzip.NewWriter(&bomb)
	require.NoError(t, tar.NewWriter(compressor).WriteHeader(&tar.Header{Name: "top/zeros", Size: 2 << 30}))
	require.NoError(t, compressor.Close())
	s.write("shared", tree{"bomb.tar.gz": bomb.String(), "escape.zip": pack(t, archive.Zip, "..", tree{"x": "y"}), "large.bin": strings.Repeat("x", 5001), "fine.bin": "fine"})
	for origin, words := range map[string]string{"bomb.tar.gz": "expands to more than", "escape.zip": "below its root", "large.bin": "quota", "absent": "nothing at"} {
		submission := s.submission(uuid.NewString(), "AIP", origin, location)
		reply := s.post("file/", submission)
		assert.GreaterOrEqual(t, reply.Status, http.StatusBadRequest)
		assert.Contains(t, string(reply.Body), words)
		file := fmt.Sprintf("file/%s/", submission["uuid"])
		assert.Equal(t, "FAIL", s.show(file)["status"])
		s.get(file + "download/").Expect(http.StatusNotFound)
		assert.Empty(t, read(t, s.path("aips")))
		assert.Equal(t, 0.0, s.show(location)["used"])
	}
	for name, value := range map[string]any{
		"uuid": "x", "package_type": "box", "origin_path": "../x", "current_path": "../x", "origin_pipeline": nil, "current_location": s.space, "related_package_uuid": uuid.NewString(), "events": []any{"x"},
	} {
		submission := s.submission(uuid.NewString(), "AIP", "fine.bin", location)
		submission[name] = value
		s.post("file/", submission).Expect(http.StatusBadRequest)
	}

	// A failed store can be made again, but a stored package is never overwritten.
	submission := s.submission(s.list("file/?status=FAIL").Objects[0]["uuid"].(string), "AIP", "fine.bin", location)
	s.create("file", submission)
	s.post("file/", submission).Expect(http.StatusConflict)
	assert.Equal(t, []any{4.0, 4, 3}, []any{s.show(location)["used"], s.list("file/").Meta.Total, s.list("file/?status=FAIL").Meta.Total})
}
