package archivematica_test

import (
	"encoding/base64"
	"net/http"
	"net/url"
	"os"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/model"
)

func TestKeysAuthenticateInThreeWaysUntilReplaced(t *testing.T) {
	s := newSite(t)
	anonymous, basic := s.WithToken(""), "Basic "+base64.StdEncoding.EncodeToString([]byte(user+":"+s.key))
	anonymous.Get(s.url("pipeline/"), "Authorization", basic).Expect(http.StatusOK)
	anonymous.Get(s.url("pipeline/?username=" + user + "&api_key=" + s.key)).Expect(http.StatusOK)
	for _, header := range []string{"", "ApiKey " + user, "ApiKey " + user + ":", "ApiKey nobody:", "ApiKey other:" + s.key} {
		assert.Empty(t, anonymous.Get(s.url("pipeline/"), "Authorization", header).Expect(http.StatusUnauthorized).Body)
	}
	database, err := os.ReadFile(s.Layout.Database())
	require.NoError(t, err)
	assert.NotContains(t, string(database)+string(s.Get("/archivematica/keys").Body), s.key)

	s.Post("/archivematica/keys", model.NewArchivematicaKey{User: user}).Expect(http.StatusConflict)
	s.Post("/archivematica/keys", model.NewArchivematicaKey{User: "weak", APIKey: "test"}).Expect(http.StatusBadRequest)
	s.As(auth.Principal{Agent: "a", Scopes: []auth.Scope{auth.Admin}, Containers: []string{"x"}}).Get("/archivematica/keys").Expect(http.StatusForbidden)
	s.Post("/archivematica/keys", model.NewArchivematicaKey{User: user, Replace: true}).Expect(http.StatusCreated)
	s.get("pipeline/").Expect(http.StatusUnauthorized)
}

func TestSpacesAndLocationsStayInTheAllowListAndKeepSecrets(t *testing.T) {
	s := newSite(t)
	assert.Contains(t, string(s.post("space/", object{"access_protocol": "NFS", "path": s.Scratch}).Expect(http.StatusBadRequest).Body), "FS or S3")
	outside := t.TempDir()
	for _, path := range []string{outside, s.Scratch + "/..", "relative", s.Layout.Root()} {
		s.post("space/", object{"access_protocol": "FS", "path": path}).Expect(http.StatusBadRequest)
		s.post("location/", object{"space": s.space, "purpose": "TS", "relative_path": path}).Expect(http.StatusBadRequest)
		s.post("pipeline/", object{"create_default_locations": true, "shared_path": path}).Expect(http.StatusBadRequest)
	}
	s.get(s.space + "browse/?path=" + url.QueryEscape(outside)).Expect(http.StatusBadRequest)
	s.post("space/", object{"access_protocol": "S3", "bucket": "unlisted"}).Expect(http.StatusBadRequest)

	reply := s.post("space/", object{"access_protocol": "S3", "path": "", "staging_path": "/", "access_key_id": "hush-1", "secret_access_key": "hush-2", "fedora_password": "hush-3", "extra": 1})
	space := testhost.JSON[object](reply, http.StatusCreated)
	assert.Equal(t, []any{space["uuid"], 1.0, reply.Header.Get("Location")}, []any{space["bucket"], space["extra"], space["resource_uri"]})
	assert.NotContains(t, string(reply.Body)+s.text("space/"), "hush")
	assert.NotContains(t, s.text("pipeline/"), "pipeline-secret")
	s.post("location/", object{"space": space["resource_uri"], "purpose": "AS", "relative_path": "a"}).Expect(http.StatusBadRequest)
	s.post("location/", object{"space": s.pipeline, "purpose": "AS", "relative_path": "a"}).Expect(http.StatusBadRequest)

	s.get("location/default/RP/").Expect(http.StatusNotFound)
	mine := s.location("AS", "aips", object{"default": true})
	assert.Equal(t, mine, s.defaultLocation("AS"))
	s.Patch("/archivematica/locations/"+id(mine), model.ArchivematicaLocationPatch{Enabled: new(false)}).Expect(http.StatusOK)
	assert.Empty(t, s.get(mine).Expect(http.StatusNotFound).Body)
}

func TestListsAreFiltered(t *testing.T) {
	s := newSite(t)
	other := s.create("pipeline", object{"description": "Second"})
	small := s.location("AS", "aips", object{"quota": 100, "description": "Small Store", "pipeline": []string{other}})
	s.write("shared/p", tree{"a": "xyz"})
	aip := s.store("p/", small)
	dip := s.submission(uuid.NewString(), "DIP", "p/", "/api/v2/location/default/DS/")
	dip["related_package_uuid"] = id(aip)
	assert.Equal(t, []any{s.create("file", dip)}, s.show(aip)["related_packages"])

	for query, total := range map[string]int{
		"pipeline/?description__startswith=Sec": 1, "pipeline/?uuid=" + id(other): 1, "pipeline/?nonsense=1": 2,
		"space/?access_protocol=FS": 1, "space/?used__gt=2": 2, "space/?size__isnull=true": 2,
		"location/?pipeline__uuid=" + id(other): 1, "location/?pipeline=" + id(s.pipeline): 6, "location/?purpose__in=AS,DS": 3,
		"location/?description__icontains=small+s": 1, "location/?quota__range=1,100": 1, "location/?quota=none": 6, "location/?space__access_protocol=OCFL": 3,
		"location/?pipeline__description__regex=^Se": 1, "file/": 2, "file/?package_type=AIP&status=UPLOADED": 1, "file/?current_location__uuid=" + id(small): 1,
		"file/?current_location__purpose=DS": 1, "file/?uuid=" + id(aip) + "&package_type=DIP": 0, "file/?uuid__in=" + id(aip) + ",x": 1,
		"file/?stored_date__gte=2020-01-01": 2, "file/?stored_date__year=1999": 0, "file/?related_packages__package_type=AIP": 1, "/api/v1/file/": 2,
	} {
		listed := s.list(query)
		assert.Equal(t, []int{total, total}, []int{listed.Meta.Total, len(listed.Objects)}, query)
	}
	for _, query := range []string{"file/?size=3", "file/?order_by=uuid", "location/?used=many", "location/?purpose__sounds=AS", "location/?pipeline__remote_name=x", "file/?limit=-1", "pipeline/?description__regex=("} {
		assert.Contains(t, testhost.JSON[object](s.get(query), http.StatusBadRequest), "error", query)
	}
	assert.Equal(t, []int{20, 1000, 1000}, []int{s.list("file/").Meta.Limit, s.list("file/?limit=0").Meta.Limit, s.list("file/?limit=5000").Meta.Limit})
	assert.Equal(t, 2.0, s.show("location/schema/")["filtering"].(object)["pipeline"])
	assert.Contains(t, s.show("/api/v1/"), "file")
}

func encoded(name string) string { return base64.StdEncoding.EncodeToString([]byte(name)) }

func TestBrowsingAFolder(t *testing.T) {
	s := newSite(t)
	s.write("shared/tëst>?", tree{"a.txt": "four", ".hidden": "", "sub/b": "", "sub/deep/c": ""})
	want := object{
		"entries": []any{encoded("a.txt"), encoded("sub")}, "directories": []any{encoded("sub")},
		"properties": object{encoded("a.txt"): object{"size": 4.0}, encoded("sub"): object{"object count": 2.0}},
	}
	for _, path := range []string{"tëst>?", s.path("shared", "tëst>?") + "/"} {
		assert.Equal(t, want, s.show(s.processing+"browse/?path="+encoded(path)))
	}
	assert.Equal(t, []any{}, s.show(s.processing + "browse/?path=" + encoded("absent"))["entries"])
	for _, path := range []string{encoded("../x"), encoded(s.Scratch), "!"} {
		s.get(s.processing + "browse/?path=" + path).Expect(http.StatusBadRequest)
	}
	assert.Equal(t, []any{"tëst>?"}, s.show("/api/v1/location/" + id(s.processing) + "/browse/")["directories"])
	bySpace := s.show(s.space + "browse/?path=" + url.QueryEscape(s.path("shared", "tëst>?")))
	assert.Equal(t, want["entries"], bySpace["entries"])
	assert.Contains(t, bySpace["properties"], "a.txt")
}

func TestCopyingFollowsRsyncAndSparesPackages(t *testing.T) {
	s := newSite(t)
	sources := s.location("TS", "sources")
	s.write("sources", tree{"t/a": "1", "t/sub/b": "2", "one.txt": "3"})
	require.NoError(t, os.Mkdir(s.path("sources/t/empty"), 0o777))
	copying := func(from string, pairs ...string) object {
		var files []object
		for i := 0; i < len(pairs); i += 2 {
			files = append(files, object{"source": pairs[i], "destination": pairs[i+1]})
		}
		return object{"origin_location": from, "pipeline": s.pipeline, "files": files}
	}
	reply := s.post(s.processing, copying(sources, "t/.", "contents", "t", "whole/", "one.txt", "renamed.txt", "one.txt", "into/"))
	assert.JSONEq(t, `{"error": null, "message": "Files moved successfully"}`, string(reply.Expect(http.StatusOK).Body))
	assert.Equal(t, tree{"contents/a": "1", "contents/sub/b": "2", "whole/t/a": "1", "whole/t/sub/b": "2", "renamed.txt": "3", "into/one.txt": "3"}, read(t, s.path("shared")))
	assert.DirExists(t, s.path("shared/contents/empty"))
	assert.Len(t, read(t, s.path("sources")), 3)
	assert.Equal(t, false, s.finished(s.post(s.processing+"async/", copying(sources, "one.txt", "contents")))["was_error"])
	assert.FileExists(t, s.path("shared/contents/one.txt"))

	assert.Contains(t, string(s.post(s.processing, copying(sources, "absent", "x")).Expect(http.StatusInternalServerError).Body), "absent")
	s.post(s.processing, copying(sources, "../shared/renamed.txt", "x")).Expect(http.StatusBadRequest)
	s.post(s.processing, copying(s.location("TS", "sources", object{"pipeline": []string{}}), "t/", "x")).Expect(http.StatusBadRequest)
	require.NoError(t, os.Symlink(s.path("shared"), s.path("sources/t/link")))
	assert.Contains(t, string(s.post(s.processing, copying(sources, "t/", "x")).Expect(http.StatusBadRequest).Body), "link")

	file := s.store("contents/", s.location("AS", "aips"))
	s.post(s.location("TS", "aips"), copying(sources, "one.txt", s.onDisk(file)+"/a")).Expect(http.StatusBadRequest)
	assert.Equal(t, "1", read(t, s.onDisk(file))["a"])
}
