package functions_test

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// twoVersions preserves the book, and then changes one file and adds another.
func (s *server) twoVersions() {
	s.t.Helper()
	s.succeed(s.create(map[string]string{"objects/a.txt": "first", "objects/deep/b.txt": "b"}))
	j := s.update()
	j.BinariesToPatch = []model.Binary{s.binary("objects/a.txt", "0123456789")}
	j.BinariesToAdd = []model.Binary{s.binary("record.xml", `<mets xmlns="http://www.loc.gov/METS/"/>`), s.binary("mets.xml", "<other/>")}
	s.succeed(j)
}

func TestBrowseOnBothAPIs(t *testing.T) {
	s := start(t)
	s.twoVersions()
	for _, base := range []string{s.PreservationURL, s.StorageURL} {
		root := get[model.Container](s, base+"/repository")
		assert.Equal(t, []string{base + "/repository/", model.TypeRepositoryRoot}, []string{root.ID, root.Type})
		lib := get[model.Container](s, root.Containers[0].ID)
		assert.Equal(t, model.TypeArchivalGroup, lib.Containers[0].Type)
		assert.Empty(t, get[model.Container](s, lib.ID+"?view=lightweight").Containers)

		group := get[model.Container](s, lib.Containers[0].ID)
		assert.Equal(t, base+"/agents/admin", *group.CreatedBy)
		assert.Equal(t, "v2", group.Version.OCFLVersion)
		assert.Len(t, group.Versions, 2)
		assert.Len(t, group.AllBinaries(), 4)
		assert.Equal(t, *group.StorageMap, get[model.StorageMap](s, base+"/ocfl/storagemap/"+book))

		objects := get[model.Container](s, group.ID+"/objects")
		assert.Equal(t, group.ID, objects.PartOf)
		assert.Empty(t, objects.Containers[0].Binaries, "a folder shows only its own members")
		assert.Equal(t, s.contentURL(book+"/objects/a.txt"), objects.Binaries[0].Content)

		for path, kind := range map[string]string{"lib": "Container", book: "ArchivalGroup", book + "/objects": "Container", book + "/objects/a.txt": "Binary"} {
			assert.Equal(t, kind, s.Do(http.MethodHead, names.ID(base, path), nil).Expect(http.StatusOK).Header.Get(model.ResourceTypeHeader))
		}
		s.Do(http.MethodHead, group.ID+"/absent", nil).Expect(http.StatusNotFound)
		assert.Equal(t, []string{base + "/agents/admin"}, get[[]string](s, base+"/agents"))
		s.WithToken("").Get(base + "/health").Expect(http.StatusOK)
	}
}

func TestBrowseEarlierVersions(t *testing.T) {
	s := start(t)
	s.twoVersions()
	light := get[model.Container](s, s.id(book)+"?view=lightweight&version=v1")
	assert.Equal(t, "v1", light.Version.OCFLVersion)
	assert.Empty(t, light.Containers)
	assert.Equal(t, "v2", get[model.Container](s, s.id(book)+"?view=lightweight&version="+light.Versions[1].MementoTimestamp).Version.OCFLVersion)

	old := get[model.Binary](s, s.id(book+"/objects/a.txt")+"?view=lightweight&version=v1")
	assert.Equal(t, "first", string(s.Get(old.Content).Expect(http.StatusOK).Body))
	full := get[model.Container](s, s.id(book)+"?view=full&version=v1")
	assert.Len(t, full.AllBinaries(), 2)

	stored := get[model.StorageMap](s, s.StorageURL+"/ocfl/storagemap/"+book+"?version=v1")
	assert.Equal(t, "v2", stored.HeadVersion.OCFLVersion)
	data, err := os.ReadFile(filepath.Join(stored.Root, stored.ObjectPath, stored.Files["objects/a.txt"].FullPath))
	require.NoError(t, err)
	assert.Equal(t, "first", string(data))

	for query, status := range map[string]int{
		"version=v1": 400, "view=other": 400, "view=mets": 400, "view=lightweight&version=two": 400,
		"view=lightweight&version=v3": 404, "view=lightweight&version=19990101000000": 404,
	} {
		s.Get(s.id(book) + "?" + query).Problem(status)
	}

	last := get[model.History](s, s.StorageURL+"/history/"+book).Versions[1]
	assert.Equal(t, []int{4, 2, 1, 0}, []int{last.Files, last.Added, last.Changed, last.Removed})
	assert.Equal(t, []string{"objects/a.txt"}, get[model.Changes](s, s.StorageURL+"/changes/"+book).Changed)
	assert.Len(t, get[model.Changes](s, s.StorageURL+"/changes/"+book+"?to=v1").Added, 2)
	assert.Equal(t, []string{"mets.xml", "record.xml"}, get[model.Changes](s, s.StorageURL+"/changes/"+book+"?from=v2&to=v1").Removed)
}

func TestMETSViewFindsTheFileByItsContent(t *testing.T) {
	s := start(t)
	s.twoVersions()
	reader := s.As(auth.Principal{Agent: "reader", Scopes: []auth.Scope{auth.Read}})
	for _, prefix := range []string{"/repository/", "/content/"} {
		reply := reader.Get(prefix + book + "?view=mets").Expect(http.StatusOK)
		assert.Contains(t, string(reply.Body), "www.loc.gov/METS")
		assert.Equal(t, "application/xml", reply.Header.Get("Content-Type"))
		reader.Get(prefix + book + "?view=mets&version=v1").Problem(http.StatusNotFound)
		reader.Get(prefix + "lib?view=mets").Problem(http.StatusBadRequest)
	}
	reader.Get("/content/" + book + "/objects/a.txt").Problem(http.StatusForbidden)
	reader.Get("/content/" + book + "/objects/a.txt?view=mets").Problem(http.StatusBadRequest)
}

func TestContentHasRangesAndAnETag(t *testing.T) {
	s := start(t)
	s.twoVersions()
	address := s.contentURL(book + "/objects/a.txt")
	whole := s.Get(address).Expect(http.StatusOK)
	etag := whole.Header.Get("ETag")
	assert.Equal(t, `"`+ocfl.Digest(whole.Body)+`"`, etag)
	assert.Contains(t, whole.Header.Get("Content-Security-Policy"), "sandbox")
	assert.Equal(t, "234", string(s.Get(address, "Range", "bytes=2-4").Expect(http.StatusPartialContent).Body))
	s.Get(address, "Range", "bytes=20-").Expect(http.StatusRequestedRangeNotSatisfiable)
	s.Get(address, "If-None-Match", etag).Expect(http.StatusNotModified)
	s.Get(s.contentURL(book + "/objects")).Problem(http.StatusNotFound)
}

func TestContentNeverPassesDamageAsASuccess(t *testing.T) {
	s := start(t, testhost.SkipValidation())
	large := strings.Repeat("x", 3<<20)
	s.succeed(s.create(map[string]string{"small": "right", "large": large}))
	assert.Equal(t, "xx", string(s.Get(s.contentURL(book+"/large"), "Range", "bytes=-2").Expect(http.StatusPartialContent).Body))
	require.NoError(t, os.WriteFile(s.stored("small"), []byte("wrong"), 0o600))
	require.NoError(t, os.WriteFile(s.stored("large"), []byte("y"+large[1:]), 0o600))

	assert.Contains(t, s.Get(s.contentURL(book+"/small")).Problem(http.StatusInternalServerError).Detail, "damaged")
	s.Get(s.contentURL(book+"/large"), "Range", "bytes=0-1").Problem(http.StatusInternalServerError)
	_, err := s.Try(http.MethodGet, s.contentURL(book+"/large"), nil)
	assert.Error(t, err, "the reply is broken off")
}

func TestContainersTombstonesAndPurge(t *testing.T) {
	s := start(t)
	id := s.id("lib/shelf #1")
	reply := s.Put(id, model.Container{Name: "Shelf one"})
	assert.Equal(t, "Shelf one", testhost.JSON[model.Container](reply, http.StatusCreated).Name)
	assert.Equal(t, id, reply.Header.Get("Location"))
	s.Put(id, nil).Problem(http.StatusConflict)
	s.Put(s.id("absent/shelf"), nil).Problem(http.StatusConflict)
	s.Put(s.id("lib/group"), `{"type":"ArchivalGroup"}`).Problem(http.StatusBadRequest)
	s.Delete(s.id("lib")).Problem(http.StatusBadRequest)

	s.Delete(id).Expect(http.StatusNoContent)
	s.Get(id).Problem(http.StatusGone)
	s.Do(http.MethodHead, id, nil).Expect(http.StatusGone)
	s.Delete(id).Problem(http.StatusGone)
	s.Put(id, nil).Problem(http.StatusConflict)
	assert.Empty(t, get[model.Container](s, s.id("lib")).Containers)
	assert.Equal(t, 2, s.Validate(), "the tombstone is in the storage root")

	s.Delete(id + "?purge=true").Expect(http.StatusNoContent)
	s.Get(id).Problem(http.StatusNotFound)
	s.Put(id, nil).Expect(http.StatusCreated)

	s.succeed(s.create(map[string]string{"d/a": "a"}))
	s.Put(s.id(book+"/new"), nil).Problem(http.StatusConflict)
	s.Delete(s.id(book) + "?purge=true").Problem(http.StatusBadRequest)
	s.Delete(s.id(book + "/d")).Problem(http.StatusBadRequest)
	s.As(auth.Principal{Agent: "loader", Scopes: []auth.Scope{auth.Storage}}).Put(s.id("other"), nil).Problem(http.StatusForbidden)
}

func TestValidateAGroupPath(t *testing.T) {
	s := start(t)
	s.succeed(s.create(nil))
	for path, status := range map[string]int{book: 200, "lib/new": 204, "lib": 409, book + "/inner": 409} {
		s.Get("/validation/archivalgroup/" + path).Expect(status)
		s.Get(s.StorageURL + "/import/test-path/" + path).Expect(status)
	}
}

func TestConfinedClientSeesOnlyItsOwn(t *testing.T) {
	s := start(t)
	result := s.succeed(s.create(map[string]string{"a": "a"}))
	done := s.exportTo(filepath.Join(s.Scratch, "dest"), "")
	s.Put(s.id("lib/mine"), nil).Expect(http.StatusCreated)
	confined := s.As(auth.Principal{Agent: "guest", Scopes: []auth.Scope{auth.Read, auth.Storage}, Containers: []string{"lib/mine"}})

	lib := testhost.JSON[model.Container](confined.Get(s.id("lib")), http.StatusOK)
	require.Len(t, lib.Containers, 1)
	assert.Equal(t, "mine", lib.Containers[0].Name)
	for _, address := range []string{s.id(book), s.id("lib/absent"), s.contentURL(book + "/a"), "/history/" + book, result.ID, result.ImportJob, done.ID} {
		confined.Get(address).Problem(http.StatusForbidden)
	}
	confined.Post(s.StorageURL+"/import", s.update()).Problem(http.StatusForbidden)
	assert.Empty(t, testhost.JSON[model.OrderedCollectionPage](confined.Get("/activity/archivalgroups/pages/1"), http.StatusOK).OrderedItems)
	assert.Empty(t, testhost.JSON[[]string](confined.Get("/agents"), http.StatusOK))

	theirs := model.Binary{Resource: model.Resource{ID: s.id("lib/mine/g/a")}, Origin: s.Working.Join("deposits", names.Mint(), "a").String()}
	refusal := confined.Post(s.StorageURL+"/import", model.ImportJob{ArchivalGroup: s.id("lib/mine/g"), BinariesToAdd: []model.Binary{theirs}})
	assert.Contains(t, refusal.Problem(http.StatusBadRequest).Detail, "workspaces")
}
